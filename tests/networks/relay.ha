// Stations in a ring. Each counts up in twos by itself, and by one when its neighbour signals. A station signals only
// after `patience`, and must act by time 5. So the counts stay even exactly if the patience is above 5.
const stations = 3, patience = 6;

label signal[stations];

automaton Station(id) {
  var x;
  for k in 0..5 {
    mode count[k] {
      flow x' = 1;
      invariant x <= 5;
      jump count[k + 2 if k < 4 else k - 4] when x >= 1 do x := 0;
      jump count[k] sync signal[id] when x >= patience;
      jump count[k + 1 if k < 5 else 0] sync signal[stations if id == 1 else id - 1] do x := 0;
    }
  }
  init count[0] where x == 0;
}

for i in 1..stations {
  instance s[i] = Station(i);
}

forbid odd: at s[stations].count[5];
