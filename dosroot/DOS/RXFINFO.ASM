; RXFINFO([pattern]): name, size, date, time and attributes of the first match, or of the next one.

%include "RX.INC"
%include "DTA.INC"

        rx_function 0, 1
        xor ax, ax                      ; The search outlives each call, so DOS keeps it in low memory.
        mov es, ax
        push ds
        mov ds, ax
        mov dx, SEARCH
        mov ah, 1Ah
        int 21h
        pop ds

        mov ah, 4Eh
        cmp word [PSP_ARGC], 0
        jne .find
        inc ah
        cmp byte [es:IS_SEARCHING], 0
        je .done
.find:  rx_get name, 1
        mov cx, HIDDEN | SYSTEM | DIRECTORY
        int 21h
        sbb al, al
        inc al
        mov [es:IS_SEARCHING], al
        jnz describe
.done:  jmp rx_return

describe:
        mov si, SEARCH + DTA.name
.name:  es lodsb
        test al, al
        jz .size
        call rx_put_char
        jmp .name
.size:  rx_put ' '
        mov ax, [es:SEARCH + DTA.size]
        mov dx, [es:SEARCH + DTA.size + 2]
        call rx_put_dword

%macro put_field 3                      ; A separator, then %3 bits of BX from bit %2 up.
        rx_put %1
        mov ax, bx
        mov cl, %2
        shr ax, cl
        and al, (1 << %3) - 1
        call rx_put_two_digits
%endmacro
        mov bx, [es:SEARCH + DTA.date]
        put_field ' ', 5, 4
        put_field '/', 0, 5
        rx_put '/'
        mov al, bh
        shr al, 1
        add al, 80
        cmp al, 100
        jb .year
        sub al, 100
.year:  call rx_put_two_digits
        mov bx, [es:SEARCH + DTA.time]
        put_field ' ', 11, 5
        put_field ':', 5, 6

        rx_put ' '
        mov si, letters
        mov cx, 5
.attribute:
        lodsw
        test [es:SEARCH + DTA.attributes], ah
        jnz .put
        mov al, '-'
.put:   call rx_put_char
        loop .attribute
        jmp rx_return

; In the part of the DOS communication area that is free once DOS has started.
SEARCH          equ 05C0h
IS_SEARCHING    equ SEARCH + DTA_size

letters:
        db 'D', DIRECTORY, 'A', ARCHIVE, 'H', HIDDEN, 'R', READ_ONLY, 'S', SYSTEM
