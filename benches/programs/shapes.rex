/* INTERPRET of strings that a comment keeps from sharing code, so that each is compiled. */
total = 0
do i = 1 to 100000
  interpret '/*'translate(i, 'abcdefghij', '0123456789')'*/ total = total +' i '// 7; if total >' i 'then total = 0'
end
say total
