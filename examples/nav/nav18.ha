// NAV18, on a grid of 9 by 9 cells. No run is known to enter B.
const map = [
  "222234411",
  "0012344B1",
  "001232444",
  "001232345",
  "001232345",
  "001232346",
  "0011111A6",
  "112222200",
  "112222200",
];
const A = [[-1.2, -0.2], [0.5, -0.7]];
const x0 = [0.5, 1.5], y0 = [0.5, 1.5];
const vx0 = [0, 0.5], vy0 = [0, 0.5];

include "navigation.ha";
