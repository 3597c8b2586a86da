// expect: safe
// Each half swing loses 2 * 0.3 of the amplitude: from 2 to -1.4, 0.8 and -0.2, where the block sticks.
var q;
flow q'' = -q - 0.3 * sign(q');
init where q == 2 and q' == 0;
assert swing: q >= -1.45;
