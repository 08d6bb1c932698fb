/* Takes a long string apart, a word at a time. */
parse arg size
s = copies('word ', size)
do count = 0 while s \= ''
  parse var s word s
end
say count
