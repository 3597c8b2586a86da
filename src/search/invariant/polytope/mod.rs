//! An invariant polytope, for all modes together: the largest set within the property that Euler steps do not
//! leave.
//!
//! If `x + τ·x′` lies in a polytope for each of its points `x`, the flow does not leave it (Blanchini's Euler
//! approximating system). So each face through which a flow may leave is pulled back by one Euler step, and
//! cuts the polytope. This ends when no face is left, or fails when a start is cut off. As `τ` shrinks, the
//! result nears the largest convex invariant set. A model with one flow gets a chain of faces for each bound,
//! in any dimension. With several flows the chains branch, and only a few dimensions are affordable.
//!
//! | Step | File |
//! | --- | --- |
//! | The main loop, which tries shorter steps and larger boxes | `search.rs` |
//! | The bounds to start from, and the steps | `setting.rs` |
//! | The forms that faces are made of | `subspace.rs` |
//! | The cuts | `round.rs` |

mod round;
mod search;
mod setting;
mod subspace;

pub use search::PolytopeSearch;
