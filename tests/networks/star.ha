// Fischer's protocol, with the lock as an automaton that has a location for each process. Writing takes at most
// 1 / 1.1, and the wait at least `wait` / 2.3. So it is safe exactly if `wait` is at least 2.3 / 1.1.
const processes = 3, wait = 3;

label look[processes], write[processes], enter[processes], retry[processes], leave[processes];

automaton Process(id) {
  var x;
  mode idle { flow x' in [1.1, 2.3]; jump request sync look[id] do x := 0; }
  mode request { flow x' in [1.1, 2.3]; invariant x <= 1; jump waiting sync write[id] do x := 0; }
  mode waiting {
    flow x' in [1.1, 2.3];
    jump critical sync enter[id] when x > wait;
    jump idle sync retry[id] when x > wait;
  }
  mode critical { flow x' in [1.1, 2.3]; jump idle sync leave[id]; }
  init idle where x == 0;
}

for i in 1..processes {
  instance p[i] = Process(i);
}

automaton lock {
  for owner in 0..processes {
    mode held[owner] {
      for i in 1..processes {
        jump held[i] sync write[i];
        jump held[0] sync leave[i];
        if owner == 0 { jump held[0] sync look[i]; }
        if owner == i { jump held[i] sync enter[i]; }
        if owner != i { jump held[owner] sync retry[i]; }
      }
    }
  }
  init held[0];
}

forbid collision: at p[1].critical and at p[2].critical;
