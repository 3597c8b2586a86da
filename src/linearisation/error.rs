//! Why a nonlinear flow or reset could not be enclosed.

/// The cause of a failed step or jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinearisationError {
    /// With the index of that term in the network.
    #[error("a term may be undefined")]
    Undefined(usize),
    #[error("a time step may leave the box in which the flow was linearised")]
    LeavesBox,
    #[error("a time step is too long for its flow, or a number is out of range")]
    OutOfRange,
}
