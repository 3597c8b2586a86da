// A mass that coasts against viscous drag, and must stop before a line.
var x, v;
mode coast { flow x' = v, v' = -0.5 * v; }
init coast where x in [0, 10] and v in [0, 5];
assert stops: x <= 10;
