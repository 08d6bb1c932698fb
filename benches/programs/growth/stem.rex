/* Fills a stem with small numbers. */
parse arg size
do i = 1 to size
  item.i = i // 1000
end
say i - 1
