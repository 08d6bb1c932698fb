; DIRSTEM(pattern, stem): an .RX function that uses the variable pool.
; Sets stem.1, stem.2, ... to the names of the matching files and stem.0 to their count, which it returns.
;
;   nasm -f bin -i ../DOS DIRSTEM.ASM -o DIRSTEM.RX

%include "RX.INC"
%include "DTA.INC"

        rx_function 2, 2
        mov [request + SHVBLOCK.name + RXSTR.pointer + 2], ds
        mov [request + SHVBLOCK.value + RXSTR.pointer + 2], ds

        rx_get name, 2                  ; Every variable's name starts with the stem and a period.
        jz refuse
        mov si, dx
        mov di, name
.stem:  lodsb
        stosb
        cmp byte [si], 0
        jne .stem
        cmp al, '.'
        je .ended
        mov al, '.'
        stosb
.ended: mov [tail], di

        mov dx, found
        mov ah, 1Ah
        int 21h
        rx_get name, 1
        xor cx, cx
        xor bp, bp                      ; The count.
        mov ah, 4Eh
.search:
        int 21h
        jc .count
        inc bp
        mov ax, bp
        mov si, found + DTA.name
        call set_element
        mov ah, 4Fh
        jmp .search

.count: mov ax, bp
        mov di, found + DTA.name
        mov si, di
        call store_decimal
        mov byte [di], 0
        xor ax, ax
        call set_element
        xchg ax, bp
        jmp rx_return_number

refuse: jmp rx_fail

; Sets element AX of the stem to the string at SI, which ends in a zero.
set_element:
        mov di, [tail]
        call store_decimal
        sub di, name
        mov [request + SHVBLOCK.name + RXSTR.length], di
        mov [request + SHVBLOCK.value + RXSTR.pointer], si
        mov bx, -1
.length:
        inc bx
        cmp byte [si + bx], 0
        jne .length
        mov [request + SHVBLOCK.value + RXSTR.length], bx
        rx_pool request
        test al, RXSHV_BADN | RXSHV_MEMFL
        jnz refuse
        ret

; Stores the digits of AX at DI, and moves DI past them.
store_decimal:
        xor dx, dx
        mov bx, 10
        div bx
        push dx
        test ax, ax
        jz .digit
        call store_decimal
.digit: pop ax
        add al, '0'
        stosb
        ret

request:
        istruc SHVBLOCK
        at SHVBLOCK.name, dw 0, name, 0
        at SHVBLOCK.code, db RXSHV_SYSET
        iend

        section .bss
tail:   resw 1
found:  resb DTA_size
name:   resb RX_NAME_SIZE + 6
