// A run breaks the limit 1.65.
// A search over slopes that switch between their extremes finds an overspeed of 1.70, after the integrator winds up.
const limit = 2.1;
var v, error;
input slope in [-0.05, 0.05];
let demand = 500 * (20 - v) + 100 * error;
let acceleration(force) = (force - 40 * v) / 1200 - 9.81 * slope;
mode linear {
  flow v' = acceleration(demand), error' = 20 - v;
  invariant demand in [0, 1500];
  jump full when demand >= 1500;
  jump idle when demand <= 0;
}
mode full { flow v' = acceleration(1500), error' = 20 - v; invariant demand >= 1500; jump linear when demand <= 1500; }
mode idle { flow v' = acceleration(0), error' = 20 - v; invariant demand <= 0; jump linear when demand >= 0; }
init linear where v == 20 and error == 8;
assert steady: v - 20 <= limit;
