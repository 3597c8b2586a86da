//! The search for proofs about nonlinear models, by the rule `linearised`. See `docs/nonlinear.md`.
//!
//! The initial set is divided into cells, until the flowpipe of each misses the bad set and ends in a recurrence. The
//! error of linearisation shrinks with the square of a cell's width, so few cells are needed. The cells also suit
//! an affine model whose start is thin, such as a line segment: their zonotopes stay thin across a guard.
//!
//! [`CellProver`] carries each cell through its jumps, which suits runs that all take the same ones. Otherwise the
//! template fixpoint deals with the jumps, and [`Linearisation`] is its time-elapse operator.
//!
//! | Job | File |
//! | --- | --- |
//! | The strategy and the operator | `prover.rs` |
//! | Dividing and refining cells | `cells.rs` |
//! | The nodes of one cell | `route.rs` |
//! | Steps, jumps and sections | `follower.rs` |
//! | Whether runs near a limit cycle | `section.rs` |
//! | When a set reaches a guard | `approach.rs` |
//! | A polyhedron around some states, and a trial from it | `region.rs`, `recurrence.rs` |

mod approach;
mod cells;
mod follower;
mod prover;
mod recurrence;
mod region;
mod route;
mod section;
mod setting;

pub use prover::{CellProver, Linearisation, suits_cells};
