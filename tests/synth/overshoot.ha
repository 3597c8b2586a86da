// The step response of a mass on a spring, scaled so that it ends at 1.
param damping in [0.5, 4];
param stiffness in [1, 9];
var x;
flow x'' = stiffness * (1 - x) - damping * x';
init where x == 0 and x' == 0;
assert overshoot: x <= 1.2;
