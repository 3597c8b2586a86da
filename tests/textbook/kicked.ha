// A run breaks the limit 0.7.
// A kick shrinks √(2·x² + v²) to nine tenths and adds up to 0.1. So that nears 1, and x nears √½ = 0.707.
const limit = 0.8;
var x, v;
input kick in [-0.1, 0.1];
mode swing {
  flow x' = v, v' = -2 * x;
  jump swing do x := 0.9 * x, v := 0.9 * v + kick;
}
init swing where x == 0 and v == 0;
assert near: x <= limit;
