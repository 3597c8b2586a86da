//! Random digital loops, with the limit above and below their worst case.

#[path = "../../tests/loops/random.rs"]
mod random;

use std::path::Path;

use random::{KINDS, Kind, Loop};

use crate::families::{Job, job};
use crate::questions::Drawn;
use crate::rates::{self, Question, SEEDS};

fn question(drawn: &Loop) -> Question {
    Question { above: drawn.model(1.1 * drawn.worst), below: drawn.model(0.95 * drawn.worst) }
}

/// The questions about the first seeds of each kind.
pub fn questions(seeds: u64) -> impl Iterator<Item = (Kind, Vec<Question>)> {
    let of = move |kind| (0..seeds).map(|seed| question(&Loop::random(kind, seed, None))).collect();
    KINDS.into_iter().map(move |kind| (kind, of(kind)))
}

/// One row for each kind. `run` gives a job's wall seconds, if it is decided.
pub fn table(scratch: &Path, run: impl Fn(&Job) -> Option<f64>) {
    rates::table("random-loops", questions(SEEDS), scratch, run);
}

/// The textbook loops of the tests, the brake of the ARCH competition, and a large plant.
pub fn jobs(scratch: &Path) -> Vec<Job> {
    let named = |name: &str| {
        let wrong = if name.ends_with("unsafe") || name == "counter-far" { "safe" } else { "unsafe" };
        job(name, Some(wrong), &format!("verify tests/loops/{name}.ha --timeout 10"), &[])
    };
    let names = "brake-fast-sampling brake-jitter buck-safe buck-unsafe counter-far motor-safe motor-jitter-safe motor-jitter-unsafe pk-safe";
    let mut jobs: Vec<_> = names.split(' ').map(named).collect();
    let brake = "verify tests/loops/brake-jitter.ha --timeout 10 --horizon 0.1 --set limit=0.05";
    jobs.push(job("BRKDC01", Some("unsafe"), brake, &["--set", "early=0", "--set", "late=0"]));
    jobs.push(job("BRKNC01", Some("unsafe"), brake, &[]));
    let large = Loop::random(Kind::Sampled, 0, Some(50));
    jobs.extend(question(&large).jobs("50 states", scratch));
    jobs
}

/// Some loops of each kind, for `bound` and `reach`.
pub fn drawn(seeds: u64) -> impl Iterator<Item = Drawn> {
    let one = |kind, seed| {
        let drawn = Loop::random(kind, seed, None);
        Drawn { kind: format!("{kind:?}"), text: drawn.model(drawn.worst), output: "x1", filter: None }
    };
    KINDS.into_iter().flat_map(move |kind| (0..seeds).map(move |seed| one(kind, seed)))
}
