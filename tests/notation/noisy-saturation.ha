// expect: safe
// Above 0.1 the rate is negative whatever the noise, and likewise below -0.1.
var x;
input noise in [-0.1, 0.1];
flow x' = clamp(-2 * (x + noise), -1, 1);
init where x == 3;
assert no_overshoot: x >= -0.15;
