// A lightly damped swing. Its safe starts have a curved border, and two straight ones.
var x;
flow x'' = -1.01 * x - 0.2 * x';
init where x in [-2, 2] and x' in [-2, 2];
assert small: abs(x) <= 1;
