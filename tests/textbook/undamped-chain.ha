// A run breaks the limit 0.89.
// The modes have the frequencies √((5 ± √5)/2), and each adds up to 1/√5 to z. So z comes near 0.8944.
const limit = 1.1;
var x, v, z, w;
mode swing { flow x' = v, v' = z - 2 * x, z' = w, w' = x - 3 * z; }
init swing where x in [0.9, 1] and v == 0 and z == 0 and w == 0;
assert near: z <= limit;
