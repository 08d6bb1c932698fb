/* Prints a month: CALENDAR [month [year]] */
parse value date('S') with this_year +4 this_month +2
parse arg month year .
if month = '' then month = this_month
if year = '' then year = this_year
if \(datatype(month, 'W') & datatype(year, 'W')) then call usage
if month < 1 | month > 12 | year < 1 then call usage

names = 'January February March April May June July August September October November December'
say strip(center(word(names, month) year, 20), 'T')
say 'Mo Tu We Th Fr Sa Su'
first = day_number(year, month)
week = copies('   ', first // 7)
do day = 1 to day_number(year, month + 1) - first
  week = week || right(day, 2)' '
  if length(week) = 21 then do
    say strip(week, 'T')
    week = ''
  end
end
if week \= '' then say strip(week, 'T')
exit

usage:
  call lineout 'STDERR:', 'Usage: CALENDAR [month [year]]'
  exit 1

/* Days from a Monday to the first of a month. Years start in March here, so a leap day comes last. */
day_number: procedure
  parse arg year, month
  if month < 3 then parse value year - 1  month + 12 with year month
  return 365 * year + year % 4 - year % 100 + year % 400 + (153 * (month - 3) + 2) % 5 + 2
