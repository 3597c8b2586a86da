// A series RLC circuit of 5% parts, switched on to 5 V. How far does the capacitor's voltage overshoot?
param R in [22 * 0.95, 22 * 1.05];
param L in [0.95e-3, 1.05e-3];
param C in [0.95e-6, 1.05e-6];
const limit = 6.95;
var i, v;

flow L * i' == 5 - R * i - v;
flow C * v' == i;

init where i == 0 and v == 0;
assert overshoot: v <= limit;
