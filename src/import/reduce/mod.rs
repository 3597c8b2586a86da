//! Takes inputs, outputs and constants out of the state of an imported network.
//!
//! Other formats declare them all as variables, which would raise the dimension of every analysis. A reader
//! finds them by syntactic tests, records a [`VariableClass`] for each variable, and calls [`compact`] last.
//! Until then every variable keeps its index.

mod conjuncts;
mod inputs;
mod outputs;
mod range;
mod rewrite;

pub use self::inputs::{Extraction, extract as extract_inputs};
pub use self::outputs::{Definitions, eliminate as eliminate_outputs, find as find_outputs};
pub use self::range::ranges;
pub use self::rewrite::{VariableClass, compact};
