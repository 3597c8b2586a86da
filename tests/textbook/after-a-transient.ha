// A run breaks the limit 1.35.
// The decay leaves the fraction e⁻² of the start. Then 2·x² + y² is kept, so x ≤ √100.5 · e⁻² = 1.3567.
const limit = 1.5;
var x, y;
clock c;
mode decay { flow x' = -x, y' = -y; invariant c <= 2; jump left when c >= 2; }
mode left { flow x' = -y, y' = 2 * x; jump right; }
mode right { flow x' = y, y' = -2 * x; jump left; }
init decay where x in [9, 10] and y in [-1, 1] and c == 0;
assert near: at decay or x <= limit;
