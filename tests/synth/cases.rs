//! Questions for `synth` whose answers are known in closed form. The tests and the benchmarks both use them.

use std::f64::consts::PI;

use serde_json::Value;

/// About this many points of the box are compared with the closed form.
const SAMPLES: f64 = 40_000.0;

pub struct Case {
    /// Relative to the repository.
    pub model: &'static str,
    /// The values of `--over`.
    pub over: &'static [&'static str],
    pub is_safe: fn(&[f64]) -> bool,
}

pub const CASES: [Case; 9] = [
    Case { model: "tests/synth/deadline.ha", over: &[], is_safe: |p| p[0] + p[1] <= 50.0 },
    Case {
        model: "examples/fischer.ha",
        over: &["write=0..5", "wait=0..5"],
        is_safe: |p| p[0] / 0.9 < p[1] / 1.1,
    },
    Case { model: "tests/synth/coasting.ha", over: &["x", "v"], is_safe: |p| p[0] + 2.0 * p[1] <= 10.0 },
    Case {
        model: "tests/synth/set-point.ha",
        over: &[],
        is_safe: |p| p[0] * (1.0 + (-PI / 15f64.sqrt()).exp()) <= 2.0,
    },
    Case { model: "tests/synth/throw.ha", over: &["h=0..12", "v=-15..15"], is_safe: throw },
    Case { model: "tests/synth/swing.ha", over: &["x", "x'"], is_safe: swing },
    Case { model: "tests/synth/braking.ha", over: &["react=0..2", "build=0..3"], is_safe: braking },
    Case { model: "tests/synth/overshoot.ha", over: &[], is_safe: overshoot },
    // The first sample moves the integrator by a tenth of the gain, and each later one by less.
    Case { model: "tests/synth/sampled-gain.ha", over: &[], is_safe: |p| p[0] <= 15.0 },
];

/// A bounce keeps 9/16 of the energy.
fn throw(point: &[f64]) -> bool {
    let apex = point[0] + point[1].powi(2) / (2.0 * 9.81);
    (if point[1] >= 0.0 { apex } else { point[0].max(apex * 9.0 / 16.0) }) < 11.0
}

/// `x = exp(-t/10)·(a·cos t + b·sin t)` is largest at the start or at its first turn.
fn swing(point: &[f64]) -> bool {
    let a = point[0];
    let b = point[1] + 0.1 * a;
    let turn = point[1].atan2(a + 0.1 * b).rem_euclid(PI);
    a.abs().max(((-0.1 * turn).exp() * (a * turn.cos() + b * turn.sin())).abs()) <= 1.0
}

/// The overshoot is `exp(−π·ζ/√(1 − ζ²))` for a damping ratio `ζ` below one.
fn overshoot(point: &[f64]) -> bool {
    let ratio = point[0] / (2.0 * point[1].sqrt());
    ratio >= 1.0 || (-PI * ratio / (1.0 - ratio * ratio).sqrt()).exp() <= 0.2
}

fn braking(point: &[f64]) -> bool {
    let build = point[1];
    20.0 * (point[0] + build) - 1.5 * build.powi(2) + (20.0 - 3.0 * build).powi(2) / 16.0 <= 50.0
}

fn float(exact: &Value) -> f64 {
    let text = exact.as_str().expect("an exact number");
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    numerator.parse::<f64>().expect("an integer") / denominator.parse::<f64>().expect("an integer")
}

impl Case {
    /// The arguments of the command, which prints JSON.
    pub fn arguments(&self) -> Vec<&'static str> {
        let over = self.over.iter().flat_map(|over| ["--over", over]);
        ["synth", self.model, "--json"].into_iter().chain(over).collect()
    }

    /// The share of the truly safe values that a result's regions cover. It panics if a region has an unsafe value,
    /// or an unsafe point is safe.
    pub fn coverage(&self, result: &Value) -> f64 {
        let ranges = result["box"].as_object().expect("a box");
        let list = |value: &Value| value.as_array().expect("a list").clone();
        for point in list(&result["unsafe"]) {
            let values: Vec<_> = ranges.keys().map(|name| float(&point[name])).collect();
            assert!(!(self.is_safe)(&values), "{}: {values:?} is safe", self.model);
        }
        let row = |row: &Value| {
            let coefficient = |name| row["coefficients"].get(name).map_or(0.0, float);
            (Vec::from_iter(ranges.keys().map(coefficient)), float(&row["bound"]))
        };
        let regions: Vec<Vec<_>> = list(&result["safe"])
            .iter()
            .map(|region| list(&region["constraints"]).iter().map(row).collect())
            .collect();
        let ends: Vec<_> =
            ranges.values().map(|range| [float(&range["min"]), float(&range["max"])]).collect();
        let side = SAMPLES.powf(1.0 / ends.len() as f64) as usize;
        let mut safe = 0;
        let mut covered = 0;
        for index in 0..side.pow(ends.len() as u32) {
            // The offsets are irrational, so that no sample lies on a border.
            let coordinate = |(axis, [low, high]): (usize, &[f64; 2])| {
                let step = (index / side.pow(axis as u32) % side) as f64 + (2.0 + axis as f64).sqrt().fract();
                low + (high - low) * step / side as f64
            };
            let point: Vec<_> = ends.iter().enumerate().map(coordinate).collect();
            let holds = |(normal, bound): &(Vec<f64>, f64)| {
                normal.iter().zip(&point).map(|(c, x)| c * x).sum::<f64>() <= *bound
            };
            let is_covered = regions.iter().any(|rows| rows.iter().all(holds));
            assert!(!is_covered || (self.is_safe)(&point), "{}: {point:?} is unsafe", self.model);
            safe += u32::from((self.is_safe)(&point));
            covered += u32::from(is_covered);
        }
        f64::from(covered) / f64::from(safe)
    }
}
