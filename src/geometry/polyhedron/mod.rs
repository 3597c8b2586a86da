//! Exact convex polyhedra, by the double description method on integer vectors.
//!
//! A [`Polyhedron`] is held by its constraints and by its generators at once, so that both intersections and
//! convex hulls are direct. The number of generators can grow exponentially, so every operation that converts
//! between the two is charged to an allowance, and may halt. The searches use these sets, and the checker
//! does not, so nothing here is trusted.

mod bits;
mod cone;
mod conversion;
mod lines_and_rays;
mod operations;
mod vector;

pub use cone::Cone;
pub use lines_and_rays::LinesAndRays;
pub use operations::Polyhedron;
pub use vector::IntegerVector;

#[cfg(test)]
mod tests;
