// Damped pendulum released from 1 rad. True max |w| is 2.654 rad/s.
const g = 9.81, l = 1, c = 0.5;
var theta, w;
mode swing { flow theta' = w, w' = -g / l * sin(theta) - c * w; }
init swing where theta == 1 and w == 0;
assert speed: w in [-2.92, 2.92];
