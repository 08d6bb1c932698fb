/* Opens each file of a folder, which the runner makes. */
parse arg size
count = 0
do i = 1 to size
  name = 'MANY\F'i'.TXT'
  count = count + linein(name)
  call stream name, 'C', 'CLOSE'
end
say count
