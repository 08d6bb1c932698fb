; RXGETDRV(): the current drive, such as C:.

%include "RX.INC"

        rx_function 0, 0
        mov ah, 19h
        int 21h
        add al, 'A'
        call rx_put_char
        rx_put ':'
        jmp rx_return
