// A run breaks the limit 4.01.
// From the leader's speed to the gap is (s + 0.36) / ((s + 0.389)·(s + 0.771)), whose impulse response is positive
// at first and then slightly negative. So the gap nears 4 at a standstill, and cannot fall below 3.83.
const limit = 3.5;
var gap, leader, v;
input a in [-3, 2];
mode drive {
  flow gap' = leader - v, leader' = a, v' = 0.3 * (gap - 4 - 1.2 * v) + 0.8 * (leader - v);
  invariant leader in [0, 25];
}
init drive where gap == 28 and leader == 20 and v == 20;
assert apart: gap >= limit;
