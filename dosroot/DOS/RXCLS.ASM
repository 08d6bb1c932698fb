; RXCLS([attribute] [, top] [, left] [, bottom] [, right]): clears the screen or a part of it.

%include "RX.INC"
%include "SCREEN.INC"

        rx_function 0, 5
        screen_limits
        push bx
        xor ah, ah
        rx_get byte, 2
        mov ch, al
        rx_get byte, 3
        mov cl, al
        mov ah, dh
        rx_get byte, 4
        mov dh, al
        mov ah, dl
        rx_get byte, 5
        mov dl, al
        mov ah, 7
        rx_get byte, 1
        mov bh, al
        mov ax, 0600h
        int 10h
        pop bx
        mov dx, cx
        mov ah, 02h
        int 10h
        jmp rx_return
