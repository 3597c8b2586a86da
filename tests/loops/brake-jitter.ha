// expect: safe
// An electro-mechanical brake under a sampled PI controller. Each sample falls near its multiple of the period.
// Without jitter the exact sampled map peaks at x = 0.05014, and takes 100,000 periods for each time constant.
const L = 0.001, R = 0.5, K = 0.02, friction = 0.1, gear = 113.1167;
const KP = 10000, KI = 1000, disk = 0.05, period = 1e-4, early = 1e-8, late = 1e-7, limit = 0.055;
var I, x;
discrete xe, xc;
clock T;
mode run {
  flow I' = (KP * xe + KI * xc) / L - (R + K * K / friction) / L * I, x' = K / (gear * friction) * I;
  invariant T <= period + late;
  jump run when T >= period - early do xe := disk - x, xc := xc + period * (disk - x), T := T - period;
}
init run where I == 0 and x == 0 and xe == 0 and xc == 0 and T == 0;
forbid contact: x >= limit;
