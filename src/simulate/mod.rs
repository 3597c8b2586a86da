//! Simulation: single runs in plain floats, with their events located. Nothing here is trusted.
//!
//! An affine flow is followed by its matrix exponential, so steps can be long. A [`Plan`] holds a run's start and
//! random decisions, and a [`Script`] holds them as a timetable. The [`Simulator`] follows either, and the
//! resulting trace can be sampled for people or written as steps for the checker.

mod choices;
mod curved;
mod deflection;
mod events;
mod field;
mod forms;
mod jump;
mod mode;
mod motion;
mod pilot;
mod plan;
mod points;
mod sampling;
mod script;
mod simulator;
mod snapshot;
mod starts;
mod stay;
mod step_map;
mod trace;
mod transcript;
mod transitions;
mod unrolling;
mod waits;

pub use choices::ends;
pub use events::{Contact, Event};
pub use forms::{FloatForm, FloatQuadric, extended};
pub use mode::{SimulatedMode, is_clock, is_silent};
pub use motion::Motion;
pub use plan::{Plan, Random, Show};
pub use script::{Exit, Script, Signal, Timing};
pub use simulator::{RunLimits, Simulator};
pub use snapshot::{Action, Snapshot};
pub use starts::StartSet;
pub use stay::{Pace, Stay, Window};
pub use step_map::StepMap;
pub use trace::{RunEnd, Trace, Visit};
pub use unrolling::Unrolled;
