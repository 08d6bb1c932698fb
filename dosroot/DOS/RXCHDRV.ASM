; RXCHDRV(drive): changes the current drive. Returns 0, or 15 if there is no such drive.

%include "RX.INC"

        rx_function 1, 1
        rx_get drive, 1
        mov ax, 15
        jc .done
        dec dl
        mov ah, 0Eh
        int 21h
        xor ax, ax
.done:  jmp rx_return_number
