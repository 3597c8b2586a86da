// expect: safe
// Each clamp is at most 1, so x stays under 10.
var x;
input u[10] in [-2, 2];
flow x' = -x + sum(clamp(u, -1, 1));
init where x == 0;
assert bounded: x <= 10.5;
