//! The main loop that narrows the brackets: rounds of probes, each with a quota of work.

use std::cmp::Reverse;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use typed_arena::Arena;

use super::ceiling::{Ceiling, ceilings};
use super::end::{Aim, End, Extreme, Range};
use super::gauge::Gauge;
use super::probe::{Finding, Probe};
use super::sighting::{Recording, observe, sample};
use crate::elapse::Goal;
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::limits::work::Work;
use crate::model::{Formula, Network};
use crate::number::Rational;
use crate::proof::{self, Bracket, Certificate, Evidence, Proved, Rejection, Validated};
use crate::search::attempt::{Attempt, Inconclusive};
use crate::search::decide::Decider;
use crate::search::portfolio::strategies;
use crate::search::problem::Problem;
use crate::search::settings::{Engine, Settings};
use crate::search::strategy::Method;
use crate::search::structure::{conditions, flow_constraints, is_constant_rate, reset_constraints};
use crate::search::tuning;

/// What the brackets are for.
#[derive(Clone, Debug)]
pub enum Purpose {
    /// Both limits are certified, and the work goes on until they are within this gap.
    Bound(Rational),
    /// Only proofs are checked, and refinement ends once it stops gaining, or when this budget does.
    Reach(Budget),
    /// The first sets are the answer. Runs only tell which ends diverge.
    FirstSets,
}

impl Purpose {
    /// A user who chooses or tunes an engine wants its sets as they are.
    pub fn of_reach(settings: &Settings, refinement: Budget) -> Self {
        let is_free =
            settings.engine == Engine::Auto && settings.slices.is_none() && !settings.tunes_an_operator();
        if is_free { Self::Reach(refinement) } else { Self::FirstSets }
    }
}

/// The result of [`narrow`].
pub struct Narrowed {
    /// For each of the model's objectives.
    pub extremes: Vec<Extreme>,
    /// The checked sets that are tightest on the whole, or why there are none.
    pub sets: Result<(Arc<Proved>, Method), Box<Inconclusive>>,
}

/// Which search a probe is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Slot {
    /// For tight sets, with no level.
    Sets,
    /// For any sets at all.
    AnySets,
    /// For all ends that are open.
    Joint(Aim),
    Single(Aim, usize),
}

/// Checked sets, with their ceiling for each end.
struct Sets {
    proved: Arc<Proved>,
    method: Method,
    ceilings: Vec<Ceiling>,
}

struct Narrowing<'a> {
    modes: &'a ModeCache<'a>,
    settings: &'a Settings,
    /// Those of the search for tight sets.
    first_settings: &'a Settings,
    purpose: &'a Purpose,
    budget: &'a Budget,
    progress: &'a (dyn Fn(&'static str) + Sync),
    /// The bad sets of the probes, which borrow them for as long as they may resume.
    bad_sets: &'a Arena<Formula>,
    gap: Rational,
    slack: Rational,
    has_constant_rates: bool,
    /// The minimum and then the maximum of each expression.
    ends: Vec<End<'a>>,
    probes: FxHashMap<Slot, Probe<'a>>,
    best: Option<Sets>,
    /// What has stood in the way of the search for tight sets.
    inconclusive: Inconclusive,
    /// The work since a proved bound last fell by much.
    barren: Work,
    /// How many probes have been decided.
    decided: usize,
}

/// Brackets the objectives of the decider's model. The search for tight sets has `first_settings`. `report` is told
/// the brackets whenever they may have narrowed.
pub fn narrow(
    decider: &Decider<'_>,
    first_settings: &Settings,
    purpose: &Purpose,
    budget: &Budget,
    report: &dyn Fn(&dyn Fn() -> Vec<Extreme>),
) -> Narrowed {
    let system = decider.modes.system;
    let subject = system.subject();
    let factor = if subject.horizon.is_some() { tuning::DIVERGENCE_IN_TIME } else { tuning::DIVERGENCE };
    let far = factor * largest_number(system.network());
    let end = |(bracket, objective)| End::new(bracket, Gauge::new(system, objective), far);
    let (gap, slack) = match purpose {
        Purpose::Bound(gap) => (gap.clone(), Rational::ZERO),
        _ => (Rational::new(tuning::REACH_GAP.0, tuning::REACH_GAP.1), Rational::new(1, 1_000)),
    };
    let bad_sets = Arena::new();
    let mut narrowing = Narrowing {
        modes: &decider.modes,
        settings: &decider.settings,
        first_settings,
        purpose,
        budget,
        progress: decider.progress,
        bad_sets: &bad_sets,
        gap,
        slack,
        has_constant_rates: is_constant_rate(system.network()),
        ends: Bracket::all(subject).into_iter().zip(&subject.model.objectives).map(end).collect(),
        probes: FxHashMap::default(),
        best: None,
        inconclusive: Inconclusive::default(),
        barren: 0,
        decided: 0,
    };
    narrowing.run(report);
    narrowing.inconclusive.interrupted = budget.poll().err();
    let extremes = narrowing.extremes();
    let sets = narrowing.best.map(|sets| (sets.proved, sets.method)).ok_or(narrowing.inconclusive.into());
    Narrowed { extremes, sets }
}

