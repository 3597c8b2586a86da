//! Why a flowpipe could not be enclosed. None of these says anything about the model's safety.

use crate::limits::{Interrupted, TooLarge};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum EnclosureError {
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error("the time steps cannot be enclosed, since the numbers are too large")]
    OutOfRange,
    #[error("no norm is found in which the flow grows slowly, so the errors cannot be bounded")]
    NoNorm,
    #[error("the flowpipe has no time step")]
    NoStep,
    #[error("the flowpipe may leave the box that is to hold it for ever")]
    TailLeavesBox,
}
