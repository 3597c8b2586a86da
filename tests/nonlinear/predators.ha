// worst: 1.28786
// Predators and prey that settle. The worst case is from simulating corners and samples.
const limit = 1.4166;
var prey, hunters;
mode run {
  flow prey' = prey * (1 - 0.3 * prey - hunters);
  flow hunters' = hunters * (prey - 1);
}
init run where prey in [1.9, 2.1] and hunters in [0.3, 0.35];
output y = hunters;
assert low: y <= limit;
