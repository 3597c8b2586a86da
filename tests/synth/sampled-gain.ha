// An integrator under a proportional controller that samples every 0.1 s, with a step from 0 to 1.
param gain in [1, 25];
var x;
discrete u;
clock c;
mode run {
  flow x' = u;
  invariant c <= 0.1;
  jump run when c == 0.1 do c := 0, u := gain * (1 - x);
}
init run where x == 0 and u == 0 and c == 0;
assert overshoot: x <= 1.5;
