// Two tanks with Torricelli outflow and a relay pump. True max h1 is 0.809 m.
const d = 0.14, A = pi * d^2 / 4, Q = 2.5e-4, c12 = 2.5e-4, c2 = 2.3e-4;
var h1, h2;
let q12 = c12 * sqrt(h1 - h2);
let q2 = c2 * sqrt(h2);
mode on { flow h1' = (Q - q12) / A, h2' = (q12 - q2) / A; invariant h2 <= 0.35; jump off when h2 >= 0.35; }
mode off { flow h1' = -q12 / A, h2' = (q12 - q2) / A; invariant h2 >= 0.30; jump on when h2 <= 0.30; }
init on where h1 in [0.4, 0.5] and h2 in [0.3, 0.35];
assert no_overflow: h1 <= 0.89;
