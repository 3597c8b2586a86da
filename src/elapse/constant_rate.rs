//! Exact time elapse where the rates do not depend on the state, as in a linear hybrid automaton.
//!
//! The waits from `X` reach `X ⊕ cone(R)`, where `R` is the set of rates. See `docs/constant-rate.md`.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::{Fragment, Query, Stop, TimeElapse};
use crate::flowpipe::ModeData;
use crate::geometry::{IntegerVector, LinesAndRays, Polyhedron};
use crate::limits::{Allowance, Halt};
use crate::model::Update;
use crate::number::Rational;

/// The sweep of a polyhedron along the cone of rates.
///
/// It is exact if the rates form a closed, bounded set. Otherwise it may add the limits of ever shorter and
/// faster waits, or of rates ever nearer to an open end of their range.
#[derive(Default)]
pub struct ConstantRate {
    /// The cone of each flow so far, by the flow's address, which the system keeps alive.
    cones: Mutex<FxHashMap<usize, Arc<LinesAndRays>>>,
}

impl TimeElapse for ConstantRate {
    fn admit(&self, mode: &ModeData) -> Result<(), Stop> {
        if mode.flow.as_deref().is_none_or(Update::is_constant_rate) {
            return Ok(());
        }
        Err(Stop::Inapplicable { mode: mode.id.clone(), cause: "the rates depend on the state".to_owned() })
    }

    fn elapse(&self, query: &Query<'_>) -> Result<Fragment, Stop> {
        let cone = self.cone(&query.dynamics.flow, query.allowance)?;
        let swept = query.entry_polyhedron()?.swept(&cone, query.allowance)?;
        Ok(Fragment::exact(query.mode, swept.constraints(), &swept, query.allowance)?)
    }
}

impl ConstantRate {
    fn cone(&self, flow: &Arc<Update>, allowance: &Allowance<'_>) -> Result<Arc<LinesAndRays>, Halt> {
        let mut cones = self.cones.lock().unwrap_or_else(PoisonError::into_inner);
        let address = Arc::as_ptr(flow).addr();
        if let Some(cone) = cones.get(&address) {
            return Ok(cone.clone());
        }
        Ok(cones.entry(address).or_insert(cone_of_rates(flow, allowance)?.into()).clone())
    }
}

/// The generators of the closed cone over the derivatives that `flow` allows.
pub fn cone_of_rates(flow: &Update, allowance: &Allowance<'_>) -> Result<LinesAndRays, Halt> {
    let n = flow.values().len();
    let ranges: Vec<_> = flow.constraints.iter().map(|range| range.rename(|i| i - n)).collect();
    let choices = Polyhedron::new(flow.choices.len(), &ranges, allowance)?;
    let generators = choices.closure().generators();
    allowance.charge(generators.vectors().count() * n * 32)?;
    Ok(generators.map(|choice| {
        // The last coordinate is zero for a ray of the choices, and is the denominator for a vertex.
        let point = [vec![Rational::ZERO; n], choice.to_rationals()].concat();
        let scale = &point[point.len() - 1];
        let rates =
            flow.values().iter().map(|(_, rate)| rate.linear.evaluate(&point) + &rate.constant * scale);
        IntegerVector::from_rationals(&rates.chain([Rational::ZERO]).collect::<Vec<_>>())
    }))
}
