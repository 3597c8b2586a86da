// A cart under digital position control, pushed at the start and by a disturbance all along.
// The controller samples about 50 times a second, and holds its force in between.
const period = 0.02, jitter = 0.1, peak = 0.4;
var position;
discrete force;
input disturbance in [-0.2, 0.2];

flow position'' + 0.5 * position' = force + disturbance;
every [(1 - jitter) * period, (1 + jitter) * period] do force := -4 * position - 1.5 * position';

init where abs(position) <= 0.1 and position' in [0.9, 1.1] and force == 0;

assert overshoot: position <= peak;
assert settles: time >= 6 => abs(position) <= 0.1;