/// The largest value that a constraint of the network compares a variable with, or adds to one. It is at least one.
fn largest_number(network: &Network) -> f64 {
    let stated = conditions(network).chain(network.initial.constraints()).cloned();
    let rows = stated.chain(flow_constraints(network)).chain(reset_constraints(network));
    let sizes =
        rows.filter_map(|row| Some(row.bound.abs() / row.normal.terms().iter().map(|(_, c)| c.abs()).max()?));
    let inputs =
        network.inputs.iter().flat_map(|input| input.low.iter().chain(&input.high)).map(Rational::abs);
    sizes.chain(inputs).map(|size| size.to_f64()).fold(1.0, f64::max)
}

impl<'a> Narrowing<'a> {
    fn run(&mut self, report: &dyn Fn(&dyn Fn() -> Vec<Extreme>)) {
        let samples =
            sample(Problem { modes: self.modes, goal: Goal::Bound, budget: self.budget }).unwrap_or_default();
        self.observe(&Vec::from_iter(samples.iter().map(|(state, trace)| (&state[..], trace))));
        let first = if matches!(self.purpose, Purpose::FirstSets) { Work::MAX } else { tuning::SETS_FIRST };
        self.probe(&[(Slot::Sets, first)]);
        let least = tuning::first_quota(self.modes.system.dimension());
        let mut quota = least;
        for round in 0.. {
            let decided = self.decided;
            let climbs = self.climb(quota, least);
            self.certify();
            report(&|| self.extremes());
            if self.is_finished() || matches!(self.purpose, Purpose::FirstSets) {
                break;
            }
            let descends = self.descend(quota, round);
            self.certify();
            report(&|| self.extremes());
            if self.is_finished() || !(climbs || descends || round < self.ends.len().max(3)) {
                break;
            }
            quota =
                if self.decided == decided { tuning::LONGEST_QUOTA.max(least).min(2 * quota) } else { quota };
        }
    }

    /// Seeks a run up to the proved bound of each open end, the widest first, and says whether any probe was at
    /// work. The ends share the quota, but each gets half of the `least`.
    fn climb(&mut self, quota: Work, least: Work) -> bool {
        let mut open = self.open_ends();
        if matches!(self.purpose, Purpose::FirstSets) {
            open.retain(|&index| self.best.is_some() && self.ends[index].proved().is_none());
        }
        open.sort_by_cached_key(|&index| {
            let excess =
                self.ends[index].proved().map_or(f64::INFINITY, |proved| self.range(index).excess(proved));
            (self.ends[index].is_climbed, Reverse(excess as u64))
        });
        let quota = (quota / open.len().max(2) as Work).max(least / 2);
        let keeps_probes = open.len() <= tuning::KEPT_CLIMBS;
        // Where only proofs are reported, the search for runs must leave them time.
        let limit = if self.certifies_runs() { Work::MAX } else { self.barren + tuning::REACH_PATIENCE / 3 };
        let mut has_worked = false;
        while !open.is_empty() && self.barren < limit && !self.is_finished() {
            let batch: Vec<_> = open.drain(..open.len().min(tuning::SINGLE_PROBES)).collect();
            let slot = |&index: &usize| {
                let is_first = !self.ends[index].is_climbed;
                (Slot::Single(Aim::Ceiling { is_first }, index), quota)
            };
            let slots: Vec<_> = batch.iter().map(slot).collect();
            has_worked |= self.probe(&slots);
            for (slot, _) in slots {
                if !keeps_probes || matches!(slot, Slot::Single(Aim::Ceiling { is_first: true }, _)) {
                    self.probes.remove(&slot);
                }
            }
            open.retain(|&index| self.range(index).is_open());
        }
        has_worked
    }

