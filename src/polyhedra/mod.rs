//! Exact convex polyhedra, by the double description method on integer vectors.

mod bits;
mod cone;
mod conversion;
mod effort;
mod polyhedron;
mod vector;

pub use cone::{Cone, Span};
pub use effort::{Effort, Halt};
pub use polyhedron::Polyhedron;
pub use vector::Vector;

#[cfg(test)]
mod tests;
