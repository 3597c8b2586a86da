//! Safety verification of hybrid automata for all time, with checked proofs.
//!
//! Read a [`Model`], and [`verify`](Model::verify) it. `safe` means that an exact checker accepted a proof,
//! and `unsafe` that it validated a run. A limit can only ever lead to `unknown`.
//!
//! ```
//! use timecone::{LoadOptions, Model, Options, Proof, Verdict};
//!
//! let text = "var x;
//!     mode cooling { flow x' = -x; }
//!     init cooling where x in [1, 2];
//!     assert bounded: x <= 2;";
//! let model = Model::parse(text, &LoadOptions::default())?;
//! let options = Options::default();
//! let verification = model.verify(&options)?;
//! assert_eq!(verification.verdict(), Verdict::Safe);
//!
//! // The evidence can be stored, and confirmed later with no search.
//! let stored = verification.proof().to_json();
//! assert_eq!(model.check(&Proof::from_json(&stored)?, &options)?.verdict(), Verdict::Safe);
//! # Ok::<(), timecone::Error>(())
//! ```
//!
//! | To | Call |
//! | --- | --- |
//! | Read `.ha`, SpaceEx or Flow* | [`Model::open`], [`Model::parse`] |
//! | Make a model of matrices, or close a sampled loop | [`StateSpace`], [`Feedback`] |
//! | Decide properties, or confirm a proof | [`Model::verify`], [`Model::check`] |
//! | Bound the reachable states | [`Model::reach`] |
//! | Bracket the worst case of an expression | [`Model::bound`], [`Model::check_bounds`] |
//! | Find the safe values of parameters | [`Model::synth`], [`Model::check_synthesis`] |
//! | See runs and regions | [`Model::simulate`], [`Model::plot`], [`Model::report`] |
//! | Write another format | [`Model::to_ha`], [`Model::to_spaceex`] |
//! | Compute with convex sets, or apply one time-elapse operator | [`sets`] |
//! | Follow or stop the work | [`Options::on_progress`], [`Cancellation`] |

// The searches start in `search/mod.rs`, time elapse in `elapse/mod.rs`, and the checker in `proof/mod.rs`.
mod api;
mod elaboration;
mod elapse;
mod export;
mod flowpipe;
mod geometry;
mod import;
mod language;
mod limits;
mod linear;
mod linearisation;
mod load;
mod lower;
mod matrices;
mod model;
mod number;
mod periodic;
mod projection;
mod proof;
mod report;
mod search;
pub mod sets;
mod simulate;
mod source;
mod sparse;
mod spectral;

pub use api::{
    BoundOptions, Bounds, Bracket, Cancellation, Certificate, Ending, Error, Extremes, Feedback, Inequality,
    LoadOptions, Matrix, Model, Options, Plot, PlotOptions, Progress, Proof, PropertyResult, Reach, Region,
    Relation, Report, Sample, Scalar, Simulation, SimulationOptions, StateSpace, SynthOptions, Synthesis,
    Template, Trajectory, Verdict, Verification, parse_number, vector, write_atomically,
};
pub use elapse::Sets;
pub use report::PlotData;
pub use search::{Clustering, Engine, Join, Narrowing};

#[cfg(test)]
mod testing;
