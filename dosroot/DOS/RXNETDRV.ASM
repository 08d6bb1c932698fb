; RXNETDRV(drive): 1 for a network drive, 0 for a local one, or '' if there is no such drive.

%include "RX.INC"

        rx_function 0, 1
        rx_get drive, 1
        jc .done
        mov bl, dl
        mov ax, 4409h
        int 21h
        jc .done
        mov al, '0'
        test dx, IS_REMOTE
        jz .put
        inc al
.put:   call rx_put_char
.done:  jmp rx_return

IS_REMOTE       equ 1000h
