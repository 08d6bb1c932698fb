; RXSETPOS(row, column): moves the cursor. Both count from 0.

%include "RX.INC"

        rx_function 2, 2
        rx_get byte, 1
        jc .omitted
        mov dh, al
        rx_get byte, 2
        jc .omitted
        mov dl, al
        mov ah, 0Fh
        int 10h
        mov ah, 02h
        int 10h
        jmp rx_return
.omitted:
        jmp rx_fail
