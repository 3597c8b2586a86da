// The support of the disc in direction (1, 2) is sqrt(5); with the push, x(2) <= 2.236 + 2 = 4.236. The box around the disc reaches 5.
var x, v; clock t;
input a in [-1, 1];
mode run { flow x' = v, v' = a; invariant t <= 2; }
init run where x^2 + v^2 <= 1 and t == 0;
forbid far: x >= 4.5;
