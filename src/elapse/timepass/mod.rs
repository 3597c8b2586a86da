//! The time elapse of Sankaranarayanan, Sipma and Manna (2006): a fixpoint over cones of functions.
//! See `docs/timepass.md`.

mod extrapolation;
mod functions;
mod iteration;

pub use iteration::{ConeIteration, ConeNarrowing};

#[cfg(test)]
mod tests;
