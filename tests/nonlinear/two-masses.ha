// worst: 0.790969
// Two masses on springs, with three 10% tolerances. The worst case is from simulating corners and samples.
const limit = 0.87007;
param m in [0.9, 1.1];
param k in [3.6, 4.4];
param k2 in [1.8, 2.2];
var p, vp, q, vq;
mode run {
  flow p' = vp;
  flow vp' = (1 - k * (p - q) - 0.6 * vp) / m;
  flow q' = vq;
  flow vq' = k * (p - q) - k2 * q - 0.5 * vq;
}
init run where p == 0 and vp == 0 and q == 0 and vq == 0;
output y = q;
assert low: y <= limit;
