//! Inputs that keep a run inside its invariant, where the chosen ones would drive it into a wall.
//!
//! A car that brakes to a standstill under `v >= 0` must then let go of the brake. The run slides along the
//! wall with the inputs nearest to the chosen ones, on the way to those that push inward most.

use super::jump::SignTest;
use super::mode::SimulatedMode;
use crate::linear::Relation;
use crate::number::Rational;

/// Where the wall's rate depends on the state, constant inputs cannot follow the wall. They then go this share
/// further than would hold the run on it.
const INWARD: f64 = 1.0 / 16.0;

pub struct Deflection {
    pub choices: Vec<Rational>,
    /// Whether they hold the run on the wall for any time.
    pub is_lasting: bool,
}

/// Other choices at a state whose derivative is `rate`, if it is leaving through a wall and they prevent that.
pub fn deflect(
    simulated: &SimulatedMode,
    z: &[f64],
    rate: &[f64],
    choices: &[Rational],
) -> Option<Deflection> {
    let flow = simulated.mode.flow.as_ref().filter(|_| !choices.is_empty())?;
    let is_breached = |wall: &&SignTest| {
        let form = &simulated.watched[wall.index].form;
        wall.relation == Relation::Le && form.snapped(z) == 0.0 && wall.sign * form.snapped(rate) > 0.0
    };
    let n = simulated.variables();
    let mut deflection = None::<Deflection>;
    for wall in simulated.invariant.iter().filter(is_breached) {
        let normal = simulated.watched[wall.index].crossing.normal.scale(&Rational::from_f64(wall.sign)?);
        let derivative = flow.lie(&normal);
        let (of_state, _) = derivative.linear.split_at(n);
        let drift = Rational::from_f64(of_state.evaluate_f64(z))? + &derivative.constant;
        let outward = |values: &[Rational]| {
            let terms = derivative.linear.terms().iter().filter(|(i, _)| *i >= n);
            terms.map(|(i, c)| c * &values[i - n]).sum::<Rational>() + &drift
        };
        let Deflection { choices, is_lasting } =
            deflection.get_or_insert_with(|| Deflection { choices: choices.to_vec(), is_lasting: true });
        let inmost = simulated.choices.samples.iter().min_by_key(|sample| outward(sample))?;
        let excess = outward(choices);
        if outward(inmost).is_positive() {
            return None;
        }
        if !excess.is_positive() {
            continue;
        }
        let mut share = &excess / (&excess - outward(inmost));
        if !of_state.is_zero() {
            let spare = 1.0 - share.to_f64();
            share = Rational::near(1.0 - spare * (1.0 - INWARD), 0.25 * INWARD * spare)?;
            *is_lasting = false;
        }
        choices.iter_mut().zip(inmost).for_each(|(value, inmost)| *value += (inmost - &*value) * &share);
    }
    deflection
}
