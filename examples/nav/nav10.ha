// NAV10, on a grid of 5 by 5 cells. No run is known to enter B.
const map = [
  "24666",
  "24774",
  "24B34",
  "24666",
  "2A000",
];
const A = [[-0.8, -0.1], [-0.2, -0.8]];
const x0 = [3.5, 4], y0 = [3.5, 4];
const vx0 = [-0.5, 0.5], vy0 = [-0.5, 0];

include "navigation.ha";
