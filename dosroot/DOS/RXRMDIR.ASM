; RXRMDIR(path): removes an empty directory. Returns 0 or a DOS error code.

%include "RX.INC"

        rx_function 1, 1
        rx_get name, 1
        mov ah, 3Ah
        int 21h
        jmp rx_return_status
