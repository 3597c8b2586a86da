//! The library's public types. `lib.rs` lists what of them is exported.

mod check;
mod error;
mod explain;
mod model;
mod number;
mod options;
mod output;
mod proof;
mod reach;
mod verify;

pub use error::Error;
pub(crate) use explain::rough;
pub use model::{LoadOptions, Model};
pub use number::parse_number;
pub use options::{Cancellation, Join, Options, Progress, Template};
pub use output::write_atomically;
pub use proof::Proof;
pub use reach::{Inequality, Reach, Region, Relation};
pub use verify::{PropertyResult, Verdict, Verification};
