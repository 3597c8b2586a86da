// NAV16, on a grid of 9 by 9 cells. No run is known to enter B.
const map = [
  "222234444",
  "1132344B4",
  "113232345",
  "113232345",
  "113232345",
  "113232346",
  "1112222A6",
  "111111100",
  "111111100",
];
const A = [[-0.2, -0.2], [0, -0.7]];
const x0 = [0.5, 1.5], y0 = [0.5, 1.5];
const vx0 = [0, 0.5], vy0 = [0, 0.5];

include "navigation.ha";
