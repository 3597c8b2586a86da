// expect: safe
// The first bounce reaches 0.64 * 10, and the later ones less.
var h;
mode air { flow h'' = -9.81; invariant h >= 0; jump bounced when h == 0 and h' < 0 do h' := -0.8 * h'; }
mode bounced { flow h'' = -9.81; invariant h >= 0; jump bounced when h == 0 and h' < 0 do h' := -0.8 * h'; }
init air where h == 10 and h' == 0;
assert lower: at bounced => h <= 6.5;
