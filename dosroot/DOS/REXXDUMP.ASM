; REXXDUMP: a command that lists the variables of the REXX procedure that runs it.
;
;   nasm -f bin REXXDUMP.ASM -o REXXDUMP.EXE

%include "POOL.INC"

NAME_SIZE       equ 1024
VALUE_SIZE      equ 60000
STACK_SIZE      equ 512
STDOUT          equ 1
STDERR          equ 2

        cpu 8086
        section header
FILE_SIZE       equ 32 + image_end - start
EXTRA           equ (NAME_SIZE + VALUE_SIZE + STACK_SIZE + 15) / 16
        dw 'MZ', FILE_SIZE % 512, (FILE_SIZE + 511) / 512
        dw 0, 2                         ; No relocations, and two paragraphs of header.
        dw EXTRA, EXTRA
        dw 0, stack_end                 ; SS:SP
        dw 0
        dw start, 0                     ; CS:IP
        dw 1Ch, 0, 0, 0

        section code follows=header vstart=0
start:  push cs                         ; ES stays on the PSP.
        pop ds
        cmp word [es:PSP_MARKER], 'RE'
        jne alone
        cmp word [es:PSP_MARKER + 2], 'XX'
        jne alone
        mov [request + SHVBLOCK.name + RXSTR.pointer + 2], ds
        mov [request + SHVBLOCK.value + RXSTR.pointer + 2], ds
        jmp dump

%macro print 2
        mov dx, %1
        mov cx, %2
        mov ah, 40h
        int 21h
%endmacro

alone:  mov bx, STDERR
        print not_from_rexx, not_from_rexx.length
        mov ax, 4C01h
        int 21h

dump:   mov bx, STDOUT
        rx_pool request, [es:PSP_POOL]
        print heading, heading.length
        print value, [request + SHVBLOCK.value_length]
        print closing + 1, 2

.next:  mov byte [request + SHVBLOCK.code], RXSHV_NEXTV
        mov word [request + SHVBLOCK.name + RXSTR.length], NAME_SIZE
        mov word [request + SHVBLOCK.name + RXSTR.pointer], name
        mov word [request + SHVBLOCK.value + RXSTR.length], VALUE_SIZE
        rx_pool request, [es:PSP_POOL]
        test al, ~RXSHV_TRUNC & 0FFh
        jnz .done
        print name, [request + SHVBLOCK.name_length]
        print opening, 2
        cmp word [request + SHVBLOCK.value_length], 0
        je .close                       ; Writing nothing would cut a redirected file short.
        print value, [request + SHVBLOCK.value_length]
.close: print closing, 3
        jmp .next
.done:  mov ax, 4C00h
        int 21h

request:
        istruc SHVBLOCK
        at SHVBLOCK.name, dw source.length, source, 0
        at SHVBLOCK.value, dw VALUE_SIZE, value, 0
        at SHVBLOCK.code, db RXSHV_PRIV
        iend

source: db 'SOURCE'
.length equ $ - source
heading:
        db 'Source info: '
.length equ $ - heading
opening:
        db '="'
closing:
        db '"', 13, 10
not_from_rexx:
        db 'REXXDUMP must be run from a REXX program.', 13, 10
.length equ $ - not_from_rexx
        align 2
image_end:

name            equ image_end
value           equ name + NAME_SIZE
stack_end       equ value + VALUE_SIZE + STACK_SIZE
