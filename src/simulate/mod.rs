//! Simulation: single runs in plain floats, with their events located. Nothing here is trusted.
//!
//! A flow is followed by its matrix exponential, so steps can be long. A [`Plan`] holds a run's start and
//! decisions, the [`Simulator`] follows it, and the resulting trace can be sampled for people or written as
//! steps for the checker.

mod mode;
mod motion;
mod pilot;
mod plan;
mod points;
mod sampling;
mod simulator;
mod starts;
mod stay;
mod step_map;
mod trace;
mod unrolling;

pub use mode::SimulatedMode;
pub use motion::{FloatForm, MAX_DOUBLINGS};
pub use plan::{Plan, Random};
pub use simulator::{RunLimits, Simulator};
pub use starts::StartSet;
pub use step_map::StepMap;
pub use trace::RunEnd;
pub use unrolling::Unrolled;
