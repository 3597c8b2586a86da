//! The choice of the scale factors `λ`, of the number `K` of plain steps, and of the effort for them.
//!
//! A step with `λ > 0` moves the states on by the time `1/λ`. That time should be short against both the
//! flow's fastest rate and the stay in the mode, and `K` steps should last for the whole stay.

use super::simplification::Simplification;
use crate::elapse::templates::largest_gain;
use crate::elapse::{Query, tuning};
use crate::geometry::{IntegerVector, Polyhedron};
use crate::limits::work::{self, Work};
use crate::linear::Constraint;
use crate::model::Update;
use crate::number::Rational;

/// The parameters for one entry set. Each step of precision asks for more.
pub(super) struct Schedule {
    /// About the fastest rate of decay or rotation, if the flow has one.
    gain: Option<Rational>,
    /// About how long the states stay in the mode, if they all leave it soon.
    stay: Option<f64>,
    precision: u32,
    /// The power to which the tolerance is raised. The faces that a tolerance takes grow exponentially with
    /// the number of variables, so a set in the plane can afford a far finer one than a set in four
    /// dimensions.
    effort: f64,
}

impl Schedule {
    pub fn new(query: &Query<'_>, entry: &Polyhedron) -> Self {
        let flow = &query.dynamics.flow;
        let gain = largest_gain(flow).filter(|gain| gain.to_f64().is_normal());
        let stay = gain.as_ref().and_then(|gain| stay(flow, gain.to_f64(), &query.mode.domain, entry));
        let effort = 6.0 / (entry.dimension().clamp(2, 4) - 1) as f64 - 1.0;
        Self { gain, stay, precision: query.precision.min(tuning::CONE_PRECISION), effort }
    }

    /// A factor for a short step. If runs may stay for ever, two more come before it. Zero finds the
    /// directions in which they escape, and the gain itself lets the fastest decay end in a single step.
    pub fn scale_factors(&self) -> Vec<Rational> {
        let Some(gain) = &self.gain else { return vec![Rational::ZERO, Rational::ONE] };
        let doublings = (self.effort * f64::from(self.precision) / 4.0).floor().min(tuning::MOST_DOUBLINGS);
        let times_gain =
            |least: f64| gain * &Rational::power_of_two((least.log2().ceil() + doublings) as i64);
        match self.stay {
            Some(stay) => vec![times_gain(
                (tuning::STEPS_PER_STAY / (stay * gain.to_f64())).max(tuning::STEPS_PER_TIME_SCALE),
            )],
            None => vec![Rational::ZERO, gain.clone(), times_gain(2.0 * tuning::STEPS_PER_TIME_SCALE)],
        }
    }

    /// The plain steps for a scale factor. They last for twice the stay, since a hull also has states that
    /// lag behind, and for at most a few of the flow's time scales.
    pub fn steps(&self, lambda: &Rational) -> usize {
        let Some(gain) = self.gain.as_ref().filter(|_| lambda.is_positive()) else {
            return tuning::FEWEST_CONE_STEPS;
        };
        let longest = tuning::TIME_SCALES * f64::from(1 + self.precision) / gain.to_f64();
        let time = self.stay.map_or(longest, |stay| longest.min(2.0 * stay));
        ((lambda.to_f64() * time) as usize).clamp(tuning::FEWEST_CONE_STEPS, tuning::MOST_CONE_STEPS)
    }

    pub fn simplification(&self) -> Simplification {
        let tolerance = tuning::SHALLOW_CUT * 0.5f64.powf(f64::from(self.precision) / 2.0);
        Simplification { tolerance: tolerance.powf(self.effort).max(tuning::LEAST_CUT) }
    }

    /// The most work for the plain steps of one stage, and again for its narrowing.
    pub fn phase_work(&self) -> Work {
        tuning::CONE_PHASE_WORK << self.precision
    }
}

/// The longest time for which a vertex of `entry` stays in the domain, by Euler steps in floats with no
/// input. `None` if that is many times the flow's time scale.
fn stay(flow: &Update, gain: f64, domain: &[Constraint], entry: &Polyhedron) -> Option<f64> {
    const STEPS_PER_SCALE: f64 = 16.0;
    const MOST_STEPS: usize = 256;
    let step = 1.0 / (STEPS_PER_SCALE * gain);
    let mut longest = 1;
    for mut state in entry.closure().generators().rays.iter().filter_map(IntegerVector::to_point) {
        state.resize(state.len() + flow.choices.len(), 0.0);
        let has_left = |_: &usize| {
            work::charge(state.len() * (state.len() + domain.len()));
            for (i, rate) in flow.values() {
                state[*i] += step * (rate.linear.evaluate_f64(&state) + rate.constant.to_f64());
            }
            domain.iter().any(|row| row.normal.evaluate_f64(&state) > row.bound.to_f64())
        };
        longest = longest.max((1..=MOST_STEPS).find(has_left)?);
    }
    Some(longest as f64 * step)
}
