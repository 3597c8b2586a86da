// expect: safe
// Each x falls towards the next one's half, so none passes the largest start.
var x[10];
flow x' = -clamp(x, -1, 1) + 0.1 * [x[mod(i, 10) + 1] for i in 1..10];
init where x[1] in [0, 2] and all(x[i] in [0, 0.5] for i in 2..10);
assert bounded: x[2] <= 0.6;
