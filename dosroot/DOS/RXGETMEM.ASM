; RXGETMEM(): the bytes of conventional memory that a program could have.

%include "RX.INC"

        rx_function 0, 0
        mov ax, [PSP_MEMORY_END]        ; A .COM program is given the largest free block.
        mov bx, cs
        sub ax, bx
        mov bx, 16
        mul bx
        call rx_put_dword
        jmp rx_return

PSP_MEMORY_END  equ 02h
