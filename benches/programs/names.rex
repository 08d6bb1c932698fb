/* INTERPRET of strings that each name a new variable. */
do i = 1 to 100000
  interpret 'v'i '= i // 7; if v'i '> 4 then last = v'i
end
say last
