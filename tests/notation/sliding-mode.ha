// expect: safe
// s = x + v falls at a rate of at least 0.3 until it is zero, with |v| <= 1. Then x' = -x.
var x, v;
input d in [-0.5, 0.5];
flow x' = v, v' = -v - sign(x + v) + d;
init where x in [0.9, 1] and v == 0;
assert no_overshoot: x >= -0.05;
