//! Linear, affine and quadratic forms, constraints, Gaussian elimination, and linear programs.
//!
//! A space has the coordinates `0..dimension`. Forms are sparse and do not know the dimension of their space.
//! A constraint is also called a *row*. Forms, constraints and [`Elimination`] are exact, and are trusted.
//! The linear programs are not: the checker uses them only to suggest multipliers, which it then verifies.
//!
//! | Program | Arithmetic | Suits |
//! | --- | --- | --- |
//! | [`Simplex`] | Floats or rationals | Many objectives over one small, dense polyhedron |
//! | [`ExactLp`] | Rationals | The same, where strict inequalities matter |
//! | [`SparseLp`] | Rationals | The feasibility of one large, sparse system |
//! | [`CubeLp`] | Floats | A few rows over the unit cube, as in a time step of a flowpipe |

mod constraint;
mod cube;
mod elimination;
mod exact;
mod form;
mod projection;
mod quadratic;
mod quadric;
mod rounding;
mod simplex;
mod sparse;
mod unit;

pub use constraint::{Constraint, Relation};
pub use cube::CubeLp;
pub use elimination::{Elimination, left_kernel};
pub use exact::{ExactLp, Maximum, Multipliers};
pub use form::{Affine, Linear};
pub use projection::{conjoin, project, stated_equalities};
pub use quadratic::{Quadratic, homogeneous};
pub use quadric::Quadric;
pub use rounding::{at_most, impossible, rounded_direction, rounded_form};
pub use simplex::{Optimum, Simplex};
pub use sparse::SparseLp;
pub use unit::Unit;

#[cfg(test)]
mod tests;
