// The deepest swing is -0.444 for k = 1 and -0.569 for k = 2, and monotone between.
var x, v;
param k in [1, 2];
mode run { flow x' = v, v' = -k * x - 0.5 * v; }
init run where x in [0.9, 1] and v == 0;
forbid deep: x <= -0.7;
