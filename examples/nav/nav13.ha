// NAV13, on a grid of 7 by 6 cells. No run is known to enter B.
const map = [
  "4444444",
  "2446666",
  "24A6666",
  "24B1770",
  "2421770",
  "2221100",
];
const A = [[-1.2, 0.2], [0.1, -1.2]];
const x0 = [4.5, 5.5], y0 = [1.5, 2.5];
const vx0 = [0.5, 0.5], vy0 = [-0.5, 0.5];

include "navigation.ha";
