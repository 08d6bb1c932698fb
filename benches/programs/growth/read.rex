/* Reads a file, which the runner makes, with LINES and LINEIN. */
do count = 0 while lines('LINES.TXT') > 0
  call linein 'LINES.TXT'
end
say count
