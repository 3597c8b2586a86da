//! Conic abstraction, the time elapse of Bogomolov, Giacobbe, Henzinger and Kong (2017). See `docs/conic.md`.
//!
//! In the coordinates of its eigenvectors, a flow's velocity turns one way only. The state space is cut into
//! cells in each of which the velocity stays within a narrow cone `C`, so the states `X` that enter a cell
//! reach at most `X ⊕ C` in it. Runs pass through the cells in a fixed order, so one visit to each covers all
//! time.
//!
//! | File | Its part |
//! | --- | --- |
//! | `operator.rs` | The choice of a partition |
//! | `basis.rs` | The eigenvectors |
//! | `partition.rs` | The cells, with their walls and cones |
//! | `traversal.rs` | One pass through the cells that are reached |
//! | `sweep.rs` | The bound on one cell |
//! | `refinement.rs` | Further passes, with more walls on the way to a jump or the bad set |

mod basis;
mod operator;
mod partition;
mod refinement;
mod sweep;
mod traversal;

pub use basis::conic_obstacle;
pub use operator::ConicAbstraction;
