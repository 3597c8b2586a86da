// expect: unsafe
// Each x falls at rate 1 until it is 1, so x[10] is 5 at time 5.
var x[10];
flow x' = -clamp(x, -1, 1);
init where x == [i for i in 1..10];
forbid low: x[10] <= 5;
