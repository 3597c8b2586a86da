//! What can still be said when the question for all time stays open: safety up to a horizon.

use super::{Decider, Engine, Evidence, Outcome, Settings, exact};
use crate::model::{Formula, Network, System};
use crate::number::Rational;
use crate::proof::{Atlas, Budget};

/// The turns, a fraction of a second, that one horizon gets once it has met the bad set.
const TURNS: u64 = 60;
/// Horizons are powers of two, within these exponents.
const SHORTEST: i64 = -8;
const LONGEST: i64 = 20;

/// The longest horizon, below `limit`, for which the checker accepts a proof within the budget. It
/// starts at one, and doubles or else shrinks.
pub fn longest_safe_horizon(
    network: &Network,
    bad: &Formula,
    limit: Option<&Rational>,
    settings: &Settings,
    budget: &Budget,
) -> Option<Rational> {
    // Only time steps gain from a horizon: the other engines would see just one more clock.
    if !matches!(settings.engine, Engine::Auto | Engine::Flowpipe) || exact::is_constant_rate(network) {
        return None;
    }
    let settings = Settings { engine: Engine::Flowpipe, ..settings.clone() };
    let is_safe = |horizon: &Rational| {
        limit.is_none_or(|limit| horizon < limit) && budget.poll().is_ok() && {
            let system = System::new(network.with_horizon(horizon));
            let atlas = Atlas::new(&system);
            matches!(
                Decider::new(&atlas, &settings, &|_| {}).search(bad, budget, TURNS),
                Outcome::Decided { evidence: Evidence::Proof(_), .. }
            )
        }
    };
    let longer = (0..=LONGEST).map(Rational::power_of_two).take_while(is_safe).last();
    longer.or_else(|| (SHORTEST..0).rev().step_by(2).map(Rational::power_of_two).find(is_safe))
}
