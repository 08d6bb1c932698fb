/* A short tour of rexxbox. Each Rx function here is a 16-bit program in C:\DOS. */
parse source . . path
home = left(path, lastpos('\', path))

/* A colour is foreground + 16 * background. */
bar = 112; frame = 27; label = 23; bright = 31; heading = 30

call RxCrStat 'OFF'
call RxCls label
call put 0, 0, left('  rexxbox', 40) || right('PC DOS' RxDosVer() 'in your shell  ', 40), bar
call box 1, 1, 48, 18, 'REXX decimal arithmetic'
call box 1, 50, 29, 8, 'The machine'
call box 9, 50, 29, 10, 'An .RX fills a stem'
call box 19, 1, 78, 4, 'NUMERIC DIGITS 145'

parse version level
call fact 2, 'Language', subword(level, 1, 2)
call fact 3, 'Processor', RxQSys('CPU') || copies(' + FPU', RxQSys('FPU'))
call fact 4, 'Memory', RxGetMem() % 1024 'KB free'
call fact 5, 'Display', RxQSys('VIDEO') translate(space(RxScrSiz()), 'x', ' ')
call fact 6, 'Date', date()
call fact 7, 'Time', time()

/* DIRSTEM.RX sets file.0, file.1 and so on through the variable pool. */
call value 'PATH', home'EXAMPLES;'value('PATH', , 'DOSENVIRONMENT'), 'DOSENVIRONMENT'
call 'DIRSTEM.RX' 'C:\DOS\RX*.RX', 'file.'
do n = 1 to min(file.0, 14)
  call put 10 + (n - 1) // 7, 52 + (n - 1) % 7 * 13, file.n, bright
end
call put 17, 52, 'and' max(file.0 - 14, 0) 'more in C:\DOS', label

/* Each cell shows two points: the upper in its foreground, the lower in its background. */
do row = 0 to 15
  call RxSetPos 2 + row, 2
  do column = 0 to 45
    x = -2.25 + column * 0.07
    y = -1.085 + row * 0.14
    above = shade(x, y); below = shade(x, y + 0.07)
    select
      when above \= below then cell = '▀'
      when above = 0 then cell = '█'
      otherwise cell = ' '
    end
    call RxWrScr cell, above + 16 * below
  end
  call RxSleep 0.03
end

digits = pi(145)
call put 20, 3, left(digits, 74), bright
call put 21, 3, substr(digits, 75) || '..', bright

call put 23, 0, left('  Next: rexxbox dosroot/EXAMPLES/CALENDAR.BAT, or rexxbox for a prompt', 80), bar
call RxSetPos 24, 0
call RxCrStat 'ON'
exit

put: procedure
  parse arg row, column, text, colour
  call RxSetPos row, column
  call RxWrScr text, colour
  return

fact: procedure expose label bright
  parse arg row, name, value
  call put row, 52, name, label
  call put row, 63, value, bright
  return

box: procedure expose frame heading
  parse arg top, column, width, height, title
  call put top, column, '┌'copies('─', width - 2)'┐', frame
  do row = top + 1 for height - 2
    call put row, column, '│'copies(' ', width - 2)'│', frame
  end
  call put row, column, '└'copies('─', width - 2)'┘', frame
  call put top, column + 2, '' title '', heading
  return

/* The colour of a point of the Mandelbrot set, by how soon it escapes. */
shade: procedure
  parse arg x, y
  re = 0; im = 0
  do n = 1 to 40 while re * re + im * im < 4
    parse value re * re - im * im + x  2 * re * im + y with re im
  end
  if n > 40 then return 0
  return substr('111155446666777', min(n, 15), 1)

/* Machin's formula: 16 atan(1/5) - 4 atan(1/239). */
pi: procedure
  numeric digits arg(1) + 5
  return trunc(16 * arctangent(5) - 4 * arctangent(239), arg(1) - 1)

arctangent: procedure
  parse arg inverse
  power = 1 / inverse; sum = 0
  do n = 1 by 2 until sum = before
    before = sum
    sum = sum + power / n
    power = -power / inverse ** 2
  end
  return sum
