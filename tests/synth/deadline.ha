// Two delays that must together meet a deadline.
param a in [0, 40], b in [0, 40];
clock c, total;
mode first { invariant c <= a; jump second when c == a do c := 0; }
mode second { invariant c <= b; }
init first where c == 0 and total == 0;
assert in_time: total <= 50;
