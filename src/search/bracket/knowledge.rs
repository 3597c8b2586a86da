//! All that is known of the objectives so far. Every run and every certificate is read here for all ends at once,
//! and goes to the checker from here.

use std::sync::Arc;

use rayon::prelude::*;

use super::ceiling::{Ceiling, ceilings};
use super::end::{End, Extreme, Range};
use super::gauge::Gauge;
use super::sighting::{Recording, observe};
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::limits::work::Work;
use crate::linear::{Constraint, Linear};
use crate::model::{Formula, Network};
use crate::number::Rational;
use crate::proof::{self, Bracket, Certificate, Evidence, Proved, Rejection, Validated};
use crate::search::strategy::Method;
use crate::search::structure::{conditions, flow_constraints, reset_constraints};
use crate::search::tuning;

/// Checked sets, with their ceiling for each end.
pub struct Sets {
    pub proved: Arc<Proved>,
    pub method: Method,
    ceilings: Vec<Ceiling>,
}

pub struct Knowledge<'a> {
    pub modes: &'a ModeCache<'a>,
    /// Whether runs go to the checker, or only guide the search for proofs.
    pub certifies_runs: bool,
    gap: Rational,
    /// A bracket may also be this share of its level wide.
    slack: Rational,
    /// The minimum and then the maximum of each expression.
    pub ends: Vec<End<'a>>,
    /// The sets that are tightest on the whole.
    pub best: Option<Sets>,
    /// The work since a proved bound last fell by much.
    pub barren: Work,
}

/// The largest value that a constraint of the network compares a variable with or adds to one, or the longest time
/// constant of a flow. It is at least one.
fn largest_number(network: &Network) -> f64 {
    let stated = conditions(network).chain(network.initial.constraints()).cloned();
    let rows = stated.chain(flow_constraints(network)).chain(reset_constraints(network));
    let sizes =
        rows.filter_map(|row| Some(row.bound.abs() / row.normal.terms().iter().map(|(_, c)| c.abs()).max()?));
    let inputs =
        network.inputs.iter().flat_map(|input| input.low.iter().chain(&input.high)).map(Rational::abs);
    let time_constant = |row: Constraint| {
        let largest = |terms: &Linear| terms.terms().iter().map(|(_, c)| c.abs()).max();
        let (states, rest) = row.normal.split_at(network.variables.len());
        Some(largest(&rest.split_at(2 * network.variables.len()).0)? / largest(&states)?)
    };
    sizes
        .chain(inputs)
        .chain(flow_constraints(network).filter_map(time_constant))
        .map(|size| size.to_f64())
        .fold(1.0, f64::max)
}

impl<'a> Knowledge<'a> {
    /// With a `gap`, both limits are certified. With none, the ends need only be near the simulated runs.
    pub fn new(modes: &'a ModeCache<'a>, gap: Option<&Rational>) -> Self {
        let system = modes.system;
        let subject = system.subject();
        let factor = if subject.horizon.is_some() { tuning::DIVERGENCE_IN_TIME } else { tuning::DIVERGENCE };
        let far = factor * largest_number(system.network());
        let end = |(bracket, objective)| End::new(bracket, Gauge::new(system, objective), far);
        Self {
            modes,
            certifies_runs: gap.is_some(),
            gap: gap.cloned().unwrap_or(Rational::new(tuning::REACH_PERCENT, 100)),
            slack: if gap.is_some() { Rational::ZERO } else { Rational::new(1, 1_000) },
            ends: Bracket::all(subject).into_iter().zip(&subject.model.objectives).map(end).collect(),
            best: None,
            barren: 0,
        }
    }

    pub fn range(&self, index: usize) -> Range<'_, 'a> {
        Range { end: &self.ends[index], opposite: &self.ends[index ^ 1], gap: &self.gap, slack: &self.slack }
    }

    pub fn open_ends(&self) -> Vec<usize> {
        (0..self.ends.len()).filter(|&index| self.range(index).is_open()).collect()
    }

    /// Whether the brackets of all open ends are negligible.
    pub fn is_nearly_closed(&self) -> bool {
        self.open_ends().into_iter().all(|index| self.range(index).is_negligible())
    }

    /// The open ends whose best runs are more than random ones. A proof that is sought near those may well exist.
    pub fn climbed_ends(&self) -> Vec<usize> {
        self.open_ends().into_iter().filter(|&index| self.ends[index].is_climbed).collect()
    }

    pub fn extremes(&self) -> Vec<Extreme> {
        (0..self.ends.len()).map(|index| self.range(index).extreme()).collect()
    }

