//! Why evidence was not accepted.
//!
//! A fault says that an obligation could not be shown. It does not say that the claim is false.

use super::NodeId;
use crate::flowpipe::EnclosureError;
use crate::limits::{Interrupted, TooLarge};
use crate::linear::Constraint;
use crate::linearisation::LinearisationError;
use crate::model::ModeId;
use crate::periodic::LoopError;

/// An obligation that could not be shown.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error("{0}")]
    Malformed(&'static str),
    #[error("the entry set is not within the bound")]
    EntryOutsideBound(Constraint),
    #[error("the flow may cross a face of the bound")]
    FlowLeavesBound(Constraint),
    #[error("a quadratic function may be above its level in the entry set")]
    EntryOutsideQuadratic,
    #[error("the flow may take a quadratic function above its level")]
    FlowLeavesQuadratic,
    #[error("a jump may take a quadratic function above its level")]
    JumpLeavesQuadratic,
    #[error("a hole may have states of the quadratic invariant")]
    HoleMeetsInvariant,
    #[error("the ellipsoid is not within a face")]
    FaceCutsEllipsoid(Constraint),
    /// Never holds a limit that was reached, since those have the variants above.
    #[error(transparent)]
    Enclosure(EnclosureError),
    /// The same holds for this.
    #[error(transparent)]
    Loop(LoopError),
    #[error(transparent)]
    Linearisation(#[from] LinearisationError),
    #[error("its itinerary cannot be followed, since {0}")]
    Unfollowed(&'static str),
    #[error("the states may leave the set in which they are to recur")]
    Unrecurring(Constraint),
    #[error("a state may be bad")]
    MeetsBadSet,
    /// A run fails at this step. Steps count from one, and zero is the start.
    #[error("at step {step}, it seems that {complaint}")]
    InvalidRun { step: usize, complaint: &'static str },
    /// Some states of this mode are not shown to lie in their target. If that is a node, the constraint of
    /// its entry set that they may violate is given.
    #[error("some states may lie in no node")]
    Uncovered(ModeId, Option<Constraint>),
}

impl From<EnclosureError> for Fault {
    fn from(error: EnclosureError) -> Self {
        match error {
            EnclosureError::Interrupted(cause) => Self::Interrupted(cause),
            EnclosureError::TooLarge(cause) => Self::TooLarge(cause),
            error => Self::Enclosure(error),
        }
    }
}

impl From<LoopError> for Fault {
    fn from(error: LoopError) -> Self {
        match error {
            LoopError::Interrupted(cause) => Self::Interrupted(cause),
            LoopError::TooLarge(cause) => Self::TooLarge(cause),
            error => Self::Loop(error),
        }
    }
}

impl Fault {
    /// The constraint that the obligation is about.
    pub fn constraint(&self) -> Option<&Constraint> {
        match self {
            Self::EntryOutsideBound(row)
            | Self::FlowLeavesBound(row)
            | Self::FaceCutsEllipsoid(row)
            | Self::Unrecurring(row) => Some(row),
            Self::Uncovered(_, row) => row.as_ref(),
            _ => None,
        }
    }
}

/// A fault, and the node that has it. There is no node if the fault is about the initial sets or the shape of
/// the certificate.
#[derive(Clone, Debug, PartialEq)]
pub struct Rejection {
    pub node: Option<(NodeId, ModeId)>,
    pub fault: Fault,
}

impl<T: Into<Fault>> From<T> for Rejection {
    fn from(fault: T) -> Self {
        Self { node: None, fault: fault.into() }
    }
}
