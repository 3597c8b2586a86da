//! Random plants with tolerances and smooth nonlinear terms, and a simulator that shares no code with the product. The
//! campaign and the benchmarks both use them.
//!
//! Each formula is stated twice: as text for the model, and as a closure for the simulator.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A step of force on a chain of up to three masses, with three tolerances.
    Masses,
    /// Integral control of up to five lags, with three tolerances.
    Lags,
    /// A driven pendulum with air drag, from a round set.
    Pendulum,
    /// Up to four tanks in a row, with a varying inflow.
    Tanks,
    /// A hardening spring under an actuator that saturates.
    Saturated,
    /// A sampled controller with an uncertain gain, on a plant with an uncertain pole.
    Sampled,
    /// Decaying variables that are coupled through any of the functions.
    Mixed,
}

pub const KINDS: [Kind; 7] =
    [Kind::Masses, Kind::Lags, Kind::Pendulum, Kind::Tanks, Kind::Saturated, Kind::Sampled, Kind::Mixed];

/// The simulator's Runge-Kutta step, and its number of steps. No rate is much above ten, and no peak comes later.
const STEP: f64 = 1.0 / 128.0;
const STEPS: usize = 60 * 128;
/// The steps between two samples.
const PERIOD: usize = 16;
/// Each parameter is within this share of its nominal value.
const TOLERANCE: f64 = 0.1;

/// A value from the variables `x0, x1, …`, the parameters `p0, p1, …` and the input `w`.
type Value = Box<dyn Fn(&[f64], &[f64], f64) -> f64>;

