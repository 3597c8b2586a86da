// worst: 2.36442
// PI cruise control against quadratic drag. The worst case is from simulating corners and samples.
const limit = 2.6009;
var v, e;
mode run {
  flow v' = 0.5 * (30 - v) + 0.2 * e - 0.0005 * v^2;
  flow e' = 30 - v;
}
init run where v in [20, 22] and e in [0, 1];
output y = v - 30;
assert low: y <= limit;
