//! The `linearised` rule: a flowpipe of a nonlinear flow, which may go on through jumps.
//!
//! The rule follows an *itinerary* of legs. A leg is a wait, covered by time steps, and may end in one of two ways:
//!
//! - **A jump.** It is disabled before the leg's last step, and no wait outlasts that step. So every run that takes it
//!   does so within that step, and the next leg starts from the image of that step.
//! - **A section.** The last step starts on one side of a hyperplane and ends on the other. So every wait that lasts
//!   so long meets the hyperplane within that step, and the next leg starts there.
//!
//! After the last leg the states are handed over, or else they *recur*. Let `F` be the map of the trial: a wait of one
//! length, or some laps of jumps. If the states lie in a set `P` for as long as the trial lasts, and `F(P) ⊆ P`, then by
//! induction every later state has a predecessor in `P`, and so lies in `F(P)`. Only that set and one lap from it are parts.

use std::sync::Arc;

use super::obligation::Obligation;
use crate::flowpipe::{ModeCache, ModeData};
use crate::geometry::{ConvexSet, HPolyhedron, Segment};
use crate::limits::Budget;
use crate::linear::{Constraint, Relation};
use crate::linearisation::{Course, TimeStep};
use crate::model::ModeId;
use crate::number::Rational;
use crate::proof::{Fault, Itinerary, Leg, LegEnd, Node, Part, Recurrence, Sequel, Target};

type Visit<'v> = &'v mut dyn FnMut(Obligation<'_>) -> Result<(), Fault>;

/// The runs of a node, as far as its itinerary has been followed.
struct Journey<'a> {
    modes: &'a ModeCache<'a>,
    budget: &'a Budget,
    course: Course,
    mode: Arc<ModeData>,
    /// The mode before this one, if the jump from it changed no variable.
    previous: Option<ModeId>,
    /// The number of parts so far.
    parts: usize,
}

fn demand(holds: bool, complaint: &'static str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::Unfollowed(complaint)) }
}

fn is_disjoint(segment: &Segment, rows: &[Constraint]) -> bool {
    ConvexSet::of(segment).misses(rows) || ConvexSet::of(segment).with(rows).is_empty()
}

fn check_within(segment: &Segment, rows: &[Constraint]) -> Result<(), Fault> {
    let mut states = ConvexSet::of(segment);
    rows.iter().find(|row| !states.implies(row)).map_or(Ok(()), |row| Err(Fault::Unrecurring(row.clone())))
}

/// The jumps of a mode that lead back to the `previous` one and change nothing, and that no wait of positive length
/// enables within a segment. A run that takes one is where it was, in a wait that is covered already.
pub fn reversals(mode: &ModeData, previous: Option<&ModeId>, segment: &Segment) -> Vec<usize> {
    let is_reversal = |&index: &usize| {
        let jump = &mode.jumps[index];
        Some(&jump.target) == previous
            && jump.reset.is_identity()
            && is_disjoint(segment, mode.enabled(index, true))
    };
    (0..mode.jumps.len()).filter(is_reversal).collect()
}

/// Checks the itinerary from the states `start` of a node's mode, and passes what remains to `visit`.
pub fn unfold(
    modes: &ModeCache<'_>,
    node: &Node,
    start: &mut HPolyhedron,
    itinerary: &Itinerary,
    budget: &Budget,
    visit: Visit<'_>,
) -> Result<(), Fault> {
    let mode = modes.get(&node.mode)?;
    let course = Course::new(&mode, start, modes.system.dimension(), itinerary.order)?;
    let mut journey = Journey { modes, budget, course, mode, previous: None, parts: 0 };
    let legs = spelt(&itinerary.legs);
    match &itinerary.sequel {
        Sequel::HandOver(target) => {
            legs.iter().try_for_each(|leg| journey.follow(leg, None, Some(visit)))?;
            let last = legs.last().ok_or(Fault::Unfollowed("it has no leg"))?;
            if journey.mode.flow.is_none() && last.end == LegEnd::Open {
                return Ok(());
            }
            demand(last.steps() > 0 || last.end != LegEnd::Open, "its last leg has no step")?;
            let now = journey.course.tube.now();
            let section = if let LegEnd::Section(row) = &last.end {
                Some(row.with_relation(Relation::Eq))
            } else {
                None
            };
            let target = if journey.mode.id == node.mode { *target } else { Target::Nowhere };
            visit(Obligation::HandOver {
                states: ConvexSet::of(&now).with(&section),
                target,
                after_time: true,
            })
        }
        Sequel::Recurs(recurrence) => journey.recur(&legs, recurrence, visit),
    }
}

/// The legs with their repetitions spelt out.
fn spelt(legs: &[Leg]) -> Vec<&Leg> {
    legs.iter().flat_map(|leg| std::iter::repeat_n(leg, leg.count)).collect()
}

fn duration(leg: &Leg) -> Rational {
    leg.strides.iter().map(|(length, count)| exact(*length) * Rational::from(*count as i64)).sum()
}

/// The shape of the certificate has been checked, so each length is finite.
fn exact(length: f64) -> Rational {
    Rational::from_f64(length).unwrap_or_default()
}