    /// Seeks proofs, and says whether any probe was at work. One proof for all ends is the cheapest. Since one hard
    /// end would hold up the others, later rounds also let the ends take turns by themselves.
    fn descend(&mut self, quota: Work, round: usize) -> bool {
        let mut slots = vec![(Slot::Joint(Aim::Floor), quota), (Slot::Sets, quota)];
        if round > 0 {
            slots.extend(
                [Slot::Joint(Aim::Middle), Slot::Joint(Aim::Far), Slot::AnySets].map(|it| (it, quota / 3)),
            );
        }
        let mut has_worked = self.probe(&slots);
        let open = self.climbed_ends();
        if round > 1 && open.len() > 1 && !self.is_finished() {
            let first = (round - 2) * tuning::SINGLE_PROBES % open.len();
            let chosen: Vec<_> =
                open.iter().cycle().skip(first).take(open.len().min(tuning::SINGLE_PROBES)).collect();
            self.probes.retain(|slot, probe| match slot {
                Slot::Single(Aim::Ceiling { .. }, index) => open.contains(index),
                Slot::Single(_, index) => chosen.contains(&index) || probe.attempt.is_none(),
                _ => true,
            });
            let shares = [(Aim::Floor, 2), (Aim::Middle, 4), (Aim::Far, 4)];
            let quotas = shares.map(|(aim, divisor)| (aim, quota / (divisor * chosen.len() as Work)));
            let of_end = |&&index: &&usize| quotas.map(|(aim, quota)| (Slot::Single(aim, index), quota));
            has_worked |= self.probe(&Vec::from_iter(chosen.iter().flat_map(of_end)));
        }
        has_worked
    }

    fn is_finished(&self) -> bool {
        let open = self.open_ends();
        let has_stalled = |refinement: &Budget| {
            let is_unbounded = |&index: &usize| self.ends[index].proved().is_none();
            let is_far_off =
                |&index: &usize| self.ends[index].proved().is_none_or(|it| self.range(index).is_far_off(it));
            let seeks_sets = self.probes.get(&Slot::Sets).is_some_and(|it| it.attempt.is_some());
            let patience = if seeks_sets && open.iter().any(is_far_off) {
                tuning::SETS_PATIENCE
            } else {
                tuning::REACH_PATIENCE * if open.iter().any(is_unbounded) { 3 } else { 1 }
            };
            open.is_empty() || self.barren > patience || refinement.poll().is_err()
        };
        self.budget.poll().is_err()
            || match self.purpose {
                // A run that seems to diverge may only go far, so the first sets get their say.
                Purpose::Bound(_) => {
                    open.is_empty() && (self.best.is_some() || self.barren > tuning::SETS_PATIENCE)
                }
                Purpose::Reach(refinement) => self.best.is_some() && has_stalled(refinement),
                Purpose::FirstSets => self.barren > tuning::REACH_PATIENCE,
            }
    }

    fn range(&self, index: usize) -> Range<'_, 'a> {
        Range { end: &self.ends[index], opposite: &self.ends[index ^ 1], gap: &self.gap, slack: &self.slack }
    }

    fn open_ends(&self) -> Vec<usize> {
        (0..self.ends.len()).filter(|&index| self.range(index).is_open()).collect()
    }

    /// The open ends whose best runs are more than random ones. A proof that is sought near those may well exist.
    fn climbed_ends(&self) -> Vec<usize> {
        self.open_ends().into_iter().filter(|&index| self.ends[index].is_climbed).collect()
    }

    fn certifies_runs(&self) -> bool {
        matches!(self.purpose, Purpose::Bound(_))
    }

    fn extremes(&self) -> Vec<Extreme> {
        (0..self.ends.len()).map(|index| self.range(index).extreme()).collect()
    }

    /// Gives each slot its quota, side by side, and takes in what they find. Says whether any was at work.
    fn probe(&mut self, slots: &[(Slot, Work)]) -> bool {
        let mut probes: Vec<_> =
            slots.iter().filter_map(|&(slot, quota)| Some((slot, quota, self.probe_for(slot)?))).collect();
        let progress = self.progress;
        let results: Vec<_> =
            probes.par_iter_mut().map(|(_, quota, probe)| probe.resume(*quota, progress)).collect();
        let has_worked = probes.iter().any(|(.., probe)| probe.attempt.is_some());
        self.barren += results.iter().map(|(_, work)| work).sum::<Work>();
        for ((slot, _, mut probe), (finding, _)) in probes.into_iter().zip(results) {
            if let Some(attempt) = &mut probe.attempt {
                self.observe(attempt.nearest_run().as_slice());
                let is_decided = finding.is_some_and(|finding| self.take_in(finding, &probe.levels, attempt));
                self.decided += usize::from(is_decided);
                if slot == Slot::Sets {
                    self.inconclusive = attempt.conclusion();
                }
                probe.attempt.take_if(|attempt| is_decided || attempt.is_over());
            }
            self.probes.insert(slot, probe);
        }
        has_worked
    }

