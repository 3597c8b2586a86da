//! Rigorous enclosures of the states that a flow reaches in each time step, shared by the search and the
//! checker.
//!
//! The method is flowpipe construction with support functions (Le Guernic and Girard 2010), with the variable
//! time steps and the forward-backward interpolation error of SpaceEx (Frehse et al. 2011). Every rounding
//! error is bounded too. A *wait* is one continuous evolution within a mode.
//!
//! 1. [`StateSpace`] writes the flow as `z′ = M·z + B·u`.
//! 2. [`Exponential`] encloses the [`TransitionMatrix`] `exp(M·δ)` for each step length `δ`.
//! 3. A [`GeneratorMatrix`] holds the image of the initial box, and each transition matrix moves it on.
//! 4. [`Flowpipe`] turns the two ends of a step into a [`Segment`](crate::geometry::Segment), which a
//!    [`Representation`] may make coarser.
//!
//! Nothing here chooses a step's length. Verdicts rest on this code, so it is trusted. `docs/flowpipe.md` is
//! an introduction, and `docs/proofs.md` has the argument for each bound.

mod block;
mod dynamics;
mod enclosure;
mod error;
mod exponential;
mod generators;
mod level;
mod mode;
mod precise;
mod representation;
mod state_space;

pub use block::Block;
pub use dynamics::Dynamics;
pub use enclosure::Flowpipe;
pub use error::EnclosureError;
pub use exponential::{Exponential, TransitionMatrix};
pub use generators::GeneratorMatrix;
pub use level::{MAX_LEVEL, duration};
pub use mode::{Face, ModeCache, ModeData, is_stated_by};
pub use representation::Representation;
pub use state_space::StateSpace;

#[cfg(test)]
mod tests;
