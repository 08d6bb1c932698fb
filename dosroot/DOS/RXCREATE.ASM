; RXCREATE(file [, 'NEW']): makes a file empty; with NEW, only a new one. Returns 0 or a DOS error code.

%include "RX.INC"

        rx_function 1, 2
        mov si, options
        rx_get keyword, 2
        mov ah, 3Ch
        jz .create
        mov ah, 5Bh
.create:
        rx_get name, 1
        xor cx, cx
        int 21h
        jc .failed
        xchg ax, bx
        mov ah, 3Eh
        int 21h
        jmp rx_return_status
.failed:
        cmp ax, FILE_EXISTS             ; Not among the codes that the utilities return.
        je .exists
        stc
        jmp rx_return_status
.exists:
        mov ax, ACCESS_DENIED
        jmp rx_return_number

ACCESS_DENIED   equ 5
FILE_EXISTS     equ 80

options:
        db 'NEW', 0, 0