    /// The probe that a slot has, if that is still of use, or else a new one. `None` if it has nothing to ask.
    fn probe_for(&mut self, slot: Slot) -> Option<Probe<'a>> {
        let paused = self.probes.remove(&slot);
        let (aim, ends) = match slot {
            Slot::AnySets if self.best.is_some() || self.certifies_runs() => return None,
            Slot::Sets | Slot::AnySets => (None, Vec::new()),
            Slot::Joint(aim) => (Some(aim), self.climbed_ends()),
            Slot::Single(aim, index) => {
                (Some(aim), Vec::from_iter(self.range(index).is_open().then_some(index)))
            }
        };
        let target = |index| Some((index, self.range(index).target(aim?, self.has_constant_rates)?));
        let targets: Vec<_> = ends.into_iter().filter_map(target).collect();
        if aim.is_some() && targets.is_empty() {
            return None;
        }
        if let Some(paused) = paused.filter(|probe| probe.serves(&targets)) {
            return Some(paused);
        }
        let levels: Vec<_> = targets.into_iter().map(|(index, target)| (index, target.level)).collect();
        let seeks_run = matches!(aim, Some(Aim::Ceiling { .. }));
        let beyond = |(index, level): &(usize, Rational)| {
            let gauge = &self.ends[*index].gauge;
            if seeks_run { gauge.attaining(level) } else { gauge.exceeding(level) }
        };
        let bad = self.bad_sets.alloc(Formula::any(levels.iter().map(beyond)));
        let goal = if slot == Slot::Sets { Goal::Bound } else { Goal::Avoid(bad) };
        let problem = Problem { modes: self.modes, goal, budget: self.budget_for_probes(slot) };
        let mut strategies =
            strategies(problem, if slot == Slot::Sets { self.first_settings } else { self.settings });
        // At constant rates, the exact searches find the runs that simulation misses.
        strategies.retain(|it| !seeks_run || self.has_constant_rates || it.method == Method::Simulation);
        // A float run that only ends the refinement of a finite bound is not worth a check, unless some state grows
        // so large that its rounding errors could pass for a run.
        let validates =
            self.certifies_runs() || !seeks_run || self.ends.iter().any(|end| end.proved().is_none());
        levels.iter().for_each(|(index, _)| self.ends[*index].is_climbed |= seeks_run);
        Some(Probe { levels, attempt: Some(Attempt::new(problem, strategies)), granted: 0, validates })
    }

    /// Refinement has a budget of its own, but the first sets may take all of the time.
    fn budget_for_probes(&self, slot: Slot) -> &'a Budget {
        match self.purpose {
            Purpose::Reach(refinement)
                if self.best.is_some() || !matches!(slot, Slot::Sets | Slot::AnySets) =>
            {
                refinement
            }
            _ => self.budget,
        }
    }

    /// Says whether the finding has decided its probe, which it has unless the checker refuses it.
    fn take_in(&mut self, finding: Finding, levels: &[(usize, Rational)], attempt: &mut Attempt<'a>) -> bool {
        match finding {
            Finding::Sets(certificate, method) => {
                let taken = self.take_sets(certificate, method, levels);
                return taken.map_err(|rejection| attempt.note_refusal(method, rejection)).is_ok();
            }
            Finding::Run(validated) => self.take_run(validated, levels),
            Finding::Hit => {
                levels.iter().for_each(|(index, level)| self.ends[*index].note(Some(level.clone()), || None))
            }
        }
        true
    }

    fn observe(&mut self, recordings: &[Recording<'_>]) {
        let keeps_runs = self.certifies_runs();
        self.ends.par_iter_mut().for_each(|end| observe(end, recordings, keeps_runs));
    }

    /// Admits a run for the level that it was validated for, and else notes its last state for the ends that it
    /// was sought for.
    fn take_run(&mut self, validated: Validated, levels: &[(usize, Rational)]) {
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
    fn certify(&mut self) {
        if self.certifies_runs() {
            (self.progress)("checker");
            let spacings: Vec<_> = (0..self.ends.len()).map(|index| self.range(index).spacing()).collect();
            let Self { modes, budget, .. } = *self;
            self.ends
                .par_iter_mut()
                .zip(spacings)
                .for_each(|(end, spacing)| end.certify(modes.system, &spacing, budget));
        }
    }

    /// Checks a certificate against the lowest levels that it seems to support. If that fails, it checks it against
    /// those that it was sought for.
    fn take_sets(
        &mut self,
        certificate: Certificate,
        method: Method,
        asked: &[(usize, Rational)],
    ) -> Result<(), Rejection> {
        (self.progress)("checker");
        let budget = self.budget_for_probes(Slot::Sets);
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
            self.barren = if is_much && range.is_open() { 0 } else { self.barren };
            // A mismatch leaves the bracket as it is.
            _ = self.ends[index].bracket.admit(level, Evidence::Proof(sets.proved.clone()));
        }
        if self.best.as_ref().is_none_or(|best| self.looseness(&sets) < 0.9 * self.looseness(best)) {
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
