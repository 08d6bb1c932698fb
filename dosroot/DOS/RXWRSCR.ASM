; RXWRSCR(text [, attribute] [, scroll attribute]): writes at the cursor. Returns how much did not fit.

%include "RX.INC"
%include "SCREEN.INC"

        rx_function 1, 3
        mov ah, 7
        rx_get byte, 2
        mov bl, al
        rx_get byte, 3
        mov [scroll_attribute], al
        sbb al, al
        mov [is_fixed], al
        screen_limits
        mov [corner], dx
        mov ah, 03h
        int 10h
        rx_get text, 1
        mov di, cx

; ES:SI is the rest of the text and DI its length; DX is the cursor, BH the page, BL the attribute.
next:   test di, di
        jz done
        dec di
        es lodsb
        cmp al, BELL
        je bell
        cmp al, BACKSPACE
        je back
        cmp al, LINE_FEED
        je feed
        cmp al, CARRIAGE_RETURN
        je return
        mov cx, 1
        mov ah, 09h
        int 10h
        cmp dl, [corner]
        jae wrap
        inc dl
move:   mov ah, 02h
        int 10h
        jmp next

bell:   mov ah, 0Eh
        int 10h
        jmp next
back:   cmp dl, 1
        adc dl, -1
        jmp move
wrap:   call next_row
        jc done
return: xor dl, dl
        jmp move
feed:   call next_row
        jnc move
        inc di                          ; The line feed itself could not be written.
done:   xchg ax, di
        jmp rx_return_number

; Goes down a row, scrolling if need be. Carry set if that is not allowed.
next_row:
        cmp dh, [corner + 1]
        jae .bottom
        inc dh
        clc
        ret
.bottom:
        cmp byte [is_fixed], 1
        cmc
        jc .done
        push bx
        push dx
        mov bh, [scroll_attribute]
        xor cx, cx
        mov dx, [corner]
        mov ax, 0601h
        int 10h
        pop dx
        pop bx
        clc
.done:  ret

BELL            equ 7
BACKSPACE       equ 8
LINE_FEED       equ 10
CARRIAGE_RETURN equ 13

        section .bss
corner: resw 1
scroll_attribute:
        resb 1
is_fixed:
        resb 1
