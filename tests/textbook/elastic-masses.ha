// A run breaks the limit 1.99.
// Masses of 1 and 3 on springs collide elastically. 2·a² + va² + (b − 1)² + 3·vb² stays at 8, so a ≥ −2.
const limit = 2.05;
var a, va, b, vb;
mode swing {
  flow a' = va, va' = -2 * a, b' = vb, vb' = (1 - b) / 3;
  invariant b >= a;
  jump swing when b == a and va > vb do va := (3 * vb - va) / 2, vb := (va + vb) / 2;
}
init swing where a == -2 and va == 0 and b == 1 and vb == 0;
assert near: a >= -limit;
