//! Safety verification of affine hybrid automata for all time, with checked proofs.

mod number;

mod linear;

mod model;

mod source;

mod language;

mod import;

mod export;

mod load;

mod proof;

mod polyhedra;

mod elapse;

mod analysis;

mod api;
#[doc(hidden)]
pub mod kernels;

mod report;

pub use analysis::{Engine, Narrowing};
pub use api::{
    Cancellation, Ending, Error, Inequality, Join, LoadOptions, Model, Options, Plot, PlotOptions, Progress,
    Proof, PropertyResult, Reach, Region, Relation, Report, Sample, Simulation, SimulationOptions, Template,
    Trajectory, Verdict, Verification, parse_number, write_atomically,
};

#[cfg(test)]
mod testing;
