/* Appends to one string. */
parse arg size
text = ''
do i = 1 to size
  text = text 'word'
end
say words(text)
