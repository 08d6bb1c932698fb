/* LINEIN from a file, which the runner makes. */
total = 0
do while lines('LINES.TXT') > 0
  total = total + length(linein('LINES.TXT'))
end
say total
