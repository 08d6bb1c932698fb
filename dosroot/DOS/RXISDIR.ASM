; RXISDIR(name): 1 for a directory, 0 for a file, or '' if it is neither.

%include "RX.INC"
%include "DTA.INC"

        rx_function 1, 1
        rx_get name, 1
        jz .done
        mov ax, 4300h
        int 21h
        jc .done
        mov al, '0'
        test cl, DIRECTORY
        jz .put
        inc al
.put:   call rx_put_char
.done:  jmp rx_return
