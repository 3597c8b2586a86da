//! What can still be said when the question for all time stays open: safety up to a horizon, or a run within one.

use std::cell::OnceCell;

use super::attempt::{Patience, Timings};
use super::decide::{Decider, check};
use super::problem::{Candidate, Problem};
use super::settings::{Engine, Settings};
use super::strategy::Method;
use super::structure::is_constant_rate;
use super::tuning;
use crate::elapse::Goal;
use crate::limits::Budget;
use crate::number::Rational;
use crate::proof::{Answer, Evidence, Question};

/// Horizons are powers of two in the searches' unit of time, within these exponents.
const SHORTEST: i64 = -7;
const LONGEST: i64 = 20;

/// What shorter horizons have shown.
pub enum Shorter {
    /// The answer for the longest one that was proved, if any was.
    Safe(Option<Answer>),
    /// A run that the checker has validated for the question itself. In a large flow, only a horizon lets one be found.
    Unsafe(Evidence, Method),
}

/// Asks the `decider`'s question with horizons below its own, while the budget lasts. The horizon starts at one, and
/// doubles while proofs succeed. If one is too long, it shrinks by quarters from ½.
pub fn try_shorter_horizons(decider: &Decider<'_>, question: &Question, budget: &Budget) -> Shorter {
    let asked = question.subject();
    // Only time steps gain from a horizon: the other engines would see just one more clock.
    if !matches!(decider.settings.engine, Engine::Auto | Engine::Flowpipe) || is_constant_rate(&asked.model) {
        return Shorter::Safe(None);
    }
    let settings = Settings { engine: Engine::Flowpipe, ..decider.settings.clone() };
    let problem = Problem { modes: &decider.modes, goal: Goal::Avoid(&question.property().bad), budget };
    let counterexample = OnceCell::new();
    let prove = |exponent: i64| {
        let horizon = Rational::power_of_two(exponent) * asked.units.time();
        let is_over = counterexample.get().is_some() || budget.poll().is_err();
        if is_over || asked.horizon.as_ref().is_some_and(|limit| horizon >= *limit) {
            return None;
        }
        let shorter = question.up_to(horizon);
        let system = shorter.subject().system();
        let patience = Patience::UnlessStuck(tuning::FALLBACK_PATIENCE);
        match Decider::new(&system, settings.clone(), &|_| {}).search(problem.goal, budget, patience).ok()? {
            (proof @ Evidence::Proof(_), _) => shorter.answer(proof).ok(),
            (Evidence::Run(validated), method) => {
                // The horizon's clock is the last variable, and the question may have none.
                let mut run = validated.run().clone();
                run.state.truncate(problem.dimension());
                let evidence = check(problem, Candidate::Run(run), &|_| {}, &mut Timings::default()).ok()?;
                counterexample.get_or_init(|| Shorter::Unsafe(evidence, method));
                None
            }
        }
    };
    let longer = (0..=LONGEST).map_while(prove).last();
    let longest = longer.or_else(|| (SHORTEST..0).rev().step_by(2).find_map(prove));
    counterexample.into_inner().unwrap_or(Shorter::Safe(longest))
}
