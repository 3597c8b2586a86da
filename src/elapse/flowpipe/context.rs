//! What stays fixed while one flowpipe is built, and the test of a set against the guards and the bad set.

use crate::elapse::lifting::FaceLifting;
use crate::elapse::{Query, Stop, tuning};
use crate::flowpipe::EnclosureError;
use crate::geometry::{ConvexSet, HPolyhedron, Segment};
use crate::linear::Constraint;
use crate::model::Formula;
use crate::proof::meets;

/// What may happen from a set of states.
#[derive(Clone, Debug, PartialEq)]
pub enum Contact {
    /// It is clear of every guard and of the bad set.
    Nothing,
    Guard,
    BadSet(Stop),
}

pub struct FlowpipeContext<'a> {
    pub query: Query<'a>,
    /// The bad set in this mode.
    pub bad: Formula,
    /// Whether the flowpipe covers only the states after a wait of positive length.
    pub arrival_cut: bool,
    /// The width of the entry set along each variable, or zero where it is unbounded.
    pub entry_widths: Vec<f64>,
    /// The error that a step may have where a jump may start, as a share of the set's size.
    pub tolerance: f64,
}

impl FlowpipeContext<'_> {
    pub fn contact(&self, states: &ConvexSet<'_>) -> Result<Contact, Stop> {
        let Query { mode, dynamics, .. } = self.query;
        if let Some(mut met) = meets(states, &self.bad, self.query.budget())? {
            return Ok(Contact::BadSet(Stop::met_bad_set(&mode.id, &mut met, dynamics.dimension)));
        }
        let may_jump = (0..mode.jumps.len()).any(|jump| !states.misses(mode.enabled(jump, self.arrival_cut)));
        Ok(if may_jump { Contact::Guard } else { Contact::Nothing })
    }

    pub fn contact_of_segment(&self, segment: &Segment) -> Result<Contact, Stop> {
        self.contact(&ConvexSet::of(segment))
    }

    pub fn affords_invariants(&self) -> bool {
        tuning::affords_invariants(self.query.dynamics.dimension, self.query.precision)
    }

    /// A polyhedral invariant of the waits from `start`.
    pub fn invariant(&self, start: &mut HPolyhedron) -> Result<Vec<Constraint>, Stop> {
        FaceLifting::new(&self.query, &self.query.mode.domain)
            .invariant(start, self.query.directions.both_ways())
    }

    /// Gives up on this mode. `cause` completes the sentence "in mode M, …".
    pub fn inapplicable(&self, cause: impl ToString) -> Stop {
        Stop::Inapplicable { mode: self.query.mode.id.clone(), cause: cause.to_string() }
    }

    pub fn stop(&self, error: EnclosureError) -> Stop {
        match error {
            EnclosureError::Interrupted(cause) => cause.into(),
            EnclosureError::TooLarge(cause) => cause.into(),
            error => self.inapplicable(error),
        }
    }
}
