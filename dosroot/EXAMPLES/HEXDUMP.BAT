/* Shows a file in hexadecimal and as text: HEXDUMP file */
parse arg file .
if file = '' then call fail 'Usage: HEXDUMP file'
if stream(file, 'C', 'OPEN READ') \== 'READY' then call fail 'Cannot read' file

unprintable = xrange('7F'x, '1F'x)
do offset = 0 by 16 while chars(file) > 0
  bytes = charin(file, , min(chars(file), 16))
  hex = ''
  do n = 1 to length(bytes)
    hex = hex c2x(substr(bytes, n, 1))
  end
  say d2x(offset, 6) left(hex, 49) translate(bytes, , unprintable, '.')
end
exit

fail:
  call lineout 'STDERR:', arg(1)
  exit 1
