//! Plants with tolerances and nonlinear terms, with the limit above and below their worst case.

#[path = "../../tests/nonlinear/random.rs"]
mod random;

use std::path::Path;

use random::{KINDS, Plant};

use crate::families::{Job, job, models};
use crate::rates::{self, Question, SEEDS};

/// One row for each kind. `run` gives a job's wall seconds, if it is decided.
pub fn table(scratch: &Path, run: impl Fn(&Job) -> Option<f64>) {
    let question =
        |it: Plant| Question { above: it.model(1.1 * it.reached), below: it.model(0.95 * it.reached) };
    let row = |kind| (kind, (0..SEEDS).map(|seed| question(Plant::random(kind, seed))).collect());
    rates::table("random-nonlinear", KINDS.into_iter().map(row), scratch, run);
}

/// The models of the tests. One that states its worst case is also run with its limit at 95% of that.
pub fn jobs() -> Vec<Job> {
    let mut jobs = vec![job("tolerances", Some("unsafe"), "verify examples/tolerances.ha --timeout 30", &[])];
    for path in models("tests/nonlinear") {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let horizon = if name == "brake-tolerance" { " --horizon 0.1" } else { "" };
        let command = format!("verify --timeout 30{horizon}");
        jobs.push(job(name.clone(), Some("unsafe"), &command, &[&path.to_string_lossy()]));
        let text = std::fs::read_to_string(&path).expect("a model of the tests");
        let worst = text.lines().next().and_then(|line| line.strip_prefix("// worst: ")?.parse::<f64>().ok());
        jobs.extend(worst.map(|worst| {
            let command = format!("{command} --set limit={}", 0.95 * worst);
            job(format!("{name}, limit at 95%"), Some("safe"), &command, &[&path.to_string_lossy()])
        }));
    }
    jobs
}
