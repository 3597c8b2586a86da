//! Runs the `timecone` binary on families of models, and prints a table for each.
//!
//! `cargo bench --bench suite -- [FAMILY…]`. The corpus families need `TIMECONE_CORPUS`.

mod families;
mod maps;

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

/// One run of the binary.
struct Job {
    name: String,
    arguments: Vec<String>,
    /// A verdict that would be wrong.
    wrong: Option<&'static str>,
}

fn main() {
    let mut asked: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if asked.is_empty() {
        asked = families::NAMES.map(str::to_owned).into();
    }
    let scratch = tempfile::tempdir().expect("a temporary folder");
    for family in asked {
        let Some(jobs) = families::jobs(&family, scratch.path()) else {
            eprintln!("`{family}` is skipped: it needs TIMECONE_CORPUS, or is none of {:?}", families::NAMES);
            continue;
        };
        println!("\n| {family} | Verdict | Wall s | CPU s | Peak MB | Proof kB | Check s | Check share |");
        println!("| --- | --- | --: | --: | --: | --: | --: | --: |");
        let decided = jobs.iter().filter(|job| run(job, &scratch.path().join("proof"))).count();
        println!("\n{decided} of {} decided", jobs.len());
    }
}

/// Prints the job's row, and says whether it was decided.
fn run(job: &Job, proof: &Path) -> bool {
    let _ = std::fs::remove_file(proof);
    let mut command = Command::new(env!("CARGO_BIN_EXE_timecone"));
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(&job.arguments).arg("--json");
    if job.arguments[0] == "verify" {
        command.arg("--proof").arg(proof);
    }
    let (started, mut output) = (Instant::now(), String::new());
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().expect("the binary starts");
    child.stdout.take().expect("a pipe").read_to_string(&mut output).expect("text");
    let (ended, wall) = (child.wait4().expect("the binary ends"), started.elapsed().as_secs_f64());
    let result: serde_json::Value = serde_json::from_str(&output).unwrap_or_default();
    let verdict =
        result["verdict"].as_str().unwrap_or(if ended.status.success() { "bounded" } else { "unknown" });
    assert_ne!(Some(verdict), job.wrong, "{} has a wrong verdict", job.name);
    let cpu = (ended.rusage.utime + ended.rusage.stime).as_secs_f64();
    let size = proof.metadata().map_or(String::new(), |file| file.len().div_ceil(1_000).to_string());
    let check = result["check_seconds"].as_f64().filter(|_| verdict != "unknown");
    let check = check.map_or(" |".to_owned(), |check| format!("{check:.2} | {:.0}%", 100.0 * check / wall));
    println!(
        "| {} | {verdict} | {wall:.2} | {cpu:.2} | {} | {size} | {check} |",
        job.name,
        ended.rusage.maxrss / 1_000_000
    );
    verdict != "unknown"
}
