// A spacecraft that closes in on a target, and turns its engines off at some minute from `first` to `last`. Near the
// target it must be slow and within the line of sight. Adrift, it must miss the target.
const aborts = 1, first = 120, last = 120;
const tan30 = 0.57735;

var x, y, vx, vy, t;

let octagon(a, b, side, diagonal) =
  a in [-side, side] and b in [-side, side] and a + b in [-diagonal, diagonal] and a - b in [-diagonal, diagonal];

mode approach {
  flow x' = vx, y' = vy, t' = 1;
  flow vx' = -0.057599765881773 * x + 0.000200959896519766 * y - 2.89995083970656 * vx + 0.00877200894463775 * vy;
  flow vy' = -0.000174031357370456 * x - 0.0665123984901026 * y - 0.00875351105536225 * vx - 2.90300269286856 * vy;
  invariant x <= -100;
  jump attempt when octagon(x, y, 100, 141.1);
  if aborts == 1 { invariant t <= last; jump adrift when t >= first; }
}

mode attempt {
  flow x' = vx, y' = vy, t' = 1;
  flow vx' = -0.575999943070835 * x + 0.000262486079431672 * y - 19.2299795908647 * vx + 0.00876275931760007 * vy;
  flow vy' = -0.000262486080737868 * x - 0.575999940191886 * y - 0.00876276068239993 * vx - 19.2299765959399 * vy;
  invariant octagon(x, y, 100, 141.1);
  if aborts == 1 { invariant t <= last; jump adrift when t >= first; }
}

mode adrift {
  flow x' = vx, y' = vy, t' = 1, vx' = 0.0000575894721132 * x + 0.00876276 * vy, vy' = -0.00876276 * vx;
}

init approach where x in [-925, -875] and y in [-425, -375] and vx == 0 and vy == 0 and t == 0;

// The octagon of velocities has its corners on a circle of 3.3 m/min.
forbid mishap: at attempt and not (y >= tan30 * x and -y >= tan30 * x)
  or at attempt and not octagon(vx, vy, 3.0488, 4.3116)
  or at adrift and x in [-0.2, 0.2] and y in [-0.2, 0.2];
