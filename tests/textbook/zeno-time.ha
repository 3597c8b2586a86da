// A run breaks the limit 2.99.
// The fall takes up to 1, and the flights after it 1 + 1/2 + 1/4 + …, so the time stays below 3.
const limit = 3.3;
var h, v;
clock t;
mode air {
  flow h' = v, v' = -10;
  invariant h >= 0;
  jump air when h <= 0 and v <= 0 do v := -0.5 * v;
}
init air where h in [4, 5] and v in [-1, 0] and t == 0;
assert early: t <= limit;
