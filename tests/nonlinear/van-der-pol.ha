// worst: 2.6867
// The Van der Pol oscillator, over one turn. The worst case is from simulating corners and samples.
const limit = 2.9554;
var p, v;
clock t;
mode run {
  flow p' = v;
  flow v' = (1 - p^2) * v - p;
  invariant t <= 7;
}
init run where p in [1.25, 1.55] and v in [2.35, 2.45] and t == 0;
output y = -v;
assert low: y <= limit;
