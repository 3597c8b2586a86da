// expect: safe
// A discrete variable does not slide, so k = 0 means the second branch.
var x;
discrete k;
flow x' = 1 if k > 0 else -1;
init where x == 0 and k == 0;
assert falls: x <= 0;
