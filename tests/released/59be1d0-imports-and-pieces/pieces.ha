// Modes with several pieces, so that the proof numbers passages and the run takes some.
clock t;
var x;
discrete k;
mode m {
  flow x' = 1 - x;
  invariant t < 1 or x > 0.5 or k != 1;
  urgent jump n when t >= 2 and x > 0.6;
}
mode n { flow x' = 0; }
init m where t == 0 and x == 0 and k == 1;
assert low: x <= 1;
forbid arrives: at n;
