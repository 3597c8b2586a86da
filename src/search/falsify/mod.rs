//! Falsification: the search for a run into the bad set, by simulation and local optimisation.
//!
//! Runs start at corners, on faces and at random points of the initial set, and in the parts that a search
//! for a proof could not clear. Others vary the nearest misses so far. Half of the work goes to descents,
//! which improve a run's start, inputs and jumps along the gradient of its distance from the bad set.
//! The random numbers are seeded.

mod adjoint;
mod aim;
mod costates;
mod descent;
mod detours;
mod falsifier;
mod moves;
mod scan;
#[cfg(test)]
mod tests;

pub use falsifier::{Falsifier, start_sets};
