// An electro-mechanical brake under a sampled PI controller with jitter, whose current decays at an uncertain rate.
// It does not touch the disk within 0.1 s, which is the instance BRKNP01 of the ARCH competition.
const L = 0.001, K = 0.02, friction = 0.1, gear = 113.1167;
const KP = 10000, KI = 1000, disk = 0.05, period = 1e-4, early = 1e-8, late = 1e-7;
param decay in [501, 507];
var I, x;
discrete xe, xc;
clock T;
mode run {
  flow I' = (KP * xe + KI * xc) / L - decay * I;
  flow x' = K / (gear * friction) * I;
  invariant T <= period + late;
  jump run when T >= period - early do xe := disk - x, xc := xc + period * (disk - x), T := T - period;
}
init run where I == 0 and x == 0 and xe == 0 and xc == 0 and T == 0;
forbid contact: x >= disk;
