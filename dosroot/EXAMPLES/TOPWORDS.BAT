/* Lists the commonest words of its input: TOPWORDS [count] < file */
parse arg wanted .
if \datatype(wanted, 'W') then wanted = 10

seen. = 0
distinct = 0
do while lines() > 0
  line = translate(translate(linein()), , '.,;:!?()"' || '09'x)
  do while line \= ''
    parse var line word line
    if seen.word = 0 then do
      distinct = distinct + 1
      list.distinct = word
    end
    seen.word = seen.word + 1
  end
end

do min(wanted, distinct)
  best = ''
  do n = 1 to distinct
    word = list.n
    if seen.word > seen.best then best = word
  end
  say right(seen.best, 7) best
  seen.best = 0
end
