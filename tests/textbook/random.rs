//! Random plants of the kinds that textbooks treat, each with units and a time scale of its own, and with an
//! oracle that shares no code with the product. The campaign and the benchmarks both use them.
//!
//! A plant is drawn in the variables `x0, x1, …`, which are of size one. Its model declares them in other units.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

type Matrix = Vec<Vec<f64>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// One stable flow with a bounded input.
    Disturbed,
    /// The same, with a limit that applies only after the transient.
    Settling,
    /// State feedback through an actuator with a limit.
    Saturated,
    /// A chain of lags under a relay with hysteresis.
    Relay,
    /// Free switching between two flows that both shrink the norm.
    Switched,
    /// A chain of masses and springs with no damping, of which the first hits a wall.
    Elastic,
    /// A stone that skips ever lower.
    Skipping,
}

pub const KINDS: [Kind; 7] = [
    Kind::Disturbed,
    Kind::Settling,
    Kind::Saturated,
    Kind::Relay,
    Kind::Switched,
    Kind::Elastic,
    Kind::Skipping,
];

/// The oracle's Runge-Kutta step. No rate is much above ten.
const STEP: f64 = 1.0 / 512.0;
/// The slowest decay is 0.1, so this many steps are twelve of its time constants.
const STEPS: usize = 120 * 512;
/// The time from which the limit of a settling plant applies.
const SETTLED: f64 = 20.0;
/// Half the width of the initial box.
const SPREAD: f64 = 0.05;

pub struct Plant {
    /// The model, but for its constant `limit`.
    text: String,
    /// A run brings `x0` this high, to the oracle's accuracy.
    pub reached: f64,
    /// No run brings it higher: by an energy where there is one, and otherwise as far as the oracle finds.
    pub ceiling: f64,
}

impl Plant {
    /// `size` is the number of variables, or else from two to five.
    pub fn random(kind: Kind, seed: u64, size: Option<usize>) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed * 8 + kind as u64);
        loop {
            let size = size.unwrap_or_else(|| random.random_range(2..=5));
            let size = if kind == Kind::Skipping {
                4
            } else {
                size + usize::from(kind == Kind::Elastic) * (size % 2)
            };
            let plant = Drawing::new(&mut random, size).plant(kind);
            // A limit that the start itself breaks would be too easy.
            if plant.reached > 2.0 * SPREAD {
                return plant;
            }
        }
    }

    /// The model, which asserts that `x0` is at most the constant `limit`.
    pub fn model(&self, limit: f64) -> String {
        format!("const limit = {limit:e};\n{}", self.text)
    }

    /// The formula for the states that the assertion is about, unless it is about all.
    pub fn filter(&self) -> Option<String> {
        let (excuse, _) = self.text.rsplit_once("assert low: ")?.1.rsplit_once(" or ")?;
        Some(format!("not ({excuse})"))
    }
}

struct Drawing<'a> {
    random: &'a mut Xoshiro256PlusPlus,
    /// The middle of the initial box.
    middle: Vec<f64>,
    /// The power of ten that is the unit of each variable, and that of the rates.
    units: Vec<i32>,
    pace: i32,
}

impl<'a> Drawing<'a> {
    fn new(random: &'a mut Xoshiro256PlusPlus, size: usize) -> Self {
        let units = (0..size).map(|_| random.random_range(-3..=3)).collect();
        let pace = random.random_range(-2..=4);
        let mut drawing = Self { random, middle: vec![0.0; size], units, pace };
        drawing.middle = drawing.vector(1.0);
        drawing.middle[0] = 0.0;
        drawing
    }

