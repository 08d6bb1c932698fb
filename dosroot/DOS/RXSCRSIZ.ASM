; RXSCRSIZ(): the screen's rows and columns.

%include "RX.INC"
%include "SCREEN.INC"

        rx_function 0, 0
        screen_limits
        add dx, 0101h
        return_row_and_column
