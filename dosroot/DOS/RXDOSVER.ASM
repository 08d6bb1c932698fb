; RXDOSVER(): the version of DOS, such as 7.00.

%include "RX.INC"

        rx_function 0, 0
        mov ax, 3000h
        int 21h
        mov bl, ah
        xor ah, ah
        call rx_put_word
        rx_put '.'
        mov al, bl
        call rx_put_two_digits
        jmp rx_return
