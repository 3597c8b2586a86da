//! What can still be said when the question for all time stays open: safety up to a horizon.

use super::attempt::Patience;
use super::decide::Decider;
use super::settings::{Engine, Settings};
use super::structure::is_constant_rate;
use super::tuning;
use crate::elapse::Goal;
use crate::limits::Budget;
use crate::number::Rational;
use crate::proof::{Answer, Evidence, Question};

/// Horizons are powers of two in the searches' unit of time, within these exponents.
const SHORTEST: i64 = -7;
const LONGEST: i64 = 20;

/// The answer `safe` for the longest horizon, below the question's own, for which the checker accepts a proof
/// within the budget. The horizon starts at one, and doubles while proofs succeed. If one is too long,
/// it shrinks by quarters from ½.
pub fn longest_safe_horizon(question: &Question, settings: &Settings, budget: &Budget) -> Option<Answer> {
    let asked = question.subject();
    // Only time steps gain from a horizon: the other engines would see just one more clock.
    if !matches!(settings.engine, Engine::Auto | Engine::Flowpipe) || is_constant_rate(&asked.model) {
        return None;
    }
    let settings = Settings { engine: Engine::Flowpipe, ..settings.clone() };
    let prove = |exponent: i64| {
        let horizon = Rational::power_of_two(exponent) * asked.units.time();
        if asked.horizon.as_ref().is_some_and(|limit| horizon >= *limit) || budget.poll().is_err() {
            return None;
        }
        let shorter = question.up_to(horizon);
        let system = shorter.subject().system();
        let mut decider = Decider::new(&system, settings.clone(), &|_| {});
        match decider.search(
            Goal::Avoid(&shorter.property().bad),
            budget,
            Patience::UnlessStuck(tuning::FALLBACK_PATIENCE),
        ) {
            Ok((proof @ Evidence::Proof(_), _)) => shorter.answer(proof).ok(),
            _ => None,
        }
    };
    let longer = (0..=LONGEST).map_while(prove).last();
    longer.or_else(|| (SHORTEST..0).rev().step_by(2).find_map(prove))
}
