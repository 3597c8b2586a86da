//! Textbook models, and random plants with the limit above and below their worst case.

#[path = "../../tests/textbook/random.rs"]
mod random;

use std::path::Path;

use random::{KINDS, Kind, Plant};

use crate::families::{Job, job, models};
use crate::questions::Drawn;
use crate::rates::{self, Question, SEEDS};

fn question(plant: &Plant) -> Question {
    Question { above: plant.model(1.1 * plant.ceiling), below: plant.model(0.95 * plant.reached) }
}

/// The questions about the first seeds of each kind.
pub fn questions(seeds: u64) -> impl Iterator<Item = (Kind, Vec<Question>)> {
    let of = move |kind| (0..seeds).map(|seed| question(&Plant::random(kind, seed, None))).collect();
    KINDS.into_iter().map(move |kind| (kind, of(kind)))
}

/// One row for each kind. `run` gives a job's wall seconds, if it is decided.
pub fn table(scratch: &Path, run: impl Fn(&Job) -> Option<f64>) {
    rates::table("random-plants", questions(SEEDS), scratch, run);
}

/// The textbook models of the tests, and two kinds of plant with many variables.
pub fn jobs(scratch: &Path) -> Vec<Job> {
    let named = |path: &Path| {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        job(name, Some("unsafe"), "verify --timeout 10", &[&path.to_string_lossy()])
    };
    let mut jobs: Vec<_> = models("tests/textbook").iter().map(|path| named(path)).collect();
    for kind in [Kind::Switched, Kind::Elastic] {
        let [safe, _] =
            question(&Plant::random(kind, 0, Some(30))).jobs(&format!("{kind:?}, 30 variables"), scratch);
        jobs.push(safe);
    }
    jobs
}

/// Some plants of each kind, for `bound` and `reach`.
pub fn drawn(seeds: u64) -> impl Iterator<Item = Drawn> {
    let one = |kind, seed| {
        let plant = Plant::random(kind, seed, None);
        Drawn {
            kind: format!("{kind:?}"),
            text: plant.model(plant.ceiling),
            output: "x0",
            filter: plant.filter(),
        }
    };
    KINDS.into_iter().flat_map(move |kind| (0..seeds).map(move |seed| one(kind, seed)))
}
