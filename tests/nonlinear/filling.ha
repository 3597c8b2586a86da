// worst: 1.23456
// Two empty tanks, where the roots have no slope. The first level tends to (0.5 / valve)².
const limit = 1.358;
param valve in [0.45, 0.55];
var upper, lower;
mode run { flow upper' = 0.5 - valve * sqrt(upper), lower' = valve * sqrt(upper) - 0.6 * sqrt(lower); }
init run where upper == 0 and lower == 0;
assert low: upper <= limit;
