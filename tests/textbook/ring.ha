// A run breaks the limit 0.71.
// Both flows keep the radius, which is at least 1. So they miss each square about the centre of half-width below √½.
const limit = 0.5;
var x, y;
mode slow { flow x' = y, y' = -x; jump fast; }
mode fast { flow x' = -3 * y, y' = 3 * x; jump slow; }
init slow where x in [1, 1.1] and y in [-0.1, 0.1];
forbid centre: x in [-limit, limit] and y in [-limit, limit];
