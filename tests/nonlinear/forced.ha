// A damped pendulum under a periodic torque. A constant torque of that size would hold it at 0.2.
var x;
flow x'' = -sin(x) - 0.8 * x' + 0.2 * sin(2 * time);
init where x in [0.4, 0.5] and x' == 0;
assert low: abs(x) <= 0.6;
