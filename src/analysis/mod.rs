//! The search for evidence: fixpoints over jumps, refinement, falsification and the choice of engine.

mod bounded;
mod decide;
mod directions;
pub mod exact;
mod falsify;
mod hollowness;
mod portfolio;
mod problem;
mod relevance;
mod settings;
pub mod shadow;
pub mod simulation;
mod template;
mod turns;

pub use bounded::longest_safe_horizon;
pub use decide::{Decider, Doubt, Outcome, Timings};
pub use directions::region_directions;
pub use exact::Join;
pub use hollowness::{Hollowness, hollowness};
pub use portfolio::FALSIFIER;
pub use problem::{Candidate, Hints, Problem};
pub use settings::{Clustering, Engine, Narrowing, Settings};
