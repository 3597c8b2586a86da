//! What a time-elapse operator is asked.

use std::borrow::Cow;

use super::{Fragment, Goal};
use crate::flowpipe::{Dynamics, ModeData, is_stated_by};
use crate::geometry::{Directions, Polyhedron};
use crate::limits::{Allowance, Budget, Halt};
use crate::linear::Constraint;

/// The states from which the waits start. The set may be flat, unbounded or open.
#[derive(Clone, Copy)]
pub enum Entry<'a> {
    /// The states of the mode's domain that satisfy these.
    Constraints(&'a [Constraint]),
    /// A part of the mode's domain whose generators are known.
    Polyhedron(&'a Polyhedron),
}

/// One entry set in one mode in which time passes.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub mode: &'a ModeData,
    pub dynamics: &'a Dynamics,
    pub entry: Entry<'a>,
    pub goal: Goal<'a>,
    /// The normals of the template polyhedra, for an operator that uses a template.
    pub directions: &'a Directions,
    /// How often refinement has asked for tighter sets.
    pub precision: u32,
    /// By how many more halvings than at first an offset is rounded.
    pub fineness: u32,
    /// The answer for a smaller entry set, from which an iteration may start.
    pub earlier: Option<&'a Fragment>,
    pub allowance: &'a Allowance<'a>,
}

impl<'a> Query<'a> {
    pub fn budget(&self) -> &'a Budget {
        self.allowance.budget()
    }

    /// The entry set as constraints.
    pub fn entry_constraints(&self) -> Cow<'a, [Constraint]> {
        match self.entry {
            Entry::Constraints(rows) => Cow::Borrowed(rows),
            Entry::Polyhedron(polyhedron) => Cow::Owned(polyhedron.constraints()),
        }
    }

    /// The entry set with its generators.
    pub fn entry_polyhedron(&self) -> Result<Cow<'a, Polyhedron>, Halt> {
        Ok(match self.entry {
            Entry::Constraints(rows) => {
                let rows = [rows, &self.mode.domain].concat();
                Cow::Owned(Polyhedron::new(self.dynamics.dimension, &rows, self.allowance)?)
            }
            Entry::Polyhedron(polyhedron) => Cow::Borrowed(polyhedron),
        })
    }

    /// Whether it pays to keep `entry` apart from the states after it, which a node's `arrival_cut` does.
    /// That is so if a wait can start on a face of the domain, or end with a jump on one.
    pub fn gains_from_arrival_cut(&self, entry: &[Constraint]) -> bool {
        let mode = self.mode;
        (0..mode.jumps.len()).any(|jump| mode.enabled(jump, true).len() > mode.enabled(jump, false).len())
            || mode.faces().iter().any(|face| is_stated_by(entry, &face.reached))
    }
}
