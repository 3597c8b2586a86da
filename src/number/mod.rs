//! Numbers: exact rationals, and floats that carry a proved error bound.

mod ball;
mod block;
mod exponential;
mod interval;
pub mod matrix;
pub mod meter;
mod rational;
mod sparse;

pub use ball::Ball;
pub use exponential::{Exponential, MAX_ENTRIES, MAX_LEVEL, Transfer, duration};
pub use interval::{Interval, round_up};
pub use rational::{ParseRationalError, Rational};
pub use sparse::Sparse;

#[cfg(test)]
mod tests;