    pub fn observe(&mut self, recordings: &[Recording<'_>]) {
        let keeps_runs = self.certifies_runs;
        self.ends.par_iter_mut().for_each(|end| observe(end, recordings, keeps_runs));
    }

    /// Admits a run for the level that it was validated for, and else notes its last state for the ends that it
    /// was sought for.
    pub fn take_run(&mut self, validated: Validated, levels: &[(usize, Rational)]) {
        let validated = Arc::new(validated);
        let Some(last) = validated.moments().last() else { return };
        let state = [&last.state[..], &[1.0]].concat();
        for (index, level) in levels {
            let end = &mut self.ends[*index];
            let is_admitted = end.bracket.admit(level.clone(), Evidence::Run(validated.clone())).is_ok();
            let value = end.gauge.cases(&last.mode.locations).in_floats(last.state.len())(&state);
            if let Some(value) = value.filter(|_| !is_admitted) {
                end.sight(value.min(f64::MAX), || Some(validated.run().clone()));
            }
        }
    }

    /// Has the checker validate the best run of each end.
    pub fn certify(&mut self, budget: &Budget) {
        if self.certifies_runs {
            let spacings: Vec<_> = (0..self.ends.len()).map(|index| self.range(index).spacing()).collect();
            let modes = self.modes;
            self.ends
                .par_iter_mut()
                .zip(spacings)
                .for_each(|(end, spacing)| end.certify(modes.system, &spacing, budget));
        }
    }

    /// Checks a certificate against the lowest levels that it seems to support. If that fails, it checks it against
    /// those that it was sought for.
    pub fn take_sets(
        &mut self,
        certificate: Certificate,
        method: Method,
        asked: &[(usize, Rational)],
        budget: &Budget,
    ) -> Result<(), Rejection> {
        let grids: Vec<_> =
            self.ends.iter().enumerate().map(|(index, end)| (end, self.range(index).spacing())).collect();
        let unbounded = vec![Ceiling::Unbounded; grids.len()];
        let estimated =
            ceilings(self.modes, &certificate, &grids, budget).unwrap_or_else(|_| unbounded.clone());
        let check = |mut ceilings: Vec<Ceiling>, certificate: Certificate| {
            for (index, level) in asked {
                ceilings[*index] = ceilings[*index].clone().min(Ceiling::At(level.clone()));
            }
            let gains = self.gains(&ceilings);
            let bad =
                Formula::any(gains.iter().map(|(index, level)| self.ends[*index].gauge.exceeding(level)));
            let proved = proof::check(self.modes, &bad, certificate, budget)?;
            Ok::<_, Rejection>((Sets { proved: proved.into(), method, ceilings }, gains))
        };
        let (sets, gains) =
            check(estimated, certificate.clone()).or_else(|_| check(unbounded, certificate))?;
        for (index, level) in gains {
            let range = self.range(index);
            let is_much = range.end.proved().is_none_or(|old| range.excess(&level) < 0.8 * range.excess(old));
            let matters = range.is_open() && !(self.certifies_runs && range.is_negligible());
            self.barren = if is_much && matters { 0 } else { self.barren };
            // A mismatch leaves the bracket as it is.
            _ = self.ends[index].bracket.admit(level, Evidence::Proof(sets.proved.clone()));
        }
        let is_tighter = |best: &Sets| self.looseness(&sets) < 0.9 * self.looseness(best);
        if sets.proved.invariant().is_ok() && self.best.as_ref().is_none_or(is_tighter) {
            self.best = Some(sets);
        }
        Ok(())
    }

    /// The ends whose proved bounds some ceilings would lower, with the new levels.
    fn gains(&self, ceilings: &[Ceiling]) -> Vec<(usize, Rational)> {
        let gain = |(index, ceiling): (usize, &Ceiling)| match ceiling {
            Ceiling::At(level) if self.ends[index].proved().is_none_or(|old| level < old) => {
                Some((index, level.clone()))
            }
            _ => None,
        };
        ceilings.iter().enumerate().filter_map(gain).collect()
    }

    /// A sum over the ends that grows with the logarithm of each excess, and is large for an infinite one.
    fn looseness(&self, sets: &Sets) -> f64 {
        let of_end = |(index, ceiling): (usize, &Ceiling)| match ceiling {
            Ceiling::At(level) => self.range(index).excess(level).min(1e6).ln_1p(),
            Ceiling::Unbounded if self.ends[index].diverges() => 0.0,
            Ceiling::Unbounded => 20.0,
        };
        sets.ceilings.iter().enumerate().map(of_end).sum()
    }
}
