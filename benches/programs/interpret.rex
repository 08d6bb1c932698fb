/* INTERPRET of strings that differ in a number. */
total = 0
do i = 1 to 100000
  interpret 'total = total +' i '// 7; if total >' i 'then total = 0'
end
say total
