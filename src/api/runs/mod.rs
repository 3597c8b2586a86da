//! Runs as the user sees them: in the model's own names and units, with their inputs and outputs, and without
//! anything that lowering has added.

mod counterexample;
mod outlook;
mod quantity;
mod sample;
mod terms;
mod violation;
mod witness;

pub(crate) use self::counterexample::Counterexample;
pub(crate) use self::quantity::Quantity;
pub use self::sample::Sample;
pub(crate) use self::sample::{Detail, read, rows};
pub(crate) use self::violation::Violation;
