//! The models in the notation of a textbook, and a large sparse matrix to load.

use std::fmt::Write;
use std::path::Path;

use crate::families::{Job, job, models};

const SIZE: usize = 10_000;
/// The entries of each row that are not zero.
const BAND: usize = 10;

/// A Matrix Market file whose entries have 17 digits, as programs write them.
fn matrix() -> String {
    let mut text = format!("%%MatrixMarket matrix coordinate real general\n{SIZE} {SIZE} {}\n", SIZE * BAND);
    for (row, k) in (0..SIZE).flat_map(|row| (0..BAND).map(move |k| (row, k))) {
        let value = -1.0 / (3 + row + k) as f64;
        writeln!(text, "{} {} {value:.16e}", row + 1, (row + 997 * k) % SIZE + 1).expect("a string grows");
    }
    text
}

pub fn jobs(scratch: &Path) -> Vec<Job> {
    let named = |path: &Path| {
        let is_safe = std::fs::read_to_string(path).expect("a model").starts_with("// expect: safe");
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        job(
            name,
            Some(if is_safe { "unsafe" } else { "safe" }),
            "verify --timeout 10",
            &[&path.to_string_lossy()],
        )
    };
    let mut jobs: Vec<_> = models("tests/notation").iter().map(|path| named(path)).collect();
    let path = scratch.join("loading.ha");
    let model =
        r#"const A = load("A.mtx"); var x; flow x' = A[1, 1] * x; init where x == 1; assert low: x <= 2;"#;
    std::fs::write(scratch.join("A.mtx"), matrix()).expect("a temporary file");
    std::fs::write(&path, model).expect("a temporary file");
    jobs.push(job("Loading 10,000 by 10,000", Some("unsafe"), "verify", &[&path.to_string_lossy()]));
    jobs
}
