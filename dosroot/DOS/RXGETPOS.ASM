; RXGETPOS(): the cursor's row and column, counted from 0.

%include "RX.INC"
%include "SCREEN.INC"

        rx_function 0, 0
        mov ah, 0Fh
        int 10h
        mov ah, 03h
        int 10h
        return_row_and_column
