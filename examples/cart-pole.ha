// A pendulum that is balanced on a cart by state feedback, linearised about the upright position.
// The state is the cart's position and speed, and the pendulum's angle and its rate.
const cart = 1, bob = 0.2, rod = 0.5, g = 9.81;
const A = [
  [0, 1, 0, 0],
  [0, 0, -bob * g / cart, 0],
  [0, 0, 0, 1],
  [0, 0, (cart + bob) * g / (cart * rod), 0],
];
const B = [0, 1 / cart, 0, -1 / (cart * rod)];
const K = [-6, -8, -50, -11];

var x[4];
input push in [-0.2, 0.2];
output force = -K * x;

flow x' = A * x + B * (force + push);

init where abs(x) <= [0.05, 0, 3 * pi / 180, 0];

assert on_track: abs(x[1]) <= 0.3;
assert gentle: abs(force) <= 4;
