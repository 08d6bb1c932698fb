/* Fills the queue and empties it. */
parse arg size
do i = 1 to size
  queue 'line' i
end
do queued()
  parse pull . last
end
say last