    /// A number of hundredths, which is exact as typed.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        (100.0 * self.random.random_range(low..high)).round() / 100.0
    }

    fn vector(&mut self, size: f64) -> Vec<f64> {
        (0..self.middle.len()).map(|_| self.between(-size, size)).collect()
    }

    /// A skew-symmetric matrix less a positive diagonal, along whose flow the norm falls.
    fn dissipative(&mut self) -> Matrix {
        let n = self.middle.len();
        let mut rates = vec![vec![0.0; n]; n];
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let entry = if i == j { self.between(0.1, 1.0) } else { self.between(-2.0, 2.0) };
            rates[j][i] = entry;
            rates[i][j] = -entry;
        }
        rates
    }

    fn plant(mut self, kind: Kind) -> Plant {
        match kind {
            Kind::Disturbed => self.disturbed(0.0),
            Kind::Settling => self.disturbed(SETTLED),
            Kind::Saturated => self.saturated(),
            Kind::Relay => self.relay(),
            Kind::Switched => self.switched(),
            Kind::Elastic => self.elastic(),
            Kind::Skipping => self.skipping(),
        }
    }

    /// The worst case is the support function of the start and the input in the direction of the costate.
    fn disturbed(&mut self, after: f64) -> Plant {
        let rates = self.dissipative();
        let gains = self.vector(0.2);
        let transposed: Matrix = (0..rates.len()).map(|j| rates.iter().map(|row| row[j]).collect()).collect();
        let mut costate: Vec<_> = (0..rates.len()).map(|i| f64::from(i == 0)).collect();
        let mut pushed = 0.0;
        let mut reached = f64::MIN;
        for step in 1..STEPS {
            let next = advance(&costate, |row| times(&transposed, row));
            pushed += 0.5 * STEP * (dot(&costate, &gains) + dot(&next, &gains)).abs();
            costate = next;
            if step as f64 * STEP >= after {
                let spread = SPREAD * costate.iter().map(|entry| entry.abs()).sum::<f64>();
                reached = reached.max(dot(&costate, &self.middle) + spread + pushed);
            }
        }
        let clock = if after > 0.0 { "clock t;\n" } else { "" };
        let body = format!("{clock}input w in [-1, 1];\nmode a {{ {} }}\n", self.flow(&rates, &gains, "w"));
        let text = match after > 0.0 {
            true => self.text(&body, &["a where t == 0 and"], &format!("t * 1e{} < {after} or ", self.pace)),
            false => self.text(&body, &["a where"], ""),
        };
        Plant { text, reached, ceiling: reached }
    }

    fn saturated(&mut self) -> Plant {
        let rates = self.dissipative();
        let gains = self.vector(1.5);
        let most = self.between(0.1, 0.4);
        let velocity = |x: &[f64]| driven(&rates, x, &gains, (-dot(&gains, x)).clamp(-most, most));
        let reached = self.highest(|x, _| *x = advance(x, velocity));
        let [linear, high, low] = ["u", "most", "(-most)"].map(|drive| self.flow(&rates, &gains, drive));
        let body = format!(
            "const most = {most};\nlet u = -({});\n\
             mode a {{ {linear} invariant u in [-most, most]; jump b when u >= most; jump c when u <= -most; }}\n\
             mode b {{ {high} invariant u >= most; jump a when u <= most; }}\n\
             mode c {{ {low} invariant u <= -most; jump a when u >= -most; }}\n",
            sum(&gains)
        );
        Plant { text: self.text(&body, &["a where", "b where", "c where"], ""), reached, ceiling: reached }
    }

    fn relay(&mut self) -> Plant {
        let n = self.middle.len();
        self.middle = vec![-0.5; n];
        let speeds: Vec<_> = (0..n).map(|_| self.between(1.0, 8.0)).collect();
        let entry = |i: usize, j: usize| speeds[i] * (f64::from(j == i + 1) - f64::from(j == i));
        let rates: Matrix = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
        let gains: Vec<_> = (0..n).map(|i| entry(i, n)).collect();
        let band = self.between(0.02, 0.2);
        let reached = self.highest(|x, sign| {
            let next = advance(x, |x| driven(&rates, x, &gains, *sign));
            // The part of the step after the crossing is taken again, with the other sign.
            let late = ((*sign * next[0] - band) / (*sign * (next[0] - x[0]))).clamp(0.0, 1.0);
            let drive = if *sign * next[0] > band { *sign * (1.0 - 2.0 * late) } else { *sign };
            *x = advance(x, |x| driven(&rates, x, &gains, drive));
            *sign *= if *sign * next[0] > band { -1.0 } else { 1.0 };
        });
        let [on, off] = ["1", "(-1)"].map(|drive| self.flow(&rates, &gains, drive));
        let body = format!(
            "mode a {{ {on} invariant x0 <= {band}; jump b when x0 >= {band}; }}\n\
             mode b {{ {off} invariant x0 >= -{band}; jump a when x0 <= -{band}; }}\n"
        );
        Plant { text: self.text(&body, &["a where"], ""), reached, ceiling: reached }
    }

    /// The oracle's runs take whichever flow raises `x0` faster.
    fn switched(&mut self) -> Plant {
        let flows = [self.dissipative(), self.dissipative()];
        let reached = self.highest(|x, _| {
            let rates = &flows[usize::from(dot(&flows[1][0], x) > dot(&flows[0][0], x))];
            *x = advance(x, |x| times(rates, x));
        });
        let [first, second] = flows.map(|rates| self.flow(&rates, &[], ""));
        let body = format!("mode a {{ {first} jump b; }}\nmode b {{ {second} jump a; }}\n");
        let ceiling = self.middle.iter().map(|x| (x.abs() + SPREAD).powi(2)).sum::<f64>().sqrt();
        Plant { text: self.text(&body, &["a where"], ""), reached, ceiling }
    }

    /// The positions come first. A spring ties each mass to the one before, and the first to the ground.
    fn elastic(&mut self) -> Plant {
        let masses = self.middle.len() / 2;
        let springs: Vec<_> = (0..masses).map(|_| f64::from(self.random.random_range(1..=5))).collect();
        let mut rates = vec![vec![0.0; 2 * masses]; 2 * masses];
        let mut energy = 0.0;
        for (i, spring) in springs.iter().enumerate() {
            rates[i][masses + i] = 1.0;
            rates[masses + i][i] -= spring;
            if i > 0 {
                rates[masses + i][i - 1] += spring;
                rates[masses + i - 1][i] += spring;
                rates[masses + i - 1][i - 1] -= spring;
            }
            let stretch =
                if i > 0 { (self.middle[i] - self.middle[i - 1]).abs() + 2.0 * SPREAD } else { SPREAD };
            energy += spring * stretch.powi(2) + (self.middle[masses + i].abs() + SPREAD).powi(2);
        }
        let mut steps = 0;
        let reached = self.highest(|x, _| {
            // Impacts magnify errors, so each run is followed only for a short time.
            steps = (steps + 1) % STEPS;
            if steps < 4 * 512 {
                *x = advance(x, |x| times(&rates, x));
                let depth = -0.1 - x[0];
                if depth > 0.0 {
                    x[0] += 2.0 * depth;
                    x[masses] = x[masses].abs();
                }
            }
        });
        let body = format!(
            "mode a {{ {} invariant x0 >= -0.1; jump a when x0 == -0.1 and x{masses} < 0 do y{masses} := -y{masses}; }}\n",
            self.flow(&rates, &[], "")
        );
        Plant { text: self.text(&body, &["a where"], ""), reached, ceiling: (energy / springs[0]).sqrt() }
    }

    /// The state is the distance, the height and their rates, and gravity is one. The hops after the first form
    /// a geometric series.
    fn skipping(&mut self) -> Plant {
        self.middle = vec![0.0, self.between(0.1, 1.0), self.between(0.5, 2.0), self.between(0.5, 2.0)];
        let [grip, bounce] = [(); 2].map(|()| self.between(0.4, 0.9));
        let [distance, height, forward, upward] = [0, 1, 2, 3].map(|i| self.middle[i] + SPREAD);
        let impact = (upward.powi(2) + 2.0 * height).sqrt();
        let hops = 2.0 * impact * grip * bounce / (1.0 - grip * bounce);
        let reached = distance + forward * (upward + impact + hops);
        let rates: Matrix = (0..4).map(|i| (0..4).map(|j| f64::from(j == i + 2)).collect()).collect();
        let body = format!(
            "mode a {{ {} invariant x1 >= 0; jump a when x1 == 0 and x3 < 0 do y2 := {grip} * y2, y3 := -{bounce} * y3; }}\n",
            self.flow(&rates, &[0.0, 0.0, 0.0, -1.0], "1")
        );
        Plant { text: self.text(&body, &["a where"], ""), reached, ceiling: reached }
    }

    /// The highest `x0` on the runs from up to 32 corners of the start. `step` also has a sign to itself.
    fn highest(&self, mut step: impl FnMut(&mut Vec<f64>, &mut f64)) -> f64 {
        let mut highest = f64::MIN;
        for corner in 0..1 << self.middle.len().min(5) {
            let side =
                |(i, x): (usize, &f64)| x + if (corner >> (i % 5)) & 1 == 1 { SPREAD } else { -SPREAD };
            let mut state: Vec<_> = self.middle.iter().enumerate().map(side).collect();
            let mut sign = 1.0;
            for _ in 0..STEPS {
                step(&mut state, &mut sign);
                highest = highest.max(state[0]);
            }
        }
        highest
    }

    fn flow(&self, rates: &Matrix, gains: &[f64], drive: &str) -> String {
        let rate = |(i, row): (usize, &Vec<f64>)| {
            let driven = gains.get(i).map_or(String::new(), |gain| format!(" + {gain} * {drive}"));
            format!("y{i}' = 1e{} * ({}{driven})", self.units[i] + self.pace, sum(row))
        };
        format!("flow {};", Vec::from_iter(rates.iter().enumerate().map(rate)).join(",\n  "))
    }

    /// `starts` each name a mode, and `excuse` is a condition under which the limit does not apply.
    fn text(&self, body: &str, starts: &[&str], excuse: &str) -> String {
        let declare = |(i, unit): (usize, &i32)| format!("var y{i}; let x{i} = y{i} / 1e{unit};\n");
        let range = |(i, x): (usize, &f64)| format!("x{i} in [{:.2}, {:.2}]", x - SPREAD, x + SPREAD);
        let ranges = Vec::from_iter(self.middle.iter().enumerate().map(range)).join(" and ");
        format!(
            "{}{body}{}assert low: {excuse}x0 <= limit;\n",
            String::from_iter(self.units.iter().enumerate().map(declare)),
            String::from_iter(starts.iter().map(|start| format!("init {start} {ranges};\n"))),
        )
    }
}

fn sum(row: &[f64]) -> String {
    Vec::from_iter(row.iter().enumerate().map(|(j, factor)| format!("{factor} * x{j}"))).join(" + ")
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn times(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    matrix.iter().map(|row| dot(row, x)).collect()
}

fn driven(rates: &Matrix, x: &[f64], gains: &[f64], drive: f64) -> Vec<f64> {
    rates.iter().zip(gains).map(|(row, gain)| dot(row, x) + gain * drive).collect()
}

/// One Runge-Kutta step.
fn advance(x: &[f64], velocity: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let ahead = |k: &[f64], share: f64| Vec::from_iter(x.iter().zip(k).map(|(x, k)| x + share * STEP * k));
    let a = velocity(x);
    let b = velocity(&ahead(&a, 0.5));
    let c = velocity(&ahead(&b, 0.5));
    let d = velocity(&ahead(&c, 1.0));
    (0..x.len()).map(|i| x[i] + STEP / 6.0 * (a[i] + 2.0 * (b[i] + c[i]) + d[i])).collect()
}
