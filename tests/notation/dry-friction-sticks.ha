// expect: unsafe
// After three half swings of length pi, the block sticks at -0.2.
var q;
flow q'' = -q - 0.3 * sign(q');
init where q == 2 and q' == 0;
forbid stuck: time >= 20 and q <= -0.19;
