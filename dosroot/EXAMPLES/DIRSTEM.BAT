/* Lists files through DIRSTEM.RX, which fills a stem by way of the variable pool. */
parse arg pattern .
if pattern = '' then pattern = '*.*'

call DirStem pattern, 'file.'
do n = 1 to file.0
  parse value RxFInfo(file.n) with name size date .
  say left(name, 13) right(size, 9) ' ' date
end
say file.0 'file(s)'
