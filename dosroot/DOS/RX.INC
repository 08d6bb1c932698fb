; The kit for writing .RX functions in NASM:   nasm -f bin NAME.ASM -o NAME.RX
;
;           %include "RX.INC"
;           rx_function 1, 2        ; takes one or two arguments
;           ...
;           jmp rx_return
;
; Routines need DS = CS and the direction flag clear, as rx_function leaves them.
; They keep every register that they do not return, bar the flags.
; An empty argument counts as omitted. A malformed one ends the call in Error 40.

%include "POOL.INC"

RX_RESULT_SIZE  equ 256
RX_NAME_SIZE    equ 260

%macro rx_function 2
        cpu 8086
        org 100h
        mov bx, (%2) << 8 | (%1)
        call rx_start
        jmp rx_main
        rx_routines
rx_main:
%endmacro

; Calls the routine rx_%1 for argument number %2, as in: rx_get name, 1
%macro rx_get 2
        mov al, %2
        call rx_%1
%endmacro

%macro rx_routines 0

; Checks that REXX made the call, with BL to BH arguments.
rx_start:
        cld
        cmp word [PSP_MARKER], 'RE'
        jne .alone
        cmp word [PSP_MARKER + 2], 'XX'
        jne .alone
        mov ax, [PSP_ARGC]
        test ah, ah
        jnz rx_fail
        cmp al, bl
        jb rx_fail
        cmp al, bh
        ja rx_fail
        xor bx, bx
        ret
.alone: mov dx, rx_not_from_rexx
        mov ah, 09h
        int 21h

; Ends the call in Error 40.
rx_fail:
        mov ax, 4C01h
        int 21h

; Returns 0, or the error code in AX if carry is set, as a DOS call leaves them.
rx_return_status:
        jc .failed
        xor ax, ax
.failed:
        cmp ax, 5                       ; "Access denied" may stand for something more exact.
        jne rx_return_number
        xor bx, bx
        mov ah, 59h
        int 21h
        push cs
        pop ds

; Returns the number in AX.
rx_return_number:
        call rx_put_word

; Returns what has been put in the result.
rx_return:
        mov ax, 4C00h
        int 21h

; Argument AL, counted from 1: ES:SI is its text and CX its length. Zero flag set if it is omitted.
rx_text:
        xor cx, cx
        cmp al, [PSP_ARGC]
        ja .done
        push ax
        mov ah, RXSTR_size
        mul ah
        les si, [PSP_ARGV]
        add si, ax
        mov cx, [es:si - RXSTR_size + RXSTR.length]
        les si, [es:si - RXSTR_size + RXSTR.pointer]
        pop ax
.done:  test cx, cx
        ret

; Argument AL without the blanks around it: DS:DX, ending in a zero. Zero flag set if it is omitted.
; The next rx_name, rx_number, rx_byte, rx_keyword or rx_drive overwrites it.
rx_name:
        push ax
        push cx
        push si
        push di
        push es
        mov di, rx_buffer
        mov dx, di
        call rx_text
        jz .end
.copy:  es lodsb
        cmp al, ' '
        jne .keep
        cmp di, rx_buffer
        je .next
.keep:  cmp di, rx_buffer + RX_NAME_SIZE
        jae .full
        mov [di], al
        inc di
.full:  cmp al, ' '
        je .next
        mov dx, di                      ; Just past the last character that is not a blank.
.next:  loop .copy
.end:   mov di, dx
        mov byte [di], 0
        mov dx, rx_buffer
        cmp di, dx
        pop es
        pop di
        pop si
        pop cx
        pop ax
        ret

; Argument AL as a number that is not negative: DX:AX is its whole part and CX its thousandths.
; Carry set if it is omitted.
rx_number:
        call rx_name
        stc
        jz .omitted
        push bx
        push si
        push di
        mov si, dx
        cmp byte [si], '+'
        jne .start
        inc si
.start: cmp word [si], '.'              ; A point alone, or nothing at all, is no number.
        je .bad
        cmp byte [si], 0
        je .bad
        xor ax, ax
        cwd
.whole: call .digit
        jc .point
        mov cx, 10
        xchg ax, dx
        mov di, dx
        mul cx
        jc .bad
        xchg ax, di
        mul cx
        add ax, bx
        adc dx, di
        jnc .whole
.bad:   jmp rx_fail
.point: xor cx, cx
        cmp byte [si], '.'
        jne .end
        inc si
        mov di, rx_places
