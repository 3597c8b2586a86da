// expect: safe
// A cruise control that saturates at first, for a range of set points. Its peak is under 1 m/s above the set point.
const mass = 1000, drag = 50, T = 0.1;
param target in [25, 25.4];
var v;
discrete sum, force, next;
input hill in [-200, 200];
flow mass * v' = clamp(force, 0, 3000) - drag * v + hill;
every T do force := next, next := 800 * (target - v) + 40 * sum, sum := sum + T * (target - v);
init where v == 20 and sum == 25 and force == 1000 and next == 1000;
assert limit: v <= 27;
