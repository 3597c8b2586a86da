// expect: safe
// The rate of z lies between 0 and p, and only the border x = 0 reads p.
var x, z;
param p in [2, 3];
flow x' = 0, z' = p if x == 0 else 0;
init where x == 0 and z == 0;
assert rises: z >= 0;
