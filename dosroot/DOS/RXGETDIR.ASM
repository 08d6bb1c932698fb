; RXGETDIR([drive]): a drive's current directory, or '' if there is no such drive.

%include "RX.INC"

        rx_function 0, 1
        rx_get drive, 1
        jc .done
        mov si, directory
        mov ah, 47h
        int 21h
        rx_put '\'
        call rx_put_string
.done:  jmp rx_return

        section .bss
directory:
        resb 64
