// expect: safe
// The guard and the reset read one value of the noise, so what is stored is at least 1.
clock t;
discrete seen;
input noise in [-1, 1];
mode wait { jump done when t + noise >= 1 do seen := t + noise; }
mode done { }
init wait where t == 0 and seen == 5;
assert consistent: seen >= 1;
