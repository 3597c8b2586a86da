//! The search for evidence: fixpoints over jumps, refinement, falsification and the choice of engine.

mod bounded;
mod decide;
pub mod exact;
mod falsify;
mod hollowness;
mod portfolio;
mod problem;
mod regions;
mod relevance;
mod settings;
pub mod shadow;
pub mod simulation;
mod template;
mod turns;

pub use bounded::longest_safe_horizon;
pub use decide::{Decider, Doubt, Evidence, Outcome, Timings};
pub use exact::Join;
pub use hollowness::{Hollowness, hollowness};
pub use portfolio::FALSIFIER;
pub use problem::{Candidate, Hints, Problem};
pub use regions::{Polytope, regions};
pub use settings::{Clustering, Engine, Narrowing, Settings};
