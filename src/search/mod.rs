//! The search for evidence that the checker will accept. Nothing here is trusted.
//!
//! A [`Decider`] asks `portfolio.rs` for the strategies that suit the model, and `scheduler.rs` lets them
//! take turns until one offers a candidate that passes the check. There are seven kinds of strategy:
//!
//! | Folder | Looks for | Method |
//! | --- | --- | --- |
//! | `template/` | A proof | A fixpoint over jumps on template polyhedra, refined where it meets the bad set |
//! | `exact/` | A proof or a run | A fixpoint on exact polyhedra; and for constant rates, CEGAR with interpolants |
//! | `invariant/` | A proof | One set for all modes: quadratic functions by semidefinite programs, or a polytope |
//! | `loops/` | A proof or a run | For time-triggered loops: the support function over all periods, and its maximiser |
//! | `nonlinear/` | A proof | For nonlinear models and thin starts: linearised flowpipes from the start's cells |
//! | `sparse/` | A proof or a run | For large flows: the property's directions alone, by sparse products |
//! | `falsify/` | A run | Simulation, steered towards the bad set |
//!
//! The template fixpoint takes any [`TimeElapse`](crate::elapse::TimeElapse) operator, and the exact one any
//! that answers with one exact polyhedron. Priorities, and the constants that trade precision for speed, are
//! in `tuning.rs`. `shorten/` makes a run easier to read before it becomes a property's counterexample.
//! `reduction/` looks for a smaller network whose proof also holds for the whole.
//!
//! Two loops are built around these searches. `bracket/` narrows bounds on objectives, for `bound` and `reach`,
//! and `synthesis/` divides a box of parameters into safe and unsafe cells.

mod attempt;
mod balance;
mod bracket;
mod decide;
mod digraph;
mod directions;
mod exact;
mod falsify;
mod horizon;
mod invariant;
mod loops;
mod margin;
mod nonlinear;
mod portfolio;
mod priority;
mod problem;
mod reduction;
mod relevance;
mod rounding;
mod scheduler;
mod settings;
mod shorten;
mod sparse;
mod strategy;
mod structure;
mod synthesis;
mod template;
mod tuning;
mod vacuity;

pub use attempt::{Inconclusive, Timings};
pub use balance::balancing_units;
pub use bracket::{Extreme, Narrowed, Purpose, Shortfall, is_within_gap, narrow};
pub use decide::{Decider, Decision};
pub use directions::region_directions;
pub use exact::Join;
pub use horizon::{Shorter, try_shorter_horizons};
pub use loops::{PeriodMap, period_maps, radius_text};
pub use margin::nearest_excluded_case;
pub use settings::{Clustering, Engine, Narrowing, Settings};
pub use strategy::Method;
pub use structure::is_constant_rate;
pub use synthesis::{Cell, MAX_SWEPT, Shares, Space, StartValues, pave};
pub use vacuity::{Vacuity, vacuity};
