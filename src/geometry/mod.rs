//! Convex sets of states. They know nothing of modes or flows. The public module `sets` builds on them.
//!
//! | Type | The set | Arithmetic | Trusted |
//! | --- | --- | --- | --- |
//! | [`HPolyhedron`] | A conjunction of constraints | Float programs, confirmed by Farkas' lemma | Yes |
//! | [`Segment`], [`CutSegment`] | One time step of a flowpipe, and its part within some constraints | Floats with bounded errors | Yes |
//! | [`InputZonotope`], [`Zonotope`] | The effect of the inputs, whole and with its order reduced | Floats with bounded errors | Yes |
//! | [`Polyhedron`] | Constraints and generators together | Exact integers | No |
//! | [`TemplatePolyhedron`], [`Directions`], [`Clusters`] | The offsets and the normals of a template, and boxes that suggest more normals | Floats | No |
//!
//! [`meets_quadrics`] compares a set with quadratic constraints, and is trusted.
//!
//! [`ConvexSet`] is the one interface through which the checker and the search question a set. Each operation
//! says which of these contracts it keeps, and what it does on empty and unbounded sets:
//!
//! | Word | Meaning |
//! | --- | --- |
//! | Exact | The result is the mathematical one |
//! | Over-approximate | The result contains the true set, or is at least the true supremum |
//! | One-sided | `true` is proved, and `false` means only "not shown" |
//! | Estimate | Nothing is guaranteed, so only a search may use it |
//!
//! # Adding a set type
//!
//! 1. Write it in a file here, with the operations that [`ConvexSet`] lists, and add it as a variant there.
//!    `proof/regions.rs`, `projection/screen.rs` and `search/template/locate.rs` match on the variants, to report a
//!    set, to draw it, and to take it through a jump.
//! 2. Have a rule in `proof/rules/` give it out, and an operator in `elapse/` propose that rule.
//! 3. Put whatever a proof must store into `proof/certificate.rs`, `proof/shape.rs` and `proof/file/`.
//! 4. Argue its soundness in `docs/proofs.md`, and add false proofs that must be refused to `proof/tests/`.
//!
//! A coarser form of a time step needs no variant and no rule. Write the map from a [`Segment`] to one that
//! contains it in `flowpipe/representation.rs`. Then name it in `Representation`, in `elapse::Sets`, in
//! `cli/common.rs` and in the files of step 3, and apply it in `flowpipe/enclosure.rs`.

mod clusters;
mod convex;
mod cut_segment;
mod directions;
mod farkas;
mod hpolyhedron;
mod input_zonotope;
mod polyhedron;
mod quadrics;
mod segment;
mod template;
pub mod template_hull;
mod zonotope;

pub use clusters::Clusters;
pub use convex::ConvexSet;
pub use cut_segment::CutSegment;
pub use directions::{Directions, uniform_directions};
pub use farkas::refutes;
pub use hpolyhedron::HPolyhedron;
pub use input_zonotope::InputZonotope;
pub use polyhedron::{Cone, IntegerVector, LinesAndRays, Polyhedron};
pub use quadrics::{meets_quadrics, relaxation};
pub use segment::{CubeRow, Segment};
pub use template::TemplatePolyhedron;
pub use zonotope::Zonotope;
