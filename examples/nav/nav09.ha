// NAV09, on a grid of 4 by 4 cells. No run is known to enter B.
const map = [
  "4644",
  "B644",
  "0755",
  "2A66",
];
const A = [[-1.8, -0.2], [-0.2, -1.8]];
const x0 = [2.5, 3.5], y0 = [3, 4];
const vx0 = [-0.1, 0.1], vy0 = [-0.5, -0.1];

include "navigation.ha";
