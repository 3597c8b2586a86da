// expect: safe
// Each period takes at most a fifth of x off it, so x stays positive.
var x;
discrete u;
flow x' = u;
every 0.1 do u := clamp(-2 * x, -1, 1);
init where x in [2, 3] and u == 0;
assert no_overshoot: x >= -0.01;
assert settles: time >= 6 => x <= 0.01;
