//! Why a loop could not be bounded. None of these says anything about the model's safety.

use crate::limits::{Interrupted, TooLarge};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LoopError {
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error("the loop cannot be enclosed, since the numbers are too large")]
    OutOfRange,
    #[error("the entry set is not within the loop's first phase")]
    EntryOutsidePhase,
    #[error("a jump may lead to none of the loop's phases")]
    JumpLeavesPhases,
    #[error("a wait may outlast the times of its phase")]
    WaitTooLong,
    #[error("a start value or an input of the loop is unbounded")]
    Unbounded,
    #[error("the loop may leave the box that is to hold it for ever")]
    LeavesBox,
}
