// A ball that is thrown up or down, and must stay below a ceiling.
var h, v;
mode air { flow h' = v, v' = -9.81; invariant h >= 0; jump air when h == 0 and v < 0 do v := -0.75 * v; }
init air where h == 5 and v == 0;
forbid ceiling: h >= 11;
