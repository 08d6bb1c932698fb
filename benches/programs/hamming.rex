/* Hamming numbers: multiplying, comparing and storing whole numbers of up to 57 digits. */
numeric digits 100
h.1 = 1; a = 1; b = 1; c = 1; x = 2; y = 3; z = 5
do n = 2 to 300000
  least = min(x, y, z)
  h.n = least
  if x = least then do; a = a + 1; x = 2 * h.a; end
  if y = least then do; b = b + 1; y = 3 * h.b; end
  if z = least then do; c = c + 1; z = 5 * h.c; end
end
say length(least) left(least, 20)
