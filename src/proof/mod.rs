//! Evidence for a verdict, and the checker that decides whether to believe it.

mod answer;
mod budget;
mod certificate;
mod check;
mod dynamics;
mod fault;
pub mod file;
mod regions;
mod rules;
mod run;
mod sets;
mod shape;
mod validate;

pub use answer::{Answer, Evidence, Mismatch, Question};
pub use budget::{Budget, Interrupted};
pub use certificate::{
    Certificate, Ellipsoid, Exit, Node, NodeId, Part, Representation, Rule, Split, SplitId, Stride, Tail,
    Target, Wall,
};
pub use check::{Proved, check};
pub use dynamics::{Atlas, Dynamics, Place, cached};
pub use fault::{Fault, Rejection};
pub use regions::{Polytope, regions};
pub use rules::closed::check as check_closed;
pub use rules::ellipsoid::check as check_ellipsoid;
pub use rules::{Obligation, Tube, check_entries, unfold};
pub use run::{Duration, Run, Step};
pub use sets::{Region, Section, Slice, States, check_program};
pub use shape::MAX_ORDER;
pub use validate::{Moment, Validated, validate};

#[cfg(test)]
mod tests;
