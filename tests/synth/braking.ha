// A driver reacts, and the brake builds up, before it works fully.
const react = 1, build = 0.5;
var x, v;
clock c;
mode reacting { flow x' = v, v' = 0; invariant c <= react; jump building when c >= react do c := 0; }
mode building { flow x' = v, v' = -3; invariant c <= build; jump braking when c >= build; }
mode braking { flow x' = v, v' = -8; invariant v >= 0; }
init reacting where x == 0 and v == 20 and c == 0;
assert stops: x <= 50;
