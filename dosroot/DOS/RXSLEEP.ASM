; RXSLEEP(seconds): waits. The time may have a fraction.

%include "RX.INC"

        rx_function 1, 1
        rx_get number, 1
        jnc .given
        jmp rx_fail
.given: mov si, ax
        mov di, dx
        xchg ax, cx
        call pause_for
.second:
        sub si, 1
        sbb di, 0
        jc .done
        mov ax, 1000
        call pause_for
        jmp .second
.done:  jmp rx_return

; Waits for AX milliseconds.
pause_for:
        mov cx, 1000
        mul cx
        mov cx, dx
        xchg ax, dx
        mov ah, 86h
        int 15h
        ret
