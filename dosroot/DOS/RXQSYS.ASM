; RXQSYS(item): one fact about the machine.

%include "RX.INC"

        rx_function 1, 1
        mov si, items
        rx_get keyword, 1
        shl ax, 1
        xchg ax, bx
        int 11h                         ; The equipment word, for the answers that need it.
        jmp [answers + bx]

items:  db 'CPU', 0, 'FPU', 0, 'VIDEO', 0, 'MONITOR', 0, 'KEYBOARD', 0
        db 'FLOPPY', 0, 'FIXED', 0, 'SERIAL', 0, 'PARALLEL', 0, 0
answers:
        dw rx_fail, processor, coprocessor, video, display, keyboard, floppies, fixed, serial, parallel

; The top four flags are stuck at 1 on an 8086, and at 0 on a 286. A 386 has no flag for alignment checks.
processor:
        mov ax, 7000h
        push ax
        popf
        pushf
        pop ax
        sti
        mov si, .i8086
        test ah, 80h
        jnz return_string
        mov si, .i286
        test ah, 70h
        jz return_string
        cpu 386
        and sp, ~3                      ; The check must find the stack aligned.
        pushfd
        pop ecx
        mov eax, ecx
        xor eax, 40000h
        push eax
        popfd
        pushfd
        pop eax
        push ecx
        popfd
        xor eax, ecx
        test eax, 40000h
        cpu 8086
        mov si, .i386
        jz return_string
        mov si, .i486
        jmp return_string
.i8086: db '8086', 0
.i286:  db '80286', 0
.i386:  db '80386', 0
.i486:  db '80486', 0

video:  mov si, .vga
        mov ax, 1A00h
        int 10h
        cmp al, 1Ah
        je return_string
        mov si, .ega
        mov ah, 12h
        mov bl, 10h
        int 10h
        cmp bl, 10h
        jne return_string
        mov si, .mda
        call is_monochrome
        je return_string
        mov si, .cga
        jmp return_string
.vga:   db 'VGA', 0
.ega:   db 'EGA', 0
.mda:   db 'MDA', 0
.cga:   db 'CGA', 0

return_string:
        call rx_put_string
        jmp rx_return

display:
        mov si, .monochrome
        call is_monochrome
        je return_string
        mov si, .colour
        jmp return_string
.monochrome:
        db 'MONOCHROME', 0
.colour:
        db 'COLOR', 0

keyboard:
        mov ax, 40h
        mov es, ax
        mov si, .enhanced
        test byte [es:96h], 10h
        jnz return_string
        mov si, .standard
        jmp return_string
.enhanced:
        db 'ENHANCED', 0
.standard:
        db 'STANDARD', 0

; Sets the zero flag if the machine started in the monochrome mode.
is_monochrome:
        int 11h
        and al, 30h
        cmp al, 30h
        ret

coprocessor:
        mov cx, 0101h
        jmp return_bits
serial: mov cx, 0709h
        jmp return_bits
parallel:
        mov cx, 030Eh
; Returns AX shifted right by CL and masked by CH.
return_bits:
        shr ax, cl
        and al, ch
        cbw
        jmp rx_return_number

; Bit 0 says that there are any, and bits 6 and 7 how many more.
floppies:
        mov bx, ax
        mov cl, 6
        shr al, cl
        inc al
        and bl, 1
        mul bl
        jmp rx_return_number

; Counts the drives that DOS says cannot be removed.
fixed:  xor si, si
        mov bl, 26
.drive: mov ax, 4408h
        int 21h
        jc .next
        add si, ax
.next:  dec bl
        jnz .drive
        xchg ax, si
        jmp rx_return_number
