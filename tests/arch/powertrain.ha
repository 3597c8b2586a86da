// A powertrain with backlash, which brakes for 0.2 s and then speeds up. It must cross the backlash once: never turn
// back at an edge, and be across by time 2. The start is a segment of steady states, `scale` times the full one.
const masses = 2, scale = 0.05;
const gap = 0.03, lag = 0.1, ratio = 12, gain = 0.5, load = -300;
const ks = 1e4, ki = 1e5, bl = 5.6, bi = 1, Jl = 140, Jm = 0.3, Ji = 100;

var twist, torque, aim, wanted, wheel, speed, engine, angle[masses], spin[masses], t;

// The torque that a mass passes on to the next one, or to the wheel.
let passed(k) = ki * (angle[k] - (wheel if k == masses else angle[k + 1]));
let pull(shaft) = (torque - shaft / ratio) / Jm;
let control(shaft, demand) =
  gain * (ratio * wanted - engine + ratio * demand - pull(shaft) + ratio * (aim - twist - angle[1]));

// The phases are braking, and then behind the backlash, within it and ahead of it.
for p in 1..4 {
  mode phase[p] {
    const demand = -5 if p == 1 else 5, grip = 0 if p == 3 else ks, edge = gap if p == 4 else -gap;
    flow twist' = engine / ratio - spin[1], engine' = pull(grip * (twist - edge));
    flow torque' = (control(grip * (twist - edge), demand) - torque) / lag;
    flow aim' = wanted, wanted' = demand, t' = 1;
    flow wheel' = speed, speed' = (passed(masses) - bl * speed) / Jl;
    for k in 1..masses {
      flow angle[k]' = spin[k];
      flow spin[k]' = ((grip * (twist - edge) if k == 1 else passed(k - 1)) - passed(k) - bi * spin[k]) / Ji;
    }
    if p == 1 { invariant t <= 0.2; jump phase[2] when t >= 0.2; }
    if p == 2 { invariant twist <= -gap; jump phase[3] when twist >= -gap; }
    if p == 3 { invariant -gap <= twist <= gap; jump phase[4] when twist >= gap; }
    if p == 4 { invariant twist >= gap; }
  }
}

let drag() = bl * wanted + load;
init phase[1] where wanted in [30 - 10 * scale, 30 + 10 * scale] and aim == 0 and wheel == 0 and t == 0
  and twist == drag() / ks - gap and torque == drag() / ratio and speed == wanted and engine == ratio * wanted
  and all(angle[k] == drag() / ki and spin[k] == wanted for k in 1..masses);

forbid rattle: at phase[1] and twist >= -gap
  or at phase[3] and twist <= -gap and engine <= ratio * spin[1]
  or at phase[4] and twist <= gap and engine <= ratio * spin[1]
  or not at phase[4] and t >= 2;
