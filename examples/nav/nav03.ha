// NAV03, on a grid of 3 by 3 cells. No run is known to enter B.
const map = [
  "B24",
  "434",
  "22A",
];
const A = [[-1.2, 0.1], [0.1, -1.2]];
const x0 = [2, 3], y0 = [1, 2];
const vx0 = [-0.4, 0.4], vy0 = [-0.4, 0.4];

include "navigation.ha";
