//! TimePass, the time elapse of Sankaranarayanan, Sipma and Manna (2006). See `docs/timepass.md`.
//!
//! It looks for an inductive invariant: affine functions `f` that are non-negative on the entry set and
//! satisfy `Lie(f) + λ·f ≥ 0` wherever all of them are non-negative. It takes no time steps.
//!
//! | File | Its part |
//! | --- | --- |
//! | `iteration.rs` | The TimePass step `I ← (I ∩ ∂λ I) ⊎ J`, and the narrowing that ends it |
//! | `functions.rs` | Cones of functions, and the operators `∂λ`, `∩`, `⊎` and `△` on them |
//! | `schedule.rs` | The choice of `λ` and of the number of steps |
//! | `simplification.rs` | Rounding and dropping generators, which keeps the iterates small |
//! | `extrapolation.rs` | Guesses at the limits of generators, which sharpen the narrowing |
//! | `frozen.rs` | The same step with fixed normals, where only the offsets are iterated, in floats |

mod extrapolation;
mod frozen;
mod functions;
mod iteration;
mod schedule;
mod simplification;

pub use frozen::FrozenNormals;
pub use iteration::{ConeIteration, ConeNarrowing};

#[cfg(test)]
mod tests;
