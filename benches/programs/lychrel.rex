/* Lychrel numbers: adding and reversing whole numbers of up to 230 digits. */
numeric digits 400
count = 0
do i = 1 to 30000
  n = i
  do 500 until n = backwards
    n = n + reverse(n)
    backwards = reverse(n)
  end
  if n \= backwards then count = count + 1
end
say count