/// Functions of a variable `X` that vanish at zero, and have a slope of about one at most.
type Coupling = (&'static str, fn(f64) -> f64);
const COUPLINGS: [Coupling; 9] = [
    ("sin(X)", f64::sin),
    ("(cos(X) - 1)", |x| x.cos() - 1.0),
    ("tanh(X)", f64::tanh),
    ("tan(X / 4)", |x| (x / 4.0).tan()),
    ("(exp(-X^2) - 1)", |x| (-x * x).exp() - 1.0),
    ("ln(1 + X^2)", |x| (1.0 + x * x).ln()),
    ("(sqrt(1 + X^2) - 1)", |x| (1.0 + x * x).sqrt() - 1.0),
    ("X / (1 + X^2)", |x| x / (1.0 + x * x)),
    ("((4 + X)^1.5 - 8) / 4", |x| ((4.0 + x).powf(1.5) - 8.0) / 4.0),
];

#[derive(Default)]
struct Design {
    rates: Vec<(String, Value)>,
    /// The new value of the last variable at each sample.
    sample: Option<(String, Value)>,
    parameters: usize,
    /// The first two variables start within this distance of zero, and the others at zero.
    radius: f64,
    /// If it is not zero, every variable starts here.
    level: f64,
}

pub struct Plant {
    /// The model, but for its constant `limit`.
    text: String,
    /// The greatest value of `x0` in the simulated runs.
    pub reached: f64,
}

impl Design {
    fn flow(&mut self, text: String, value: impl Fn(&[f64], &[f64], f64) -> f64 + 'static) {
        self.rates.push((text, Box::new(value)));
    }

    fn random(kind: Kind, random: &mut Xoshiro256PlusPlus) -> Self {
        let size = random.random_range(0..60);
        let mut draw = |low: f64, high: f64| (100.0 * random.random_range(low..high)).round() / 100.0;
        let mut it = Self { parameters: 3, ..Self::default() };
        match kind {
            Kind::Masses => it.masses(1 + size % 3, &mut draw),
            Kind::Lags => it.lags(1 + size % 5, &mut draw),
            Kind::Pendulum => {
                let [torque, friction, drag] = [draw(0.1, 0.4), draw(0.2, 0.8), draw(0.0, 0.3)];
                it = Self { parameters: 2, radius: draw(0.05, 0.3), ..it };
                it.flow("x1".into(), |x, _, _| x[1]);
                it.flow(
                    format!("{torque} - p0 * sin(x0) - {friction} * p1 * x1 - {drag} * x1 * abs(x1)"),
                    move |x, p, _| {
                        torque - p[0] * x[0].sin() - friction * p[1] * x[1] - drag * x[1] * x[1].abs()
                    },
                );
            }
            Kind::Tanks => it.tanks(1 + size % 4, &mut draw),
            Kind::Saturated => {
                let [gain, friction, hardening] = [draw(1.0, 4.0), draw(0.6, 1.5), draw(0.1, 0.8)];
                it.parameters = 2;
                it.flow("x1".into(), |x, _, _| x[1]);
                let push = format!("clamp({gain} * p0 * (1 - x0), -1.5, 1.5)");
                it.flow(
                    format!("{push} - {friction} * x1 - p1 * x0 - {hardening} * x0^3"),
                    move |x, p, _| {
                        let push = (gain * p[0] * (1.0 - x[0])).clamp(-1.5, 1.5);
                        push - friction * x[1] - p[1] * x[0] - hardening * x[0].powi(3)
                    },
                );
            }
            Kind::Sampled => {
                let [gain, pole] = [draw(1.0, 4.0), draw(1.0, 2.5)];
                it.parameters = 2;
                it.flow("x1".into(), |x, _, _| x[1]);
                it.flow(format!("x2 - {pole} * p1 * x1"), move |x, p, _| x[2] - pole * p[1] * x[1]);
                it.flow("0".into(), |_, _, _| 0.0);
                let law: Value = Box::new(move |x, p, _| gain * p[0] * (1.0 - x[0]));
                it.sample = Some((format!("{gain} * p0 * (1 - x0)"), law));
            }
            Kind::Mixed => it.mixed(2 + size % 5, &mut draw),
        }
        it
    }

    /// The force acts on the last mass, and the first is tied to a wall.
    fn masses(&mut self, count: usize, draw: &mut impl FnMut(f64, f64) -> f64) {
        let springs: Vec<_> = (0..count).map(|_| draw(2.0, 6.0)).collect();
        for i in 0..count {
            let [own, speed] = [2 * i, 2 * i + 1];
            let [spring, friction] = [springs[i], draw(0.6, 1.6)];
            let next = springs.get(i + 1).copied();
            let pull = next.map_or("1".to_owned(), |next| format!("{next} * (x{} - x{own})", own + 2));
            let stretch = if i == 0 { "p0 * x0".to_owned() } else { format!("(x{own} - x{})", own - 2) };
            let (damper, mass) = if next.is_none() { (" * p1", " / p2") } else { ("", "") };
            self.flow(format!("x{speed}"), move |x, _, _| x[speed]);
            let text = format!("({pull} - {spring} * {stretch} - {friction}{damper} * x{speed}){mass}");
            self.flow(text, move |x, p, _| {
                let stretch = if i == 0 { p[0] * x[0] } else { x[own] - x[own - 2] };
                match next {
                    Some(next) => next * (x[own + 2] - x[own]) - spring * stretch - friction * x[speed],
                    None => (1.0 - spring * stretch - friction * p[1] * x[speed]) / p[2],
                }
            });
        }
    }

    fn lags(&mut self, count: usize, draw: &mut impl FnMut(f64, f64) -> f64) {
        let mut total = 0.0;
        for i in 0..count {
            let lag = draw(0.3, 1.5);
            total += lag;
            let factor = if i < 2 { format!(" * p{}", i + 1) } else { String::new() };
            self.flow(format!("(x{} - x{i}) / ({lag}{factor})", i + 1), move |x, p, _| {
                (x[i + 1] - x[i]) / (lag * if i < 2 { p[i + 1] } else { 1.0 })
            });
        }
        let gain = draw(0.5 / total, 0.9 / total);
        self.flow(format!("{gain} * p0 * (1 - x0)"), move |x, p, _| gain * p[0] * (1.0 - x[0]));
    }

    /// Each tank drains into the one before it, and the last is filled.
    fn tanks(&mut self, count: usize, draw: &mut impl FnMut(f64, f64) -> f64) {
        let valves: Vec<_> = (0..count).map(|_| draw(0.8, 1.6)).collect();
        self.parameters = count.min(3);
        self.level = draw(0.05, 0.3);
        let text = |i: usize| format!("{} * p{} * sqrt(x{i})", valves[i], i % 3);
        for i in 0..count {
            let inflow = if i + 1 < count { text(i + 1) } else { "1 + w / 10".to_owned() };
            let valves = valves.clone();
            self.flow(format!("{inflow} - {}", text(i)), move |x, p, w| {
                let outflow = |i: usize| valves[i] * p[i % 3] * x[i].sqrt();
                (if i + 1 < count { outflow(i + 1) } else { 1.0 + w / 10.0 }) - outflow(i)
            });
        }
    }

    fn mixed(&mut self, count: usize, draw: &mut impl FnMut(f64, f64) -> f64) {
        self.parameters = 2;
        self.radius = draw(0.05, 0.2);
        for i in 0..count {
            let (text, function) = COUPLINGS[draw(0.0, 8.99) as usize];
            let other = (i + 1) % count;
            let [decay, weight, drive] = [draw(1.0, 2.0), draw(-0.8, 0.8), draw(0.8, 1.2)];
            let coupling = text.replace('X', &format!("x{other}"));
            self.flow(
                format!("{drive} - {decay} * p{} * x{i} + {weight} * {coupling}", i % 2),
                move |x, p, _| drive - decay * p[i % 2] * x[i] + weight * function(x[other]),
            );
        }
    }

    /// The greatest value of `x0` in one run with a constant input.
    fn peak(&self, mut x: Vec<f64>, p: &[f64], w: f64) -> f64 {
        let rate = |x: &[f64]| self.rates.iter().map(|(_, rate)| rate(x, p, w)).collect::<Vec<_>>();
        let moved = |x: &[f64], time: f64, rate: &[f64]| -> Vec<_> {
            x.iter().zip(rate).map(|(x, rate)| x + time * rate).collect()
        };
        let mut peak = x[0];
        for step in 1..=STEPS {
            let a = rate(&x);
            let b = rate(&moved(&x, STEP / 2.0, &a));
            let c = rate(&moved(&x, STEP / 2.0, &b));
            let d = rate(&moved(&x, STEP, &c));
            for (i, x) in x.iter_mut().enumerate() {
                *x += STEP * (a[i] + 2.0 * (b[i] + c[i]) + d[i]) / 6.0;
            }
            if let Some((_, law)) = self.sample.as_ref().filter(|_| step % PERIOD == 0) {
                x[self.rates.len() - 1] = law(&x, p, w);
            }
            peak = peak.max(x[0]);
        }
        peak
    }

    /// The greatest peak over the corners and the centre of the parameters, and over starts on the circle.
    fn reached(&self) -> f64 {
        let corner = |bits: usize| -> Vec<_> {
            let side = |k: usize| if bits >> k & 1 == 1 { 1.0 + TOLERANCE } else { 1.0 - TOLERANCE };
            (0..self.parameters).map(side).collect()
        };
        let angles = if self.radius > 0.0 { 8 } else { 1 };
        let mut reached = f64::MIN;
        for p in (0..1 << self.parameters).map(corner).chain([vec![1.0; self.parameters]]) {
            for angle in (0..angles).map(|k| f64::from(k) * std::f64::consts::FRAC_PI_4) {
                let mut start = vec![self.level; self.rates.len()];
                start.iter_mut().zip([angle.cos(), angle.sin()]).for_each(|(x, it)| *x += self.radius * it);
                reached = reached.max(self.peak(start, &p, 1.0));
            }
        }
        reached
    }

    fn text(&self) -> String {
        let count = self.rates.len();
        let mut text = String::from("input w in [-1, 1];\n");
        for k in 0..self.parameters {
            text += &format!("param p{k} in [1 - {TOLERANCE}, 1 + {TOLERANCE}];\n");
        }
        text.extend((0..count).map(|i| format!("var x{i};\n")));
        text += if self.sample.is_some() { "clock c;\nmode run {\n" } else { "mode run {\n" };
        text.extend(self.rates.iter().enumerate().map(|(i, (rate, _))| format!("  flow x{i}' = {rate};\n")));
        let round = if self.radius > 0.0 { 2 } else { 0 };
        let mut starts: Vec<_> = (round..count).map(|i| format!("x{i} == {}", self.level)).collect();
        starts.extend((round > 0).then(|| format!("x0^2 + x1^2 <= {}^2", self.radius)));
        if let Some((law, _)) = &self.sample {
            let period = STEP * PERIOD as f64;
            let last = count - 1;
            text += &format!(
                "  invariant c <= {period};\n  jump run when c == {period} do c := 0, x{last} := {law};\n"
            );
            starts.push("c == 0".to_owned());
        }
        text + &format!("}}\ninit run where {};\nassert low: x0 <= limit;\n", starts.join(" and "))
    }
}

impl Plant {
    pub fn random(kind: Kind, seed: u64) -> Self {
        let design = Design::random(kind, &mut Xoshiro256PlusPlus::seed_from_u64(seed));
        Self { text: design.text(), reached: design.reached() }
    }

    pub fn model(&self, limit: f64) -> String {
        format!("const limit = {limit:.9};\n{}", self.text)
    }
}
