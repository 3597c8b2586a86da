// NAV06, on a grid of 3 by 3 cells. No run is known to enter B.
const map = [
  "B24",
  "304",
  "21A",
];
const A = [[-1.2, 0.1], [0.1, -1.2]];
const x0 = [0, 1], y0 = [0, 1];
const vx0 = [0.3, 0.5], vy0 = [0.05, 0.25];

include "navigation.ha";
