//! Why evidence gets no certificate, and the limits of the format.

use crate::limits::{Budget, Interrupted, TooLarge};

pub const MAX_BYTES: usize = 200_000_000;
/// The most digits of a numerator or a denominator.
pub const MAX_DIGITS: usize = 4_000;
/// The most variables, choices of one flow or jump, or properties.
pub const MAX_NAMES: usize = 1_000;
/// The most waits and jumps of a run, with its repetitions written out.
pub const MAX_RUN_STEPS: u64 = 200_000;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Obstacle {
    #[error("no property is decided")]
    Undecided,
    #[error("certificates are for affine models, and this one is nonlinear")]
    Nonlinear,
    #[error("the proof follows linearised cells, which a certificate has no step for")]
    Linearised,
    #[error(
        "the proof is about a projection or a quotient of the network, which a certificate has no step for"
    )]
    Reduced,
    #[error("it would have more than 200 MB")]
    TooManyBytes,
    #[error("it would have a number of more than 4,000 digits")]
    TooManyDigits,
    #[error("it would have more than 1,000 variables, properties or choices")]
    TooManyNames,
    #[error("its run would have more than 200,000 steps")]
    TooManySteps,
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error("the steps of a certificate were not enough for {0}")]
    Unshown(&'static str),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
}

impl Obstacle {
    /// Some part of the evidence was not shown. An ended budget is the likelier cause.
    pub(super) fn unshown(what: &'static str, budget: &Budget) -> Self {
        budget.poll().map_or_else(Self::from, |()| Self::Unshown(what))
    }
}
