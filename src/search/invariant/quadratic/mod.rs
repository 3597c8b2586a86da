//! The search for quadratic invariants: barrier functions that no flow and no jump takes above zero.
//!
//! With its decay and its gain fixed, each obligation of the `quadratic` rule is a linear matrix inequality in
//! the function's coefficients and the S-procedure's weights. Floats solve those, and the rounded solution is
//! exact wherever it has no slack.
//!
//! | Step | File |
//! | --- | --- |
//! | The main loop | `search.rs` |
//! | The decays and gains to try | `guess.rs` |
//! | The linear bounds to assume | `converging.rs` |
//! | What is to be ruled out, and the nodes that do so | `partial.rs` |
//! | The obligations as matrix inequalities | `obligations.rs`, with `facts.rs` |
//! | An exact solution, by facial reduction | `program.rs` |
//! | The interior-point method | `sdp.rs`, with `cholesky.rs` |

mod cholesky;
mod converging;
mod facts;
mod guess;
mod obligations;
mod partial;
mod program;
mod sdp;
mod search;

pub use search::QuadraticSearch;
