//! Invariants that hold for all modes at once, where following one jump after another would never end.
//!
//! A flowpipe loses a little at each jump. That is fatal if nothing is damped, as at an elastic impact, or if
//! jumps can follow each other at once, as under free switching or along the wall of a saturation. The two
//! searches here solve for one set that no flow and no jump leaves.
//!
//! | Step | File |
//! | --- | --- |
//! | The first waits and jumps, by flowpipes | `prefix.rs` |
//! | The modes after those, with simple linear invariants | `graph.rs` |
//! | The sizes of things, by simulation | `samples.rs` |
//! | All three together | `stage.rs` |
//! | Quadratic invariants, by semidefinite programs | `quadratic/` |
//! | An invariant polytope, by backward Euler steps of the property | `polytope/` |

mod graph;
mod polytope;
mod prefix;
mod quadratic;
mod samples;
mod stage;

pub use polytope::PolytopeSearch;
pub use quadratic::QuadraticSearch;
