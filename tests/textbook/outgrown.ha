// A run breaks the limit -1.01.
// x is at least 2·e²ᵗ, and the radius of (y, z) is at most e^(t/4). So y − x is largest at the start, where it is −1.
const limit = 3;
var x, y, z;
mode grow { flow x' = 2 * x, y' = y / 4 - 5 * z, z' = 5 * y + z / 4; }
init grow where x in [2, 4] and y == 1 and z == 0;
assert behind: y - x <= limit;
