// A run breaks the limit 0.377.
// The energy is at most 1/2 on both sides, so 7·x² ≤ 1 and x ≤ 0.378. Each mode needs its own form.
const limit = 0.4;
var x, v;
mode soft { flow x' = v, v' = -x; invariant x <= 0; jump hard when x >= 0; }
mode hard { flow x' = v, v' = -7 * x; invariant x >= 0; jump soft when x <= 0; }
init soft where x == 0 and v in [-1, -0.9];
assert near: x <= limit;
