//! Numbers: exact rationals, and floats whose rounding errors are bounded.
//!
//! | Type | What it holds | Used for |
//! | --- | --- | --- |
//! | [`Rational`] | An exact fraction | Models, constraints and proofs |
//! | [`Interval`] | Two doubles around a real number | Quick tests that are still rigorous |
//! | [`Ball`] | A centre and a radius, to any precision | Checking runs, and stiff flows |
//! | [`matrix::Matrix`], [`Sparse`] | Doubles, with a known bound on the error of a product | Flowpipes |
//! | [`EnclosedMatrix`] | A matrix of doubles, with a bound on the error of each entry | Matrix exponentials |
//!
//! Verdicts rest on all of this. It assumes IEEE 754 doubles that round to nearest and have subnormal
//! numbers.

mod balance;
mod ball;
mod elementary;
mod enclosed;
mod interval;
pub mod matrix;
mod rational;
mod sparse;

pub use balance::{balanced, unbalanced};
pub use ball::Ball;
pub use elementary::{Elementary, Rounded, Undefined, pi};
pub use enclosed::EnclosedMatrix;
pub use interval::{Interval, round_up};
pub use rational::{ParseRationalError, Rational};
pub use sparse::Sparse;

#[cfg(test)]
mod tests;
