//! The library's public types. `lib.rs` lists what of them is exported.

mod check;
mod decision;
mod error;
mod explain;
mod model;
mod number;
mod options;
mod output;
mod picture;
mod proof;
mod reach;
mod regions;
mod runs;
mod simulate;
mod starts;
mod verify;

pub use error::Error;
pub(crate) use explain::method_in_words;
pub use model::{LoadOptions, Model};
pub use number::parse_number;
pub(crate) use number::{rough, rough_beside, rough_in};
pub use options::{Cancellation, Options, Progress, Template};
pub use output::write_atomically;
pub(crate) use picture::{Axis, OPACITY, Picture, Strip, View};
pub use picture::{Plot, PlotOptions, Report};
pub use proof::Proof;
pub use reach::{Inequality, Reach, Region, Relation};
pub(crate) use regions::{ModeRegions, Regions};
pub use runs::Sample;
pub(crate) use runs::{Counterexample, Quantity, Violation};
pub(crate) use simulate::round_step;
pub use simulate::{Ending, Simulation, SimulationOptions, Trajectory};
pub use verify::{PropertyResult, Verdict, Verification};
