//! Why one attempt to follow a run failed, which decides whether it is repeated at a higher precision.

use crate::limits::{Interrupted, TooLarge};
use crate::proof::Fault;

/// An attempt that is too imprecise is always repeated if it had fewer bits than this.
pub const LAST_PRECISION: u64 = 1_024;

/// The cause of a failed attempt. The texts complete the sentence "it seems that …".
pub enum Refusal {
    /// The run is refused, and more precision would not help.
    Invalid(&'static str),
    /// The enclosures are too wide to decide. The complaint may be untrue, and more precision could tell.
    Imprecise(&'static str),
    /// A limit was reached.
    Other(Fault),
}

impl Refusal {
    /// The fault of a run whose last attempt has failed at this step.
    pub fn at(self, step: usize) -> Fault {
        match self {
            Self::Invalid(complaint) | Self::Imprecise(complaint) => Fault::InvalidRun { step, complaint },
            Self::Other(fault) => fault,
        }
    }
}

impl From<Interrupted> for Refusal {
    fn from(cause: Interrupted) -> Self {
        Self::Other(cause.into())
    }
}

impl From<TooLarge> for Refusal {
    fn from(cause: TooLarge) -> Self {
        Self::Other(cause.into())
    }
}

/// Succeeds only if a condition is known to hold. `None` stands for one that could not be decided.
pub fn demand(truth: Option<bool>, complaint: &'static str) -> Result<(), Refusal> {
    match truth {
        Some(true) => Ok(()),
        Some(false) => Err(Refusal::Invalid(complaint)),
        None => Err(Refusal::Imprecise(complaint)),
    }
}
