// NAV17, on a grid of 9 by 9 cells. No run is known to enter B.
const map = [
  "012345000",
  "0123456B2",
  "012345444",
  "333333345",
  "222222345",
  "003332346",
  "0033333A6",
  "112233300",
  "112222200",
];
const A = [[-1.5, -0.2], [-0.5, -1.2]];
const x0 = [0.5, 1.5], y0 = [0.5, 1.5];
const vx0 = [0, 0.5], vy0 = [0, 0.5];

include "navigation.ha";
