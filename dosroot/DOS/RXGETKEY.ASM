; RXGETKEY(['ECHO' | 'NOECHO']): the next key. An extended key gives '', and then its scan code.

%include "RX.INC"

        rx_function 0, 1
        mov si, options
        rx_get keyword, 1
        cmp al, 2
        mov ah, 08h
        je .read
        mov ah, 01h
.read:  int 21h
        call rx_put_char
        jmp rx_return

options:
        db 'ECHO', 0, 'NOECHO', 0, 0
