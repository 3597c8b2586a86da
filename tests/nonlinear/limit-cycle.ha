// worst: 2.6867
// The Van der Pol oscillator for all time. Its runs near a limit cycle, on which the speed peaks at 2.678.
const limit = 2.9554;
var p, v;
mode run { flow p' = v, v' = (1 - p^2) * v - p; }
init run where p in [1.25, 1.55] and v in [2.35, 2.45];
assert low: -v <= limit;
