//! An independent checker for the certificates of timecone.
//!
//! A certificate holds an affine hybrid automaton, its bad states, and evidence for a verdict. This crate derives
//! each obligation from the automaton, and confirms it with the multipliers that the evidence gives. It computes
//! with integers alone. `docs/certificates.md` specifies the format, and proves each step sound.
//! The command is its interface. This library serves tests, and may change in any release.

mod context;
mod exponential;
mod flowpipe;
mod interval;
mod json;
mod model;
mod polynomial;
mod print;
mod run;
mod safety;
mod vector;

use context::Context;
use exponential::{Exponential, Exponentials};
use flowpipe::Flowpipe;
use interval::{Grid, Interval};
use json::Json;
use model::{Mode, Model, Update};
use polynomial::{Fact, Polynomial};
use vector::{Number, Vector, is_below};

/// The size of the largest certificate.
pub const MAX_BYTES: u64 = 200_000_000;

/// What the evidence shows. A worse verdict compares as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// No run reaches a bad state of any property.
    Safe,
    /// Some property has no evidence, and none has a run.
    Unknown,
    /// A run reaches a bad state.
    Unsafe,
}

/// Why a certificate gives no verdict, with the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The file is not a certificate, or is past a limit.
    Unreadable(String),
    /// The evidence does not hold for the model.
    Refused(String),
}

type Result<T = ()> = std::result::Result<T, Error>;

fn refused(cause: &str) -> Error {
    Error::Refused(cause.to_owned())
}

fn require(condition: bool, otherwise: &str) -> Result {
    if condition { Ok(()) } else { Err(refused(otherwise)) }
}

/// Puts a place, such as `node 3`, before the text of an error.
fn within<T>(what: &str, index: usize, result: Result<T>) -> Result<T> {
    result.map_err(|error| match error {
        Error::Unreadable(cause) => Error::Unreadable(format!("{what} {index}: {cause}")),
        Error::Refused(cause) => Error::Refused(format!("{what} {index}: {cause}")),
    })
}

/// Checks a certificate. The model is added to `report` in readable form, and then, if all evidence holds, the
/// claims that it proves.
pub fn check(certificate: &[u8], report: &mut String) -> Result<Verdict> {
    let file = json::parse(certificate)?;
    if file["format"] != "timecone-certificate" || file["version"] != 1 {
        return Err(Error::Unreadable("it is not a timecone certificate of version 1".to_owned()));
    }
    let unreadable = |(Error::Unreadable(cause) | Error::Refused(cause))| format!("in the model: {cause}");
    let model = Model::read(&file["model"]).map_err(unreadable).map_err(Error::Unreadable)?;
    *report += &print::model(&model);
    let mut verdicts = vec![Verdict::Unknown; model.properties.len()];
    let proved = file["evidence"].each("proofs", |proof| safety::check(&model, proof))?;
    let broken = file["evidence"].each("runs", |run| run::check(&model, run))?;
    proved.into_iter().flatten().for_each(|property| verdicts[property] = Verdict::Safe);
    broken.into_iter().for_each(|property| verdicts[property] = Verdict::Unsafe);
    *report += &print::claims(&model, &verdicts);
    Ok(verdicts.into_iter().max().unwrap_or(Verdict::Unknown))
}
