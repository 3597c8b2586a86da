// expect: safe
// On x = 0 the two sides mix half and half, so y rises at rate 1, and at most at 2 before.
var x, y;
flow x' = -1 if x > 0 else 1, y' = 2 if x > 0 else 0;
init where x == 1 and y == 0;
assert half: y <= time + 1;
