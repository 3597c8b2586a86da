// A cart under digital position control, pushed at the start and by a disturbance all along.
// The controller samples about 50 times a second, and holds its force in between.
const period = 0.02, jitter = 0.1, peak = 0.42;
var position, speed;
discrete force;
clock since_sample, time;
input disturbance in [-0.2, 0.2];

mode control {
  flow position' = speed, speed' = force - 0.5 * speed + disturbance;
  invariant since_sample <= (1 + jitter) * period;
  jump control when since_sample >= (1 - jitter) * period
    do since_sample := 0, force := -4 * position - 1.5 * speed;
}

init control where position in [-0.1, 0.1] and speed in [0.9, 1.1] and force == 0
  and since_sample == 0 and time == 0;

assert overshoot: position <= peak;
assert settles: time < 6 or position in [-0.1, 0.1];
