// A block on a spring, with Coulomb friction. Each half swing loses 2 * friction of its amplitude, so
// the block turns at -1.4 and 0.8, and sticks at -0.2.
const friction = 0.3;
var q;

flow q'' + q = -friction * sign(q');

init where q == 2 and q' == 0;

assert swing: q >= -1.45;
