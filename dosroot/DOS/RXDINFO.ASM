; RXDINFO(drive): the drive, its free and total bytes and its label, or '' if there is no such drive.

%include "RX.INC"
%include "DTA.INC"

        rx_function 0, 1
        rx_get drive, 1
        jc .done
        add [root], dl
        mov ah, 36h
        int 21h
        cmp ax, 0FFFFh
        je .done
        push dx
        mul cx
        xchg ax, cx                     ; Bytes in a cluster.
        rx_put [root], ':', ' ', ' '
        xchg ax, bx
        mul cx
        call rx_put_dword
        rx_put ' '
        pop ax
        mul cx
        call rx_put_dword

        mov dx, found
        mov ah, 1Ah
        int 21h
        mov dx, root
        mov cx, VOLUME_LABEL
        mov ah, 4Eh
        int 21h
        jc .done
        rx_put ' '
        mov si, found + DTA.name
.label: lodsb
        cmp al, '.'                     ; DOS puts one after the eighth character.
        je .label
        test al, al
        jz .done
        call rx_put_char
        jmp .label
.done:  jmp rx_return

root:   db 'A' - 1, ':\*.*', 0

        section .bss
found:  resb DTA_size
