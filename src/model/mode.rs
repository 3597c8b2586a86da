//! A mode of the composed system: one convex invariant, one flow, and the jumps that leave it.

use std::sync::Arc;

use super::{LocationId, Update};
use crate::linear::Constraint;

/// A location for each automaton, and one convex piece of their joint invariant.
///
/// There is a single piece, numbered zero, unless the invariant is a union or a jump is urgent.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ModeId {
    pub locations: Arc<[LocationId]>,
    pub piece: usize,
}

#[derive(Debug)]
pub struct Mode {
    pub id: ModeId,
    /// The states of this mode.
    pub invariant: Vec<Constraint>,
    /// Where a wait may begin and end: the invariant or, if the locations have several pieces, its
    /// closure. A run that passes from one piece to another does so on the boundary of one of them.
    pub domain: Vec<Constraint>,
    /// `None` if no time may pass. Modes of one system with equal flows share the pointer.
    pub flow: Option<Arc<Update>>,
    /// In an order that depends only on the network.
    pub jumps: Vec<Jump>,
}

/// Transitions of the network, or a passage by which a wait goes on in another piece.
#[derive(Clone, Debug)]
pub struct Jump {
    pub target: ModeId,
    /// Together with the source's domain, exactly when the jump may be taken: the guard, the range
    /// of the reset's choices, and the target's invariant. Over the variables and those choices.
    pub enabled: Vec<Constraint>,
    /// How many of the last rows of `enabled` only rule out a passage that no wait needs: one across a
    /// boundary that the flow cannot cross. A proof relies on them, and a run may ignore them.
    pub optional: usize,
    pub reset: Arc<Update>,
}

impl Jump {
    /// The rows of `enabled` that a run must satisfy.
    pub fn required(&self) -> &[Constraint] {
        &self.enabled[..self.enabled.len() - self.optional]
    }
}
