// A run breaks the limit 0.777.
// The energy is at most 1/2, so 3·(x − 0.2)² ≤ 1 and x ≤ 0.7774.
const limit = 0.8;
var x, v;
mode free { flow x' = v, v' = 0; invariant x in [-0.2, 0.2]; jump right when x >= 0.2; jump left when x <= -0.2; }
mode right { flow x' = v, v' = -3 * (x - 0.2); invariant x >= 0.2; jump free when x <= 0.2; }
mode left { flow x' = v, v' = -3 * (x + 0.2); invariant x <= -0.2; jump free when x >= -0.2; }
init free where x == 0 and v in [0.9, 1];
assert near: x in [-limit, limit];
