//! Evidence for a verdict, and the checker that decides whether to believe it.
//!
//! | Verdict | Evidence | Checked by | Which returns |
//! | --- | --- | --- | --- |
//! | `safe` | A [`Certificate`]: an inductive invariant, as a graph of convex sets | [`check()`] | [`Proved`] |
//! | `unsafe` | A [`Run`]: a counterexample | [`validate()`] | [`Validated`] |
//!
//! [`Question::answer`] turns accepted evidence into an [`Answer`], and nothing else can make one. A
//! [`Bracket`], a [`SafeRegion`] and an [`UnsafePoint`] are made of such answers. The
//! checker assumes nothing about the evidence: it derives every obligation from the model, and computes only
//! with exact numbers or rigorous enclosures. A *wait* is one continuous evolution within a mode.
//! `docs/proofs.md` has the argument for each rule, and `docs/trust.md` lists what is trusted.

mod answer;
mod bracket;
mod certificate;
mod check;
mod fault;
pub mod file;
mod regions;
mod rules;
mod run;
mod safety;
mod shape;
mod sweep;
mod validate;

pub use answer::{Answer, Evidence, Mismatch, Question};
pub use bracket::{Bracket, Limit};
pub use certificate::{
    Barrier, BarrierLink, Barriers, Certificate, Ellipsoid, Exit, Hole, Itinerary, Leg, LegEnd, Multipliers,
    Node, NodeId, Part, Projections, Recurrence, Rule, Sequel, Split, SplitId, Stride, Tail, Target, Wall,
};
pub use check::{Proved, check};
pub use fault::{Fault, Rejection};
pub use regions::{Polytope, Range, ranges, regions, without_redundant};
pub use rules::closed::check as check_closed;
pub use rules::ellipsoid::check as check_ellipsoid;
pub use rules::linearised::reversals;
pub use rules::sparse::{Tracking, span_of};
pub use rules::{Obligation, unfold};
pub use run::{Duration, Moment, Run, Step};
pub use safety::meets;
pub use shape::{MAX_LOOP_STEPS, MAX_ORDER, MAX_PHASES, MAX_STEPS};
pub use sweep::{SafeRegion, Settled, Sweep, UnsafePoint};
pub use validate::{Equalities, Validated, longest_number, validate};

#[cfg(test)]
mod tests;
