//! Closing off a flowpipe that stays in its mode, so that its bound holds for all time.
//!
//! The candidates are tried cheapest first: a box that contains its own image, a polyhedral invariant, and an
//! ellipsoid. A tail is coarser than further steps would be, so early attempts accept only one that is clear
//! of every guard.

use super::context::{Contact, FlowpipeContext};
use super::lyapunov;
use super::schedule::Attempt;
use crate::elapse::{Stop, tuning};
use crate::flowpipe::{EnclosureError, Face, Flowpipe};
use crate::geometry::{ConvexSet, CutSegment, HPolyhedron, Segment};
use crate::linear::{Constraint, Linear, Unit, at_most};
use crate::number::{Interval, round_up};
use crate::proof::{Node, Rule};

/// When a bound is asked for, any tail is accepted after this many attempts.
const ATTEMPTS_FOR_BOUND: u32 = 12;

/// What covers the times after the last step.
pub enum FoundTail {
    /// The box `within` contains all steps and its own image, and `ever_after` is that image.
    Box { within: Vec<Constraint>, ever_after: Box<Segment> },
    /// A node with an invariant, to which the states at the end of the last step are handed over.
    Invariant(Box<Node>),
}

/// A tail that is good enough for this attempt. The last attempt fails if it finds none.
pub fn find(
    context: &FlowpipeContext<'_>,
    flowpipe: &Flowpipe<'_>,
    attempt: Attempt,
) -> Result<Option<FoundTail>, Stop> {
    let approaches = |face: &Face| {
        context.query.dynamics.highest_rate(&face.reached.normal).is_some_and(|rate| rate.is_negative())
    };
    let is_timed = context.query.mode.faces().iter().any(approaches);
    let mut search = TailSearch { context, flowpipe, attempt, is_timed, met: None };
    let found_tail = match search.by_box()? {
        None if context.affords_invariants() && !attempt.is_early => search.by_invariant()?,
        found_tail => found_tail,
    };
    if found_tail.is_none() && attempt.is_last {
        return Err(search
            .met
            .unwrap_or_else(|| context.inapplicable("the flowpipe neither leaves nor settles")));
    }
    Ok(found_tail)
}

struct TailSearch<'a> {
    context: &'a FlowpipeContext<'a>,
    flowpipe: &'a Flowpipe<'a>,
    attempt: Attempt,
    /// Whether a clock runs towards a face of the domain. It will end the flowpipe more precisely than a
    /// tail.
    is_timed: bool,
    /// Where the latest candidate met the bad set.
    met: Option<Stop>,
}