impl Journey<'_> {
    fn recur(&mut self, legs: &[&Leg], recurrence: &Recurrence, visit: Visit<'_>) -> Result<(), Fault> {
        let within = &recurrence.within;
        let trial = spelt(&recurrence.trial);
        let lap = spelt(&recurrence.lap);
        let first = legs.len().checked_sub(trial.len()).ok_or(Fault::Unfollowed("its trial is too long"))?;
        demand(
            !lap.is_empty() && !trial.is_empty() && trial.len().is_multiple_of(lap.len()),
            "its trial is no whole laps",
        )?;
        let repeats_lap =
            |legs: &[&Leg]| legs.iter().zip(lap.iter().cycle()).all(|(leg, own)| leg.end == own.end);
        demand(repeats_lap(&trial) && repeats_lap(&legs[first..]), "its laps differ in their jumps")?;
        legs[..first].iter().try_for_each(|leg| self.follow(leg, None, Some(visit)))?;
        let mode = self.mode.id.clone();
        if let ([wait], [trial], [last]) = (&legs[first..], &trial[..], &lap[..])
            && wait.end == LegEnd::Open
        {
            let from = duration(wait) - duration(trial);
            demand(
                trial.steps() > 0 && last.steps() > 0 && !from.is_negative(),
                "its trial is too long, or has no step",
            )?;
            self.follow(wait, Some((from, within)), Some(visit))?;
        } else {
            demand(
                lap.iter().all(|leg| matches!(leg.end, LegEnd::Jump(..))),
                "a leg of its lap has no jump",
            )?;
            for window in legs[first..].chunks(lap.len()) {
                check_within(&self.course.tube.now(), within)?;
                window.iter().try_for_each(|leg| self.follow(leg, None, Some(visit)))?;
                demand(self.mode.id == mode, "its lap does not return to its mode")?;
            }
        }
        self.course.restart(within)?;
        trial.iter().try_for_each(|leg| self.follow(leg, None, None))?;
        check_within(&self.course.tube.now(), within)?;
        lap.iter().try_for_each(|leg| self.follow(leg, None, Some(visit)))
    }

    /// Follows one leg. Its steps are parts only if there is a `visit`. With `within`, each step that ends after that
    /// time of the leg must satisfy those rows.
    fn follow(
        &mut self,
        leg: &Leg,
        within: Option<(Rational, &[Constraint])>,
        mut visit: Option<Visit<'_>>,
    ) -> Result<(), Fault> {
        self.budget.poll()?;
        let mode = self.mode.clone();
        let jump = if let LegEnd::Jump(jump, _) = leg.end { Some(jump) } else { None };
        demand(jump.is_none_or(|jump| jump < mode.jumps.len()), "it takes a jump that its mode lacks")?;
        let mut time = Rational::ZERO;
        let mut window = None;
        let mut lengths =
            leg.strides.iter().flat_map(|&(length, count)| std::iter::repeat_n(length, count)).peekable();
        while let Some(length) = lengths.next() {
            self.budget.poll()?;
            let step = self.course.tube.step(length)?;
            self.visit_part(&step.segment, jump, &mut visit)?;
            if let Some((from, rows)) = &within {
                time += exact(length);
                if time > *from {
                    check_within(&step.segment, rows)?;
                }
            }
            if lengths.peek().is_none() && leg.end != LegEnd::Open {
                window = Some(step);
            } else {
                let is_early =
                    jump.is_some_and(|jump| !is_disjoint(&step.segment, &mode.jumps[jump].enabled));
                demand(!is_early, "a jump may be taken before its time")?;
                self.course.tube.advance(&step);
            }
        }
        if leg.steps() == 0 {
            demand(mode.flow.as_ref().is_none_or(|flow| flow.is_at_rest()), "a wait has no step")?;
            self.visit_part(&self.course.tube.now(), jump, &mut visit)?;
        }
        match (&leg.end, &window) {
            (LegEnd::Open, _) => Ok(()),
            (LegEnd::Jump(jump, target), _) => self.jump(*jump, target, window.as_ref()),
            (LegEnd::Section(row), Some(window)) if leg.steps() > 1 => self.pass(row, window),
            (LegEnd::Section(_), _) => Err(Fault::Unfollowed("a section comes before any time has passed")),
        }
    }

    fn visit_part(
        &mut self,
        segment: &Segment,
        jump: Option<usize>,
        visit: &mut Option<Visit<'_>>,
    ) -> Result<(), Fault> {
        let Some(visit) = visit else { return Ok(()) };
        let mut linked = reversals(&self.mode, self.previous.as_ref(), segment);
        linked.extend(jump);
        self.parts += 1;
        let part = Part::Flow(self.parts - 1);
        visit(Obligation::Part { part, mode: &self.mode, linked: &linked, states: ConvexSet::of(segment) })
    }

    fn jump(&mut self, index: usize, target: &ModeId, window: Option<&TimeStep>) -> Result<(), Fault> {
        let mode = self.mode.clone();
        let jump = &mode.jumps[index];
        let is_identity = jump.reset.is_identity();
        demand(jump.target == *target, "a jump leads to another mode")?;
        let is_crossing = self.modes.system.network().is_crossing(&mode.id.locations, &target.locations);
        demand(!(is_identity && is_crossing), "it follows a crossing between the cases of a flow")?;
        demand(
            window.is_none_or(|window| self.course.tube.is_over_after(window)),
            "a wait may outlast its jump",
        )?;
        self.mode = self.modes.get(target)?;
        self.previous = is_identity.then(|| mode.id.clone());
        Ok(self.course.jump(&mode, index, window, &self.mode)?)
    }

    fn pass(&mut self, section: &Constraint, window: &TimeStep) -> Result<(), Fault> {
        let tube = &mut self.course.tube;
        let side = section.with_relation(Relation::Le);
        let crosses = ConvexSet::of(&tube.now()).implies(&side)
            && ConvexSet::of(&tube.after(window)).implies(&side.reversed());
        demand(crosses, "a step may not cross its section")?;
        self.previous = None;
        Ok(tube.stop_within(window, &[(section.normal.clone(), section.bound.enclosure())])?)
    }
}
