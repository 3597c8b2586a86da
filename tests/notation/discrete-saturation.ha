// expect: safe
// x falls by 1 a step until it is 2, at time 17, and is then halved. The noise adds at most 0.02.
discrete x;
input w in [-0.01, 0.01];
every 1 do x := x - clamp(0.5 * x, -1, 1) + w;
init where x == 20;
assert settles: time >= 30 => abs(x) <= 0.03;
