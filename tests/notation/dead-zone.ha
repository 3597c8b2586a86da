// expect: safe
// The energy v^2 / 2 + max(|x| - 0.5, 0)^2 / 2 never grows, so |x| stays under 1.5.
var x;
flow x'' = -(x - clamp(x, -0.5, 0.5)) - 0.2 * x';
init where x == 0 and x' in [0.9, 1];
assert bounded: abs(x) <= 1.55;
