//! Random digital control loops, each with units and a time scale of its own, and an oracle for their worst case that
//! shares no code with the product. The campaign and the benchmarks both use them.
//!
//! The state is `(x₁, …, xₙ, u, next, 1)`, where `next` is a command that is not yet applied. The output is `x₁`.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

type Matrix = Vec<Vec<f64>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Sampled,
    /// Each period is up to 20% longer.
    Jittered,
    Modulated,
    /// In discrete time.
    Stepped,
    /// Each sample is within 10% of a period of its place on a fixed grid.
    Offset,
    /// The command is applied after 20% to 40% of the period.
    Delayed,
    /// Any deadline may be missed, but not two in a row.
    Missed,
    /// The command is computed with one period, and applied with another.
    Rates,
}

pub const KINDS: [Kind; 8] = [
    Kind::Sampled,
    Kind::Jittered,
    Kind::Modulated,
    Kind::Stepped,
    Kind::Offset,
    Kind::Delayed,
    Kind::Missed,
    Kind::Rates,
];

/// The parts of a wait. The disturbance is constant in each, so that the oracle's runs are real ones.
const PARTS: usize = 4;
/// A loop that takes more periods than this to settle is drawn again.
const MAX_PERIODS: usize = 20_000;

fn matrix(size: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
}

