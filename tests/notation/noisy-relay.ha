// expect: unsafe
// The relay may see a positive x down to x = -0.1.
var x;
input noise in [-0.1, 0.1];
flow x' = -1 if x + noise > 0 else 1;
init where x == 1;
forbid low: x <= -0.09;
