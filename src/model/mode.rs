//! A mode of the composed system: one convex invariant, one flow, and the jumps that leave it.
//!
//! These are the data that the analysis and the proof checker work on. Constraints are over the `n` variables
//! in coordinates `0..n`; those of a jump may also mention its reset's choices, from `n` on.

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

/// One convex piece of the invariant at one vector of locations, with its dynamics.
#[derive(Debug)]
pub struct Mode {
    pub id: ModeId,
    /// The states of this mode.
    pub invariant: Vec<Constraint>,
    /// The states in which a continuous evolution may begin and end. This is the invariant or, if time passes
    /// and the locations have several pieces, its closure: a run passes from one piece to another on the
    /// boundary of one of them.
    pub domain: Vec<Constraint>,
    /// `None` if no time may pass. Modes of one system with equal flows share the pointer.
    pub flow: Option<Arc<Update>>,
    /// Whether the flow may allow rates that the written model does not, so that no counterexample may wait here.
    pub is_enclosure: bool,
    /// In an order that depends only on the network.
    pub jumps: Vec<Jump>,
}

/// A discrete step to another mode. It is either a set of transitions that fire together, or a *passage*: a
/// step with the identity reset, by which a continuous evolution carries on in another piece of the same
/// locations.
#[derive(Clone, Debug)]
pub struct Jump {
    pub target: ModeId,
    /// The jump may be taken exactly where these constraints and the source's domain hold. They comprise the
    /// guard, the range of the reset's choices, and the preimage of the target's invariant, over the
    /// variables and those choices.
    pub enabled: Vec<Constraint>,
    /// The number of constraints at the end of `enabled` that exclude a boundary which the flow cannot cross.
    /// Only passages have any. They remove no behaviour, so a proof may rely on them and a run need not
    /// satisfy them.
    pub optional: usize,
    /// Strict constraints that a run must satisfy too, and that a proof may not rely on. Only crossings have any:
    /// they may accumulate on an open face of a piece, and a proof must cover their limit.
    pub open_faces: Vec<Constraint>,
    pub reset: Arc<Update>,
}

impl Jump {
    /// The constraints that a run must satisfy.
    pub fn required(&self) -> impl Iterator<Item = &Constraint> {
        self.enabled[..self.enabled.len() - self.optional].iter().chain(&self.open_faces)
    }
}
