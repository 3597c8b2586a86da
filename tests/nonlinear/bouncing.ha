// worst: 9.9
// Without drag, a ball that falls 5 m lands at 9.9 m/s, and drag takes less than 1% of that.
const limit = 10.9;
param kept in [0.7, 0.8];
var h, v;
mode air {
  flow h' = v, v' = -9.81 - 0.001 * v * abs(v);
  invariant h >= 0;
  jump air when h == 0 and v < 0 do v := -kept * v;
}
init air where h in [4.9, 5] and v == 0;
assert slow: -v <= limit;
