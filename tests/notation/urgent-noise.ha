// expect: safe
// The reading is at most 0.5 low, so heating ends by 22.5.
var temp;
input noise in [-0.5, 0.5];
mode heat { flow temp' = 30 - temp; urgent jump cool when temp + noise >= 22; }
mode cool { flow temp' = 10 - temp; urgent jump heat when temp + noise <= 18; }
init heat where temp == 20;
assert comfort: temp in [17.4, 22.6];
