//! Verdicts on random models with saturations, relays, tasks and `time`, against Euler's method on the model as it is
//! written. At a discontinuity its steps chatter, and so approach a sliding motion.

use std::time::Duration;

use timecone::{Options, Verdict};

use super::random::Random;
use super::{Counts, Format, converted, examine_all, parse, setting};

const DEFAULT_MODELS: u64 = 16;
/// For each analysis. Running out gives `unknown`, which is never wrong.
const DEFAULT_MILLISECONDS: u64 = 500;
const END: f64 = 1.875;
/// A power of two, so that each period and the end are whole numbers of steps.
const STEP: f64 = 1.0 / 65_536.0;
/// Far above the error of those steps.
const TOLERANCE: f64 = 0.02;

/// A gain times a function of an affine form of `x`, `y`, the held `u` and `time`.
struct Term {
    gain: f64,
    function: usize,
    factors: [f64; 5],
}

/// Its text, with `@` for the argument, and its value.
type Function = (&'static str, fn(f64) -> f64);

/// The last two are discontinuous.
const FUNCTIONS: [Function; 7] = [
    ("@", |e| e),
    ("abs(@)", f64::abs),
    ("clamp(@, -0.5, 1)", |e| e.clamp(-0.5, 1.0)),
    ("min(@, 0.25, 1 - @)", |e| e.min(0.25).min(1.0 - e)),
    ("max(abs(@) - 0.5, 0)", |e| (e.abs() - 0.5).max(0.0)),
    ("sign(@)", |e| if e == 0.0 { 0.0 } else { e.signum() }),
    ("(1 if @ > 0 else @ - 0.5)", |e| if e > 0.0 { 1.0 } else { e - 0.5 }),
];
const CONTINUOUS: usize = 5;

impl Term {
    fn random(random: &mut Random, functions: usize) -> Self {
        let mut factors = [0.0; 5].map(|_| if random.one_in(3) { 0.0 } else { random.quarters(-1.0, 1.0) });
        // No border then passes through a start, or through a value of `u` alone.
        factors[4] += 0.1;
        Self { gain: random.quarters(-1.0, 1.0), function: random.below(functions), factors }
    }

    fn text(&self) -> String {
        let [a, b, c, d, e] = self.factors;
        let form = format!("({a} * x + {b} * y + {c} * u + {d} * time + {e})");
        format!("{} * {}", self.gain, FUNCTIONS[self.function].0.replace('@', &form))
    }

    fn at(&self, values: [f64; 5]) -> f64 {
        self.gain * FUNCTIONS[self.function].1(self.factors.iter().zip(values).map(|(a, b)| a * b).sum())
    }
}

fn examine(seed: u64, counts: &mut Counts) {
    let mut random = Random(seed);
    let [first, second] = [0, 1].map(|_| Term::random(&mut random, FUNCTIONS.len()));
    let [third, control] = [0, 1].map(|_| Term::random(&mut random, CONTINUOUS));
    let period = random.pick(&[0.25, 0.5, 1.0]);
    let mut x = random.quarters(-1.0, 1.0);
    let mut y = random.quarters(-1.0, 1.0);
    let model = format!(
        "var x, y; discrete u; flow x' = y + {} + {}, y' = u - x + {}; every {period} do u := {};
         init where x == {x} and y == {y} and u == 0;",
        first.text(),
        third.text(),
        second.text(),
        control.text()
    );
    let mut u = 0.0;
    for time in (0..(END / STEP) as usize).map(|step| step as f64 * STEP) {
        if time % period == 0.0 {
            u = control.at([x, y, u, time, 1.0]);
        }
        let values = [x, y, u, time, 1.0];
        x += STEP * (y + first.at(values) + third.at(values));
        y += STEP * (u - values[0] + second.at(values));
    }

    let mut options = Options::default();
    options.timeout = Some(Duration::from_millis(setting("TIMECONE_MILLISECONDS", DEFAULT_MILLISECONDS)));
    options.horizon = Some(timecone::parse_number("2").unwrap());
    let near = format!("abs([x, y] - [{x:.6}, {y:.6}]) <= {TOLERANCE}");
    let mut decide = |what: &str, bad: &str, wrong: Verdict| {
        let text = format!("{model} forbid p: time >= {END} and time <= {END} + 0.001 and {bad};");
        let format = random.pick(&[Format::Unchanged, Format::Unchanged, Format::Language]);
        let verdict = converted(parse(&text), format).verify(&options).unwrap().verdict();
        assert_ne!(verdict, wrong, "{format:?}\n{text}");
        *counts.entry(format!("{what}: {verdict:?}")).or_default() += 1;
    };
    decide("near the simulated state", &near, Verdict::Safe);
    // Only a flow that is continuous has just one run.
    if first.function < CONTINUOUS && second.function < CONTINUOUS {
        decide("far from it", &format!("not {near}"), Verdict::Unsafe);
    }
}

#[test]
fn no_verdict_on_random_notation_is_wrong() {
    let counts = examine_all(DEFAULT_MODELS, examine);
    assert!(counts.keys().any(|what| !what.ends_with("Unknown")), "nothing was decided in time");
}
