//! The main loop that narrows the brackets: rounds of probes, each with a quota of work.

use std::cmp::Reverse;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use typed_arena::Arena;

use super::end::{Aim, Extreme};
use super::knowledge::Knowledge;
use super::probe::{Finding, Probe};
use super::sighting::sample;
use crate::elapse::Goal;
use crate::limits::Budget;
use crate::limits::work::Work;
use crate::model::Formula;
use crate::number::Rational;
use crate::proof::Proved;
use crate::search::attempt::{Attempt, Inconclusive};
use crate::search::decide::Decider;
use crate::search::portfolio::strategies;
use crate::search::problem::Problem;
use crate::search::settings::{Engine, Settings};
use crate::search::strategy::Method;
use crate::search::structure::is_constant_rate;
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
    /// Why the work has ended before every end was settled, if it has.
    pub shortfall: Option<Shortfall>,
    /// The checked sets that are tightest on the whole, or why there are none.
    pub sets: Result<(Arc<Proved>, Method), Box<Inconclusive>>,
}

#[derive(Clone, Copy, Debug)]
pub enum Shortfall {
    /// What is left of the brackets is tiny, but so is the range that runs attain.
    TinyRange,
    /// Some end has no bound, and does not seem to diverge.
    Unbounded,
    /// Every end has a bound, but some bracket is too wide.
    Wide,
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

struct Narrowing<'a> {
    decider: &'a Decider<'a>,
    /// Those of the search for tight sets.
    first_settings: &'a Settings,
    purpose: &'a Purpose,
    budget: &'a Budget,
    /// The bad sets of the probes, which borrow them for as long as they may resume.
    bad_sets: &'a Arena<Formula>,
    has_constant_rates: bool,
    known: Knowledge<'a>,
    probes: FxHashMap<Slot, Probe<'a>>,
    /// What has stood in the way of the search for tight sets.
    inconclusive: Inconclusive,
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
    report: &dyn Fn(&[Extreme]),
) -> Narrowed {
    let bad_sets = Arena::new();
    let gap = if let Purpose::Bound(gap) = purpose { Some(gap) } else { None };
    let mut narrowing = Narrowing {
        decider,
        first_settings,
        purpose,
        budget,
        bad_sets: &bad_sets,
        has_constant_rates: is_constant_rate(decider.modes.system.network()),
        known: Knowledge::new(&decider.modes, gap),
        probes: FxHashMap::default(),
        inconclusive: Inconclusive::default(),
        decided: 0,
    };
    narrowing.run(report);
    let Narrowing { known, inconclusive, .. } = narrowing;
    let inconclusive = Inconclusive { interrupted: budget.poll().err(), ..inconclusive };
    let open = known.open_ends();
    let shortfall = if known.is_nearly_closed() {
        Shortfall::TinyRange
    } else if open.iter().any(|&index| known.ends[index].proved().is_none()) {
        Shortfall::Unbounded
    } else {
        Shortfall::Wide
    };
    Narrowed {
        extremes: known.extremes(),
        shortfall: (!open.is_empty()).then_some(shortfall),
        sets: known.best.map(|sets| (sets.proved, sets.method)).ok_or(inconclusive.into()),
    }
}

impl<'a> Narrowing<'a> {
    fn run(&mut self, report: &dyn Fn(&[Extreme])) {
        let samples = sample(Problem { modes: self.known.modes, goal: Goal::Bound, budget: self.budget })
            .unwrap_or_default();
        self.known.observe(&Vec::from_iter(samples.iter().map(|(state, trace)| (&state[..], trace))));
        let first = if matches!(self.purpose, Purpose::FirstSets) { Work::MAX } else { tuning::SETS_FIRST };
        self.probe(&[(Slot::Sets, first)]);
        let least = tuning::first_quota(self.known.modes.system.dimension());
        let mut quota = least;
        for round in 0.. {
            let decided = self.decided;
            let climbs = self.climb(quota, least);
            self.certify(report);
            if self.is_finished() || matches!(self.purpose, Purpose::FirstSets) {
                break;
            }
            let descends = self.descend(quota, round);
            self.certify(report);
            if self.is_finished() || !(climbs || descends || round < self.known.ends.len().max(3)) {
                break;
            }
            quota =
                if self.decided == decided { tuning::LONGEST_QUOTA.max(least).min(2 * quota) } else { quota };
        }
    }

