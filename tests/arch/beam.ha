// A damped bar that is clamped at one end and pulled at the other, as a chain of masses. It is the
// clamped beam of ARCH-COMP. Verify it with `--horizon 0.01`, and choose the size with `--set nodes=N`.
//
// The force is unknown but fixed. With `--set varying=1` it may change at any time, and the top speed
// at 70% of the length rises from about 71.6 to about 73.8.
const nodes = 100, varying = 0, limit = 72.32;
const length = 200 / nodes, mass = 7.3e-4 * length, stiffness = 30e6 / length;
const a = 1e-6, b = 1e-6;   // the damping is a times the stiffness, plus b times the mass

var u[nodes], v[nodes];
param fixed in [9900, 10100];
input changing in [9900, 10100];

let force() = changing if varying == 1 else fixed;
let shift(i) = 0 if i == 0 else u[i] + a * v[i];
let tension(i) = force() if i == nodes else stiffness * (shift(i + 1) - shift(i));

mode run {
  for i in 1..nodes {
    // The last node has half the mass.
    flow u[i]' = v[i], v[i]' = (tension(i) - tension(i - 1)) / (mass / 2 if i == nodes else mass) - b * v[i];
  }
}

init run where all(u[i] == 0 and v[i] == 0 for i in 1..nodes);
forbid fast: v[7 * nodes / 10] >= limit;
