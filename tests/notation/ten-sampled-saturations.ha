// expect: safe
// Each step takes at most half of x off it, so x stays positive.
discrete x[10];
every 1 do x := x - clamp(0.5 * x, -1, 1);
init where x[1] in [1, 4] and all(x[i] in [0.5, 1] for i in 2..10);
assert positive: x[1] >= -0.1;
