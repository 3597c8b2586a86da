//! Random digital loops, with the limit above and below their worst case.

#[path = "../../tests/loops/random.rs"]
mod random;

use std::path::Path;

use random::{KINDS, Kind, Loop};

use crate::families::{Job, job};
use crate::measure::short;

const SEEDS: u64 = 25;
/// The limit as a share of the worst case, and the verdict that would then be wrong if the oracle is exact.
const LIMITS: [(f64, &str); 2] = [(1.1, "unsafe"), (0.95, "safe")];

fn question(name: &str, drawn: &Loop, (share, wrong): (f64, &'static str), scratch: &Path) -> Job {
    let path = scratch.join(format!("{name} {share}.ha"));
    std::fs::write(&path, drawn.model(share * drawn.worst)).expect("a temporary file");
    job(
        format!("{name}, limit at {:.0}%", 100.0 * share),
        Some(wrong),
        "verify --timeout 10",
        &[&path.to_string_lossy()],
    )
}

/// One row for each kind. `run` gives a job's wall seconds, if it is decided.
pub fn table(scratch: &Path, run: impl Fn(&Job) -> Option<f64>) {
    println!(
        "\n| random-loops | Proved at 110% | Median s | Longest s | Refuted at 95% | Median s | Longest s |"
    );
    println!("| --- |{}", " --: |".repeat(6));
    for kind in KINDS {
        let drawn: Vec<_> = (0..SEEDS).map(|seed| Loop::random(kind, seed, None)).collect();
        let cells = |limit| {
            let mut seconds: Vec<_> =
                drawn.iter().filter_map(|drawn| run(&question("loop", drawn, limit, scratch))).collect();
            seconds.sort_by(f64::total_cmp);
            let at = |index: usize| seconds.get(index).map_or(String::new(), |seconds| short(*seconds));
            format!(
                "{} of {SEEDS} | {} | {}",
                seconds.len(),
                at(SEEDS as usize / 2),
                at(seconds.len().saturating_sub(1))
            )
        };
        println!("| {kind:?} | {} |", LIMITS.map(cells).join(" | "));
    }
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
    jobs.extend(LIMITS.map(|limit| question("50 states", &large, limit, scratch)));
    jobs
}
