; RXCRSTAT('ON' | 'OFF'): shows or hides the cursor, keeping its shape.

%include "RX.INC"

        rx_function 1, 1
        mov ah, 03h
        int 10h
        mov si, states
        rx_get keyword, 1
        jnz .given
        jmp rx_fail
.given: and ch, ~CURSOR_OFF
        dec ax
        jz .set
        or ch, CURSOR_OFF
.set:   cmp cx, 0                       ; The usual way to hide it, 2000h, leaves no shape to keep.
        jne .shaped
        mov cx, UNDERLINE
.shaped:
        mov ah, 01h
        int 10h
        jmp rx_return

CURSOR_OFF      equ 20h
UNDERLINE       equ 0607h

states: db 'ON', 0, 'OFF', 0, 0