.fraction:
        call .digit
        jc .end
        xchg ax, bx
        mul byte [di]
        add cx, ax
        xchg ax, bx
        cmp di, rx_places + 3           ; The last place is worth nothing, and stays.
        adc di, 0
        jmp .fraction
.end:   cmp byte [si], 0
        jne .bad
        pop di
        pop si
        pop bx
.omitted:
        ret
.digit: mov bl, [si]                    ; Takes a digit into BX, or sets carry.
        xor bh, bh
        sub bl, '0'
        cmp bl, 10
        cmc
        jc .other
        inc si
.other: ret

; Argument AL as a number from 0 to 255, in AL. If it is omitted, carry is set and AL is AH.
rx_byte:
        push cx
        push dx
        push ax
        call rx_number
        pop cx
        jc .omitted
        or dl, dh
        or dl, ah
        jz .done
        jmp rx_fail
.omitted:
        mov al, ch
.done:  mov ah, ch
        pop dx
        pop cx
        ret

; Argument AL as one of the words at SI: in capitals, each ending in a zero, then another zero.
; AX is the word's place, counted from 1, or 0 if the argument is omitted. Flags as for TEST AX, AX.
rx_keyword:
        push cx
        push dx
        push si
        push di
        xor cx, cx
        call rx_name
        jz .found
.word:  inc cx
        mov di, dx
        cmp byte [si], 0
        jne .match
        jmp rx_fail
.match: mov al, [di]
        inc di
        call rx_capital
        cmp al, [si]
        jne .skip
        inc si
        test al, al
        jnz .match
.found: xchg ax, cx
        test ax, ax
        pop di
        pop si
        pop dx
        pop cx
        ret
.skip:  lodsb
        test al, al
        jnz .skip
        jmp .word

; Argument AL as a drive, such as C or C:, in DL, with 1 for A. If it is omitted, the current drive.
; Carry set if there is no such drive.
rx_drive:
        push ax
        push si
        call rx_name
        mov si, dx
        jnz .named
        mov ah, 19h
        int 21h
        jmp .check
.named: cmp byte [si + 1], ':'
        je .letter
        cmp byte [si + 1], 0
        jne .none
.letter:
        lodsb
        call rx_capital
        sub al, 'A'
        cmp al, 26
        jae .none
.check: inc ax
        mov dl, al
        mov si, rx_buffer
        mov ah, 47h
        int 21h
        jmp .done
.none:  stc
.done:  pop si
        pop ax
        ret

rx_capital:
        cmp al, 'a'
        jb .done
        cmp al, 'z'
        ja .done
        sub al, 'a' - 'A'
.done:  ret

; Adds the character in AL to the result, if there is room.
rx_put_char:
        push di
        push es
        les di, [PSP_RESULT]
        add di, [rx_result_length]
        cmp word [rx_result_length], RX_RESULT_SIZE - 1
        jae .full
        stosb
        mov byte [es:di], 0
        inc word [rx_result_length]
.full:  pop es
        pop di
        ret

; Adds the string at SI, which ends in a zero.
rx_put_string:
        push ax
        push si
.next:  lodsb
        test al, al
        jz .done
        call rx_put_char
        jmp .next
.done:  pop si
        pop ax
        ret

; Adds AX in decimal.
rx_put_word:
        push dx
        xor dx, dx
        call rx_put_dword
        pop dx
        ret

; Adds DX:AX in decimal.
rx_put_dword:
        push ax
        push bx
        push cx
        push dx
        mov bx, 10
        xchg ax, cx
        xchg ax, dx
        xor dx, dx
        div bx
        xchg ax, cx
        div bx
        xchg cx, dx                     ; DX:AX is the quotient, and CX the last digit.
        mov bx, ax
        or bx, dx
        jz .last
        call rx_put_dword
.last:  xchg ax, cx
        add al, '0'
        call rx_put_char
        pop dx
        pop cx
        pop bx
        pop ax
        ret

; Adds AL, which is below 100, as two digits.
rx_put_two_digits:
        push ax
        aam
        add ax, '00'
        xchg al, ah
        call rx_put_char
        xchg al, ah
        call rx_put_char
        pop ax
        ret

rx_not_from_rexx:
        db 'This is a function for REXX programs to call.', 13, 10, '$'
rx_places:
        db 100, 10, 1, 0
rx_result_length:
        dw 0

        section .bss
rx_buffer:
        resb RX_NAME_SIZE + 1
        section .text
%endmacro

; Adds the given characters to the result. Changes AL.
%macro rx_put 1-*
%rep %0
        mov al, %1
        call rx_put_char
%rotate 1
%endrep
%endmacro
