//! The search for evidence: fixpoints over jumps, refinement, falsification and the choice of engine.

mod decide;
pub mod exact;
mod portfolio;
mod problem;
mod regions;
mod settings;
mod template;

pub use decide::{Decider, Doubt, Evidence, Outcome, Timings};
pub use problem::{Candidate, Problem};
pub use regions::{Hollowness, Polytope, hollowness, regions};
pub use settings::{Engine, Narrowing, Settings};