fn identity(size: usize) -> Matrix {
    matrix(size, |i, j| f64::from(i == j))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn pulled(row: &[f64], matrix: &Matrix) -> Vec<f64> {
    (0..matrix[0].len())
        .map(|j| row.iter().zip(matrix).map(|(factor, other)| factor * other[j]).sum())
        .collect()
}

fn product(left: &Matrix, right: &Matrix) -> Matrix {
    left.iter().map(|row| pulled(row, right)).collect()
}

/// The series of `exp(A·t)`, which converges fast since every step here is short against the eigenvalues.
fn exponential(rates: &Matrix, time: f64) -> Matrix {
    (1..30).rev().fold(identity(rates.len()), |inner, k| {
        let outer = product(rates, &inner);
        matrix(rates.len(), |i, j| f64::from(i == j) + outer[i][j] * time / f64::from(k))
    })
}

/// The number as it is typed.
fn typed(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap()
}

/// The map from `z` to `matrix·z + gain·w`, with `|w| ≤ 1`.
#[derive(Clone)]
struct Stage {
    matrix: Matrix,
    gain: Vec<f64>,
}

pub struct Loop {
    kind: Kind,
    size: usize,
    /// The plant's rows over the state and then the disturbance: its flow, or its step in discrete time.
    plant: Matrix,
    /// The controller's gains on the plant's variables.
    gains: Vec<f64>,
    period: f64,
    start: Vec<[f64; 2]>,
    /// The largest output of the regular schedules. A run reaches it.
    pub worst: f64,
}

impl Loop {
    /// `size` is the number of the plant's variables, or else from two to four.
    pub fn random(kind: Kind, seed: u64, size: Option<usize>) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed * 8 + kind as u64);
        loop {
            let size = size.unwrap_or_else(|| random.random_range(2..=4));
            let mut drawn = Self::draw(kind, size, &mut random);
            let worst = [false, true].map(|choice| drawn.peak(&drawn.schedule(2, || choice), MAX_PERIODS));
            if let [Some(first), Some(second)] = worst
                && first.max(second) > 1.5 * drawn.start[0][1]
            {
                drawn.worst = first.max(second);
                return drawn;
            }
        }
    }

    fn draw(kind: Kind, n: usize, random: &mut Xoshiro256PlusPlus) -> Self {
        let mut between = |low: f64, high: f64| random.random_range(low..high);
        let mut rates = vec![vec![0.0; n]; n];
        let has_feedback = !matches!(kind, Kind::Modulated | Kind::Stepped);
        let mut done = usize::from(has_feedback && between(0.0, 1.0) < 0.5);
        while done < n {
            let speed = 10f64.powf(between(0.0, 0.7));
            let damping = between(0.05, 0.8);
            rates[done][done] = -speed;
            if done + 1 < n && between(0.0, 1.0) < 0.6 {
                rates[done][done] *= damping;
                rates[done + 1][done + 1] = rates[done][done];
                rates[done][done + 1] = speed * (1.0 - damping * damping).sqrt();
                rates[done + 1][done] = -rates[done][done + 1];
                done += 1;
            }
            done += 1;
        }
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let (sin, cos) = between(0.0, 6.3).sin_cos();
            let mut turn = identity(n);
            [turn[i][i], turn[i][j], turn[j][i], turn[j][j]] = [cos, -sin, sin, cos];
            rates = product(&product(&turn, &rates), &matrix(n, |a, b| turn[b][a]));
        }
        let period = 10f64.powf(between(-2.3, -1.0));
        let row =
            |rates: &Vec<f64>| [&rates[..], &[between(-1.5, 1.5), 0.0, 0.0, between(-0.08, 0.08)]].concat();
        let mut plant: Matrix = rates.iter().map(row).chain(vec![vec![0.0; n + 4]; 4]).collect();
        let gains = if has_feedback { regulator(&exponential(&plant, period), n) } else { vec![0.0; n] };
        let mut pace = 10f64.powf(between(-2.0, 4.0));
        if kind == Kind::Stepped {
            plant = exponential(&plant, 4.0 * period);
            pace = 1.0;
        }
        let units: Vec<_> =
            (0..n + 4).map(|i| if i < n { 10f64.powf(between(-3.0, 3.0)) } else { 1.0 }).collect();
        let range = |i: usize| {
            let middle = if i == 0 { 0.0 } else { between(-1.5, 1.5) };
            [middle - 0.05, middle + 0.05].map(|end| typed(units[i] * end))
        };
        Self {
            kind,
            size: n,
            start: (0..n).map(range).collect(),
            plant: matrix(
                n + 4,
                |i, j| if i < n { typed(pace * plant[i][j] * units[i] / units[j]) } else { 0.0 },
            ),
            gains: (0..n).map(|i| typed(gains[i] / units[i])).collect(),
            period: typed(period / pace),
            worst: f64::NAN,
        }
    }

    /// The model, which asserts that the output is at most the constant `limit`.
    pub fn model(&self, limit: f64) -> String {
        let n = self.size;
        let sum = |row: &[f64]| {
            Vec::from_iter(row[..n].iter().enumerate().map(|(i, c)| format!("{c:e} * x{}", i + 1)))
                .join(" + ")
        };
        let rows = |sign: &str, drive: &str| {
            let row = |(i, row): (usize, &Vec<f64>)| {
                format!("x{}{sign} {} + {:e} * {drive} + {:e} * w", i + 1, sum(row), row[n], row[n + 3])
            };
            Vec::from_iter(self.plant[..n].iter().enumerate().map(row)).join(",\n    ")
        };
        let flow = rows("' =", "u");
        let command = sum(&self.gains);
        let mode = |name: &str, rest: &str| format!("mode {name} {{\n  flow {flow};\n  {rest}\n}}\n");
        let modes = match self.kind {
            Kind::Sampled => {
                mode("run", &format!("invariant c <= T; jump run when c == T do c := 0, u := {command};"))
            }
            Kind::Jittered => mode(
                "run",
                &format!("invariant c <= 1.2 * T; jump run when c >= T do c := 0, u := {command};"),
            ),
            Kind::Offset => mode(
                "run",
                &format!("invariant c <= 1.1 * T; jump run when c >= 0.9 * T do c := c - T, u := {command};"),
            ),
            Kind::Modulated => {
                mode("run", "urgent jump on when c >= 0.7 * T do u := 1;")
                    + &mode("on", "invariant c <= T; jump run when c >= T do c := 0, u := 0;")
            }
            Kind::Stepped => format!(
                "mode run {{\n  invariant c <= 1;\n  jump run when c >= 1 do c := 0, {};\n}}\n",
                rows(" :=", "u")
            ),
            Kind::Delayed => {
                mode("run", "invariant c <= 0.4 * T; jump hold when c >= 0.2 * T do u := next;")
                    + &mode(
                        "hold",
                        &format!("invariant c <= T; jump run when c == T do c := 0, next := {command};"),
                    )
            }
            Kind::Missed => mode(
                "run",
                &format!(
                    "invariant c <= T; jump run when c == T do c := 0, misses := 0, u := {command};\n  jump run when c == T and misses < 1 do c := 0, misses := misses + 1;"
                ),
            ),
            Kind::Rates => mode(
                "run",
                &format!(
                    "invariant c <= T and d <= 1.5 * T; jump run when c == T do c := 0, next := {command};\n  jump run when d == 1.5 * T do d := 0, u := next;"
                ),
            ),
        };
        let names = Vec::from_iter((1..=n).map(|i| format!("x{i}"))).join(", ");
        let ranges = self
            .start
            .iter()
            .enumerate()
            .map(|(i, [low, high])| format!("x{} in [{low:e}, {high:e}] and ", i + 1));
        format!(
            "const T = {:e}, limit = {limit:e};\n{} {names};\ndiscrete u, next, misses;\nclock c, d;\ninput w in [-1, 1];\n{modes}\
             init run where {}u == 0 and next == 0 and misses == 0 and c == 0 and d == 0;\nassert low: x1 <= limit;\n",
            self.period,
            if self.kind == Kind::Stepped { "discrete" } else { "var" },
            String::from_iter(ranges),
        )
    }

    /// A map over the state and the disturbance, as a stage.
    fn stage(&self, map: &Matrix) -> Stage {
        let size = self.size + 3;
        Stage {
            matrix: matrix(size, |i, j| map[i][j]),
            gain: map[..size].iter().map(|row| row[size]).collect(),
        }
    }

    /// The stages of an even number of periods, after which the schedule can begin again. `choose` takes each decision
    /// that the model leaves open.
    fn schedule(&self, periods: usize, mut choose: impl FnMut() -> bool) -> Vec<Stage> {
        let [u, next, one] = [0, 1, 2].map(|k| self.size + k);
        let wait = |share: f64| {
            vec![self.stage(&exponential(&self.plant, share * self.period / PARTS as f64)); PARTS]
        };
        let assign = |variable: usize, value: &dyn Fn(usize) -> f64| {
            vec![
                self.stage(&matrix(one + 2, |i, j| if i == variable { value(j) } else { f64::from(i == j) })),
            ]
        };
        let sample = |variable: usize| assign(variable, &|j| self.gains.get(j).copied().unwrap_or(0.0));
        let apply = || assign(u, &|j| f64::from(j == next));
        let mut offset = 0.0;
        let mut has_missed = false;
        let period = |k: usize| match (self.kind, choose()) {
            (Kind::Sampled, _) => [wait(1.0), sample(u)].concat(),
            (Kind::Jittered, is_late) => [wait(if is_late { 1.2 } else { 1.0 }), sample(u)].concat(),
            (Kind::Offset, is_late) => {
                let new = if k + 1 == periods {
                    0.0
                } else if is_late {
                    0.1
                } else {
                    -0.1
                };
                [wait(1.0 + new - std::mem::replace(&mut offset, new)), sample(u)].concat()
            }
            (Kind::Modulated, _) => {
                [wait(0.7), assign(u, &|j| f64::from(j == one)), wait(0.3), assign(u, &|_| 0.0)].concat()
            }
            (Kind::Stepped, _) => vec![
                self.stage(&matrix(one + 2, |i, j| if i < u { self.plant[i][j] } else { f64::from(i == j) })),
            ],
            (Kind::Delayed, is_late) => {
                let delay = if is_late { 0.4 } else { 0.2 };
                [wait(delay), apply(), wait(1.0 - delay), sample(next)].concat()
            }
            (Kind::Missed, misses) => {
                has_missed = misses && !has_missed && k + 1 < periods;
                [wait(1.0), if has_missed { Vec::new() } else { sample(u) }].concat()
            }
            (Kind::Rates, applies_first) => {
                let last = if applies_first { [apply(), sample(next)] } else { [sample(next), apply()] };
                [
                    wait(1.0),
                    sample(next),
                    wait(0.5),
                    apply(),
                    wait(0.5),
                    sample(next),
                    wait(1.0),
                    last.concat(),
                ]
                .concat()
            }
        };
        (0..periods).flat_map(period).collect()
    }

    /// The largest output while some stages repeat, by the support function. `None` if they are to repeat more than
    /// once, and have not settled by the last lap.
    fn peak(&self, stages: &[Stage], laps: usize) -> Option<f64> {
        let n = self.size;
        let width = |row: &[f64]| {
            self.start
                .iter()
                .zip(row)
                .map(|(range, c)| c.abs() * range[0].abs().max(range[1].abs()))
                .sum::<f64>()
        };
        let mut peak = f64::NEG_INFINITY;
        for end in 0..stages.len() {
            let mut row = identity(n + 3).swap_remove(0);
            let is_settled = (0..laps).any(|lap| {
                for stage in stages[..if lap == 0 { end + 1 } else { stages.len() }].iter().rev() {
                    let pushed = dot(&row, &stage.gain).abs();
                    row = pulled(&row, &stage.matrix);
                    row[n + 2] += pushed;
                }
                let start: f64 =
                    self.start.iter().zip(&row).map(|([low, high], c)| (c * low).max(c * high)).sum();
                peak = peak.max(start + row[n + 2]);
                width(&row) < 1e-4 * self.start[0][1]
            });
            if !is_settled && laps > 1 {
                return None;
            }
        }
        Some(peak)
    }

    /// The largest output in the first periods of a random schedule. A run reaches it.
    #[allow(dead_code, reason = "the benchmarks use only the regular schedules")]
    pub fn worst_at_random(&self, seed: u64) -> f64 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        self.peak(&self.schedule(24, || random.random()), 1).unwrap()
    }
}

/// The gains of the linear-quadratic regulator with unit weights, by Riccati's recursion. `step` has the rows of the
/// `n` variables over those and then the command.
fn regulator(step: &Matrix, n: usize) -> Vec<f64> {
    let step: Matrix = step[..n].iter().map(|row| row[..=n].to_vec()).collect();
    let transposed: Matrix = (0..=n).map(|j| step.iter().map(|row| row[j]).collect()).collect();
    let mut cost = identity(n);
    let mut gains = vec![0.0; n];
    for _ in 0..1_000 {
        let later = product(&transposed, &product(&cost, &step));
        gains = (0..n).map(|j| -later[n][j] / (1.0 + later[n][n])).collect();
        cost = matrix(n, |i, j| f64::from(i == j) + later[i][j] + later[i][n] * gains[j]);
    }
    gains
}