    /// Seeks a run up to the proved bound of each open end, the widest first, and says whether any probe was at
    /// work. The ends share the quota, but each gets half of the `least`.
    fn climb(&mut self, quota: Work, least: Work) -> bool {
        let mut open = self.known.open_ends();
        if matches!(self.purpose, Purpose::FirstSets) {
            open.retain(|&index| self.known.best.is_some() && self.known.ends[index].proved().is_none());
        }
        open.sort_by_cached_key(|&index| {
            let excess = self.known.ends[index]
                .proved()
                .map_or(f64::INFINITY, |proved| self.known.range(index).excess(proved));
            (self.known.ends[index].is_climbed, Reverse(excess as u64))
        });
        let quota = (quota / open.len().max(2) as Work).max(least / 2);
        let keeps_probes = open.len() <= tuning::KEPT_CLIMBS;
        // Where only proofs are reported, the search for runs must leave them time.
        let limit = if self.known.certifies_runs {
            Work::MAX
        } else {
            self.known.barren + tuning::REACH_PATIENCE / 3
        };
        let mut has_worked = false;
        while !open.is_empty() && self.known.barren < limit && !self.is_finished() {
            let batch: Vec<_> = open.drain(..open.len().min(tuning::SINGLE_PROBES)).collect();
            let slot = |&index: &usize| {
                let is_first = !self.known.ends[index].is_climbed && self.known.certifies_runs;
                (Slot::Single(Aim::Ceiling { is_first }, index), quota)
            };
            let slots: Vec<_> = batch.iter().map(slot).collect();
            has_worked |= self.probe(&slots);
            for (slot, _) in slots {
                if !keeps_probes || matches!(slot, Slot::Single(Aim::Ceiling { is_first: true }, _)) {
                    self.probes.remove(&slot);
                }
            }
            open.retain(|&index| self.known.range(index).is_open());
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
        let open = self.known.climbed_ends();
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

    fn certify(&mut self, report: &dyn Fn(&[Extreme])) {
        self.known.certify(self.budget);
        report(&self.known.extremes());
    }

    fn is_finished(&self) -> bool {
        let open = self.known.open_ends();
        let has_stalled = |refinement: &Budget| {
            let is_unbounded = |&index: &usize| self.known.ends[index].proved().is_none();
            let is_far_off = |&index: &usize| {
                self.known.ends[index].proved().is_none_or(|it| self.known.range(index).is_far_off(it))
            };
            let seeks_sets = self.probes.get(&Slot::Sets).is_some_and(|it| it.attempt.is_some());
            let patience = if seeks_sets && open.iter().any(is_far_off) {
                tuning::SETS_PATIENCE
            } else {
                tuning::REACH_PATIENCE * if open.iter().any(is_unbounded) { 3 } else { 1 }
            };
            open.is_empty() || self.known.barren > patience || refinement.poll().is_err()
        };
        self.budget.poll().is_err()
            || match self.purpose {
                // A run that seems to diverge may only go far, so the first sets get their say.
                Purpose::Bound(_) if open.is_empty() => {
                    self.known.best.is_some() || self.known.barren > tuning::SETS_PATIENCE
                }
                Purpose::Bound(_) => {
                    self.known.is_nearly_closed() && self.known.barren > tuning::REACH_PATIENCE
                }
                Purpose::Reach(refinement) => self.known.best.is_some() && has_stalled(refinement),
                Purpose::FirstSets => self.known.barren > tuning::REACH_PATIENCE,
            }
    }

    /// Gives each slot its quota, side by side, and takes in what they find. Says whether any was at work.
    fn probe(&mut self, slots: &[(Slot, Work)]) -> bool {
        let mut probes: Vec<_> =
            slots.iter().filter_map(|&(slot, quota)| Some((slot, quota, self.probe_for(slot)?))).collect();
        let progress = self.decider.progress;
        let results: Vec<_> =
            probes.par_iter_mut().map(|(_, quota, probe)| probe.resume(*quota, progress)).collect();
        let has_worked = probes.iter().any(|(.., probe)| probe.attempt.is_some());
        self.known.barren += results.iter().map(|(_, work)| work).sum::<Work>();
        for ((slot, _, mut probe), (finding, _)) in probes.into_iter().zip(results) {
            if let Some(attempt) = &mut probe.attempt {
                self.known.observe(attempt.nearest_run().as_slice());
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
            Slot::AnySets if self.known.best.is_some() || self.known.certifies_runs => return None,
            Slot::Sets | Slot::AnySets => (None, Vec::new()),
            Slot::Joint(aim) => (Some(aim), self.known.climbed_ends()),
            Slot::Single(aim, index) => {
                (Some(aim), Vec::from_iter(self.known.range(index).is_open().then_some(index)))
            }
        };
        let target = |index| Some((index, self.known.range(index).target(aim?, self.has_constant_rates)?));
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
            let gauge = &self.known.ends[*index].gauge;
            if seeks_run { gauge.attaining(level) } else { gauge.exceeding(level) }
        };
        let bad = self.bad_sets.alloc(Formula::any(levels.iter().map(beyond)));
        let goal = if slot == Slot::Sets { Goal::Bound } else { Goal::Avoid(bad) };
        let problem = Problem { modes: self.known.modes, goal, budget: self.budget_for_probes(slot) };
        let mut strategies = strategies(
            problem,
            if slot == Slot::Sets { self.first_settings } else { &self.decider.settings },
        );
        // At constant rates, the exact searches find the runs that simulation misses.
        strategies.retain(|it| !seeks_run || self.has_constant_rates || it.method == Method::Simulation);
        // A float run that only ends the refinement of a finite bound is not worth a check, unless some state grows
        // so large that its rounding errors could pass for a run.
        let validates = self.known.certifies_runs
            || !seeks_run
            || self.known.ends.iter().any(|end| end.proved().is_none());
        levels.iter().for_each(|(index, _)| self.known.ends[*index].is_climbed |= seeks_run);
        Some(Probe { levels, attempt: Some(Attempt::new(problem, strategies)), granted: 0, validates })
    }

    /// Refinement has a budget of its own, but the first sets may take all of the time.
    fn budget_for_probes(&self, slot: Slot) -> &'a Budget {
        match self.purpose {
            Purpose::Reach(refinement)
                if self.known.best.is_some() || !matches!(slot, Slot::Sets | Slot::AnySets) =>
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
                (self.decider.progress)("checker");
                let taken =
                    self.known.take_sets(certificate, method, levels, self.budget_for_probes(Slot::Sets));
                return taken.map_err(|rejection| attempt.note_refusal(method, rejection)).is_ok();
            }
            Finding::Run(validated) => self.known.take_run(validated, levels),
            Finding::Hit => levels
                .iter()
                .for_each(|(index, level)| self.known.ends[*index].note(Some(level.clone()), || None)),
        }
        true
    }
}
