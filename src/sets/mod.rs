//! Convex sets in exact arithmetic, and the time-elapse operators on them.
//!
//! | Type | The set |
//! | --- | --- |
//! | [`Hyperrectangle`] | A box: a range for each coordinate |
//! | [`Polyhedron`] | Any linear constraints, strict or not; or points, rays and lines |
//! | [`Zonotope`] | A centre plus a sum of segments |
//! | [`TemplatePolyhedron`] | An offset for each of some fixed normals |
//! | [`Ellipsoid`] | A centre plus the image of a ball |
//!
//! All have the operations of [`ConvexSet`], which says of each whether it is exact or outer. [`Flow`] bounds where a
//! differential equation takes a polyhedron, for all time.
//!
//! ```
//! use timecone::sets::{ConvexSet, Polyhedron, Support, Zonotope};
//! use timecone::{Matrix, parse_number, vector};
//!
//! let triangle = Polyhedron::from_vertices(&Matrix::from_rows([[0, 0], [2, 0], [0, 2]])?)?;
//! let diagonal = Zonotope::new(&vector([0, 0])?, &Matrix::from_rows([[1], [1]])?)?;
//! let sum = triangle.minkowski_sum(&diagonal)?;
//! assert_eq!(sum.vertices()?.len(), 5);
//! assert_eq!(sum.support(&vector([1, 1])?)?, Support::Finite(parse_number("4")?));
//! assert!(triangle.is_subset_of(&sum)?);
//! # Ok::<(), timecone::Error>(())
//! ```
//!
//! Sets never change, and have 1 to 4,096 coordinates. A wrong dimension is an [`Error`](crate::Error). So is a limit,
//! and that error [is inconclusive](crate::Error::is_inconclusive): a polyhedron may have 200,000 vertices, and
//! [`within`] bounds the time.

mod arguments;
mod conjunction;
mod contract;
mod ellipsoid;
mod ellipsoid_calculus;
mod flow;
mod hyperrectangle;
mod polyhedron;
mod shape_matrix;
mod supports;
mod template;
mod zonotope;

pub use contract::{ConvexSet, Support, within};
pub use ellipsoid::Ellipsoid;
pub use flow::Flow;
pub use hyperrectangle::Hyperrectangle;
pub use polyhedron::{Constraint, Generators, Polyhedron};
pub use template::TemplatePolyhedron;
pub use zonotope::Zonotope;
