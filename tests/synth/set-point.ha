// A step response with a damping ratio of 1/4, whose peak must stay below a limit.
param r in [0, 3];
var y;
flow y'' = 4 * (r - y) - y';
init where y == 0 and y' == 0;
assert peak: y <= 2;
