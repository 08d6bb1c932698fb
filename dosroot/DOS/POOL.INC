; The protocol between REXX and a program that it calls.

; Fields of the PSP. The first two are also there in a command that REXX starts.
PSP_MARKER      equ 54h                 ; 'REXX'
PSP_POOL        equ 58h                 ; far pointer to the variable pool's entry point
PSP_ARGC        equ 82h
PSP_ARGV        equ 84h                 ; far pointer to an RXSTR for each argument
PSP_RESULT      equ 88h                 ; far pointer to 256 bytes
PSP_NAME        equ 8Ch                 ; the function's name, and a zero byte

struc RXSTR
.length:        resw 1
.pointer:       resd 1
endstruc

; A request to the variable pool.
struc SHVBLOCK
.next:          resd 1
.name:          resb RXSTR_size         ; For a fetch, a length is the room in its buffer...
.value:         resb RXSTR_size
.name_length:   resw 1                  ; ...and these receive the lengths stored.
.value_length:  resw 1
.code:          resb 1
.flags:         resb 1
endstruc

RXSHV_SET       equ 0                   ; The name is taken as it is.
RXSHV_FETCH     equ 1
RXSHV_DROPV     equ 2
RXSHV_SYSET     equ 3                   ; The name is a symbol, as in REXX source.
RXSHV_SYFET     equ 4
RXSHV_SYDRO     equ 5
RXSHV_NEXTV     equ 6
RXSHV_PRIV      equ 7
RXSHV_EXIT      equ 8

RXSHV_NEWV      equ 01h
RXSHV_LVAR      equ 02h
RXSHV_TRUNC     equ 04h
RXSHV_BADN      equ 08h
RXSHV_MEMFL     equ 10h
RXSHV_BADF      equ 80h

; Passes the block at DS:%1 to the pool, whose entry point is at %2 or else in the PSP at DS.
; AL receives the flags.
%macro rx_pool 1-2 [PSP_POOL]
        push ds
        mov ax, %1
        push ax
        call far %2
        add sp, 4
%endmacro
