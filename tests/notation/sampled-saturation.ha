// expect: safe
// A jittered controller with noise and a saturating actuator. Its poles have real parts of -1, so at time 8 the
// start has decayed to under 0.001, and the noise adds about 0.003.
const A = [[0, 1], [0, -0.5]], B = [0, 1], K = [4, 1.5];
var x[2];
discrete u;
input noise in [-0.01, 0.01];
mode run { flow x' = A * x + B * clamp(u, -2, 2); }
every [0.009, 0.011] do u := -K * x + noise;
init run where x == [1, 0] and u == 0;
assert settles: time >= 8 => abs(x[1]) <= 0.05;
