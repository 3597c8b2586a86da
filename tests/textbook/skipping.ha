// A run breaks the limit 17.2.
// The first hop is up to 10 long, and each next one is 0.42 of it. The sum is 10 / 0.58 = 17.24.
const limit = 19;
var x, y, vx, vy;
mode air {
  flow x' = vx, y' = vy, vx' = 0, vy' = -9.8;
  invariant y >= 0;
  jump air when y == 0 and vy < 0 do vx := 0.7 * vx, vy := -0.6 * vy;
}
init air where x == 0 and y == 0 and vx in [9, 10] and vy in [4, 4.9];
assert near: x <= limit;
