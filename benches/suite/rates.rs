//! How many random models of each kind are proved above their worst case, and refuted below it.

use std::fmt::Debug;
use std::path::Path;

use crate::families::{Job, job};
use crate::measure::short;

pub const SEEDS: u64 = 25;

/// The text of one model with its limit at 110% and at 95% of the worst case.
pub struct Question {
    pub above: String,
    pub below: String,
}

impl Question {
    /// Each job has the verdict that would be wrong if the oracle is exact.
    pub fn jobs(&self, name: &str, scratch: &Path) -> [Job; 2] {
        [(&self.above, 110, "unsafe"), (&self.below, 95, "safe")].map(|(text, percent, wrong)| {
            let path = scratch.join(format!("{name} {percent}.ha"));
            std::fs::write(&path, text).expect("a temporary file");
            job(
                format!("{name}, limit at {percent}%"),
                Some(wrong),
                "verify --timeout 10",
                &[&path.to_string_lossy()],
            )
        })
    }
}

/// One row for each kind. `run` gives a job's wall seconds, if it is decided.
pub fn table(
    title: &str,
    rows: impl Iterator<Item = (impl Debug, Vec<Question>)>,
    scratch: &Path,
    run: impl Fn(&Job) -> Option<f64>,
) {
    println!("\n| {title} | Proved at 110% | Median s | Longest s | Refuted at 95% | Median s | Longest s |");
    println!("| --- |{}", " --: |".repeat(6));
    for (kind, questions) in rows {
        let cells = |side: usize| {
            let mut seconds: Vec<_> =
                questions.iter().filter_map(|question| run(&question.jobs(title, scratch)[side])).collect();
            seconds.sort_by(f64::total_cmp);
            let at = |index: usize| seconds.get(index).map_or(String::new(), |seconds| short(*seconds));
            let median = at(questions.len() / 2);
            format!(
                "{} of {} | {median} | {}",
                seconds.len(),
                questions.len(),
                at(seconds.len().saturating_sub(1))
            )
        };
        println!("| {kind:?} | {} | {} |", cells(0), cells(1));
    }
}
