//! The search for evidence: fixpoints over jumps, refinement, falsification and the choice of engine.

pub mod exact;
mod problem;
mod template;

pub use problem::{Candidate, Problem};
