// expect: safe
// The speed stays under 1, and a relay that reverses at y = 0.1 stops it within 1 - ln 2 = 0.307.
var y;
discrete u;
mode run {
  flow y'' + y' = u;
  invariant (u > 0 => y <= 0.1) and (u < 0 => y >= -0.1);
  jump run when y >= 0.1 and u > 0 do u := -1;
  jump run when y <= -0.1 and u < 0 do u := 1;
}
init run where y == 0 and y' == 0 and u == 1;
assert amplitude: abs(y) <= 0.42;