impl TailSearch<'_> {
    /// Whether it is time to accept a tail that meets a guard.
    fn is_overdue(&self) -> bool {
        self.attempt.is_last || (!self.is_timed && self.attempt.number > 1 + self.context.query.precision)
    }

    fn accepts(&mut self, mut states: ConvexSet<'_>, may_meet_guard: bool) -> Result<bool, Stop> {
        Ok(match self.context.contact(&states)? {
            Contact::BadSet(stop) => {
                self.met = Some(stop);
                false
            }
            _ if self.context.query.goal.is_bound() => {
                self.attempt.is_last
                    || (self.attempt.number > ATTEMPTS_FOR_BOUND && !self.is_timed)
                    || adds_little(self.flowpipe, &mut states)
            }
            contact => may_meet_guard || contact == Contact::Nothing,
        })
    }

    fn by_box(&mut self) -> Result<Option<FoundTail>, Stop> {
        let within = self.generous_box();
        let ever_after = match self.flowpipe.ever_after(&within, self.context.query.budget()) {
            Ok(segment) => Box::new(segment),
            Err(EnclosureError::Interrupted(cause)) => return Err(cause.into()),
            Err(_) => return Ok(None),
        };
        // The box forgets where clocks are. So where a guard is met, an invariant gets two attempts first.
        let has_waited =
            !self.context.affords_invariants() || self.attempt.number > 3 + self.context.query.precision;
        let states = ConvexSet::of(&ever_after);
        let is_accepted = self.accepts(states, self.is_overdue() && has_waited)?;
        Ok(is_accepted.then_some(FoundTail::Box { within, ever_after }))
    }

    fn by_invariant(&mut self) -> Result<Option<FoundTail>, Stop> {
        let context = self.context;
        let mode = context.query.mode;
        let is_overdue = self.is_overdue();
        let now = self.flowpipe.now();
        if !is_overdue && context.contact_of_segment(&now)? != Contact::Nothing {
            return Ok(None);
        }
        let entry = self.template_hull(&now);
        let mut start = mode.departing(&entry, false);
        let bound = context.invariant(&mut start)?;
        let mut states = HPolyhedron::new(bound.iter().chain(&mode.domain));
        let rule = if self.accepts(ConvexSet::Polyhedron(states.clone()), is_overdue)? {
            Some(Rule::Closed { bound })
        } else if (is_overdue || mode.jumps.is_empty())
            && let Some(ellipsoid) = lyapunov::ellipsoid(&context.query, &mut start)
        {
            states.extend(ellipsoid.faces.iter().map(|(face, _)| face));
            let is_accepted = self.accepts(ConvexSet::Polyhedron(states), is_overdue)?;
            is_accepted.then(|| Rule::Ellipsoid { bound, ellipsoid: ellipsoid.into() })
        } else {
            None
        };
        let arrival_cut = context.arrival_cut;
        let node = |rule| Node { mode: mode.id.clone(), entry, rule, arrival_cut, exits: Vec::new() };
        Ok(rule.map(|rule| FoundTail::Invariant(node(rule).into())))
    }

    /// Twice the box of the states so far. Only the box's image counts, and that shrinks with time.
    fn generous_box(&self) -> Vec<Constraint> {
        let mut rows = Vec::new();
        for (i, range) in self.flowpipe.hull.iter().enumerate() {
            for (form, edge) in [(Linear::unit(i), range.hi), (-&Linear::unit(i), -range.lo)] {
                let size = Some(range.width()).filter(|size| size.is_finite()).unwrap_or(edge.abs());
                if self.context.query.dynamics.never_increases(&form) {
                    rows.extend(at_most(&form, round_up(edge, size * 1e-6)));
                } else if !self.flowpipe.state_space.is_inert[i] {
                    rows.extend(at_most(&form, round_up(edge + size / 2.0 + edge.abs() * 1e-6, size / 8.0)));
                }
            }
        }
        rows
    }

    /// A template polyhedron with short bounds around a segment.
    fn template_hull(&self, segment: &Segment) -> Vec<Constraint> {
        let unit = Unit::of(self.flowpipe.hull.iter().flat_map(|range| [range.lo, range.hi]));
        let mut states = CutSegment::new(segment);
        let mut rows = Vec::new();
        for form in self.context.query.directions.forms() {
            let forms = [form.clone(), -form];
            let bounds = forms.each_ref().map(|form| states.upper(form, f64::NEG_INFINITY));
            let width = Some(bounds[0] + bounds[1]).filter(|width| width.is_finite()).unwrap_or(unit);
            let spacing = (width / 256.0).max(1e-9 * unit);
            rows.extend(
                forms.iter().zip(bounds).filter_map(|(form, bound)| at_most(form, round_up(bound, spacing))),
            );
        }
        rows
    }
}

/// Whether a tail stays near the box of the steps. A clock may run on for ever.
fn adds_little(flowpipe: &Flowpipe<'_>, states: &mut ConvexSet<'_>) -> bool {
    flowpipe.hull.iter().enumerate().all(|(i, range)| {
        let allowed = Interval::ball(0.0, tuning::TAIL_SPILL * range.width()) + *range;
        [(Linear::unit(i), allowed.hi), (-&Linear::unit(i), -allowed.lo)].iter().all(|(form, edge)| {
            let upper = states.upper(form);
            upper <= *edge || (upper.is_infinite() && flowpipe.state_space.is_inert[i])
        })
    })
}
