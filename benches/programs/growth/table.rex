/* Fills a stem whose tails are not numbers. */
parse arg size
do i = 1 to size
  key = 'k'i
  item.key = i
end
say item.key
