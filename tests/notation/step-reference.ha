// expect: safe
// The damping ratio is 0.5, so a step overshoots by exp(-pi / sqrt(3)) = 16.3%.
var y;
let r = 1 if time >= 1 else 0;
flow y'' + y' + y = r;
init where y == 0 and y' == 0;
assert overshoot: y <= 1.17;
assert waits: time <= 1 => y <= 0.001;
