; RXCREATE(file [, 'NEW']): makes a file empty; with NEW, only a new one. Returns 0 or a DOS error code.

%include "RX.INC"

        rx_function 1, 2
        mov si, options
        rx_get keyword, 2
        mov ah, 3Ch
        jz .create
        mov ah, 5Bh
.create:
        rx_get name, 1
        xor cx, cx
        int 21h
        jc .done
        xchg ax, bx
        mov ah, 3Eh
        int 21h
.done:  jmp rx_return_status

options:
        db 'NEW', 0, 0
