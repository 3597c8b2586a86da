// expect: safe
// Both matrices have a negative definite symmetric part, so the length of x never grows.
const A1 = [[-1, 2, 0], [-2, -1, 0], [0, 0, -1]], A2 = [[-1, 1, 1], [-1, -2, 0], [-1, 0, -3]];
var x[3];
flow x' = A1 * x if x[1] > 0 else A2 * x;
init where x == [1, 0, 0];
assert bounded: abs(x) <= 1.2;
