/* Calls of an .RX function, each with its search along PATH. */
parse arg count
do count
  drive = RxGetDrv()
end
say drive
