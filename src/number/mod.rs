//! Numbers: exact rationals, and floats that carry a proved error bound.

mod interval;
mod rational;

pub use interval::Interval;
pub use rational::{ParseRationalError, Rational};
