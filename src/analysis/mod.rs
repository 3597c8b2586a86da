//! The search for evidence: fixpoints over jumps, refinement, falsification and the choice of engine.

mod problem;

pub use problem::{Candidate, Problem};
