//! Rigorous enclosures of nonlinear flows and resets, shared by the search and the checker. An affine model
//! comes here only for the zonotopes, which keep a thin initial set thin across a guard.
//!
//! The method is conservative linearisation. While the arguments of its terms stay
//! in a box, a flow is an affine flow with one more bounded input for each term. A zonotope is carried through one
//! time step of that flow, and the step counts only if it keeps the arguments inside the box. A parameter is a
//! variable with the rate zero, so the zonotope keeps its correlation with the state.
//!
//! | Job | File |
//! | --- | --- |
//! | Functions of intervals, with no maths library | `elementary.rs` |
//! | A line with a bounded distance from a function | `chord.rs` |
//! | A flow or a reset as a list of operations | `program.rs` |
//! | The affine enclosure of each operation in a box | `enclosure.rs` |
//! | Zonotopes, and their affine images | `zonotope.rs` |
//! | One time step of an affine flow with inputs | `transition.rs` |
//! | Finding a box that a step stays in | `tube.rs` |
//! | Modes and jumps | `course.rs` |
//! | The lengths of steps. Any are sound | `pace.rs` |
//!
//! Verdicts on nonlinear models rest on all but the last. `docs/nonlinear.md` has the argument.

mod chord;
mod course;
mod elementary;
mod enclosure;
mod error;
mod pace;
mod program;
mod transition;
mod tube;
mod zonotope;

pub use course::{Course, term_ranges};
pub use error::LinearisationError;
pub use pace::{Errors, Pace};
pub use program::Program;
pub use tube::{TimeStep, Tube};
pub use zonotope::Zonotope;

#[cfg(test)]
mod tests;
