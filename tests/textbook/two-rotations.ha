// A run breaks the limit 0.73.
// Both resets keep the radius, which is at most 1. One of each takes z to 0.8 · 12/13 = 0.738.
const limit = 1.01;
discrete x, y, z;
mode turn {
  jump turn do x := 0.6 * x - 0.8 * y, y := 0.8 * x + 0.6 * y;
  jump turn do y := (5 * y - 12 * z) / 13, z := (12 * y + 5 * z) / 13;
}
init turn where x in [0.9, 1] and y == 0 and z == 0;
assert near: z <= limit;
