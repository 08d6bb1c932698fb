; What the screen functions ask of the BIOS.

BIOS_DATA       equ 40h
BIOS_LAST_ROW   equ 84h

; DH is the last row, DL the last column and BH the page on display. Changes AX and ES.
%macro screen_limits 0
        mov ah, 0Fh
        int 10h
        mov dl, ah
        dec dl
        mov ax, BIOS_DATA
        mov es, ax
        mov dh, [es:BIOS_LAST_ROW]
        test dh, dh                     ; Adapters before the EGA leave it zero.
        jnz %%known
        mov dh, 24
%%known:
%endmacro

; Returns DH and DL as two numbers.
%macro return_row_and_column 0
        xor ah, ah
        mov al, dh
        call rx_put_word
        rx_put ' '
        mov al, dl
        jmp rx_return_number
%endmacro
