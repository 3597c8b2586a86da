//! Rigorous enclosures for large sparse flows, which never form `exp(M·t)`. The search and the checker share them.
//!
//! A few vectors are carried through time by Taylor series, so a step costs some products with the sparse matrix, and
//! memory grows with its entries. The computed solution misses the differential equation by a small *defect*. Its error
//! is at most the integral of that defect times a bound on `‖exp(M·t)‖`, which a logarithmic norm gives.
//!
//! | Job | File |
//! | --- | --- |
//! | The product of a sparse matrix and a vector | `stencil.rs` |
//! | One step of the series, and its defect | `series.rs` |
//! | Whether a sparse symmetric matrix is positive definite | `definite.rs` |
//! | Bounds on `‖exp(M·t)‖` | `growth.rs` |
//! | The norms that those are tried in. Any are sound | `norms.rs` |
//! | A flow as a scaled matrix with such a bound | `flow.rs` |
//! | The ranges of some directions in each time step | `response.rs` |
//!
//! Verdicts rest on all but `norms.rs`. `docs/proofs.md` has the argument.

mod definite;
mod flow;
mod growth;
mod norms;
mod response;
mod series;
mod stencil;

pub use flow::SparseFlow;
pub use response::{Response, StepRanges};
pub use series::{Series, Solution};

#[cfg(test)]
mod tests;
