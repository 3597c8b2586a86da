// NAV08, on a grid of 4 by 4 cells. No run is known to enter B.
const map = [
  "4634",
  "B634",
  "0744",
  "2A66",
];
const A = [[-0.8, -0.2], [0.2, -0.8]];
const x0 = [2, 3], y0 = [3, 4];
const vx0 = [0.1, 0.5], vy0 = [-0.5, -0.1];

include "navigation.ha";
