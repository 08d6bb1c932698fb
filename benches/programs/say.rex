/* SAY into a pipe. */
do i = 1 to 500000
  say 'line' i 'of the report'
end
