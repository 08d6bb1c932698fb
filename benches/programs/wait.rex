/* Spins on the clock for two seconds, as old programs do. */
call time 'R'
do until time('E') >= 2
end
say 'done'
