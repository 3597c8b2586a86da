// A run breaks the limit 4.999.
// The energy 9.81·h + v²/2 never changes, so the ball comes back to exactly the height 5.
const limit = 5;
var h, v;
mode air {
  flow h' = v, v' = -9.81;
  invariant h >= 0;
  jump air when h == 0 and v < 0 do v := -v;
}
init air where h in [4, 5] and v == 0;
assert low: h <= limit;
