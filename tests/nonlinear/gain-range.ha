// worst: 0.22277
// A PI loop on two lags, with ranges for a gain and a time constant. The worst case is from simulating corners and samples.
const limit = 0.24505;
param kp in [1, 3];
param tau in [0.4, 0.6];
var a, b, e;
mode run {
  flow a' = (kp * (1 - b) + 1.5 * e - a) / tau;
  flow b' = a - b;
  flow e' = 1 - b;
}
init run where a == 0 and b == 0 and e == 0;
output y = b - 1;
assert low: y <= limit;
