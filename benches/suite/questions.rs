//! The tables of `bound`, `reach` and `synth`.

#[path = "../../tests/synth/cases.rs"]
mod cases;

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::measure::{Usage, measure, short};
use crate::{loops, plants};

/// The random models of each kind.
const SEEDS: u64 = 10;

/// A random model, and the states over which its first variable is to be bounded.
pub struct Drawn {
    pub kind: String,
    pub text: String,
    pub output: &'static str,
    pub filter: Option<String>,
}

fn run(arguments: &[&str]) -> (Usage, Value) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_timecone"));
    let usage = measure(command.current_dir(env!("CARGO_MANIFEST_DIR")).args(arguments));
    let result = serde_json::from_str(&usage.output).unwrap_or_default();
    (usage, result)
}

/// How many succeeded, the median time of all, and the longest time of a success.
fn summary(mut runs: Vec<(bool, f64)>) -> String {
    runs.sort_by(|a, b| a.1.total_cmp(&b.1));
    let successes: Vec<_> = runs.iter().filter(|(is_success, _)| *is_success).collect();
    let longest = successes.last().map_or(String::new(), |(_, seconds)| short(*seconds));
    format!("{} of {} | {} | {longest}", successes.len(), runs.len(), short(runs[runs.len() / 2].1))
}

/// For each kind of random model: how often `bound` gets within 1%, and `reach` near the simulated runs.
pub fn random(scratch: &Path) {
    println!(
        "\n| random-bounds | `bound` within 1% | Median s | Longest s | `reach` near the runs | Median s | Longest s |"
    );
    println!("| --- |{}", " --: |".repeat(6));
    let path = scratch.join("drawn.ha").to_string_lossy().into_owned();
    let drawn: Vec<_> = loops::drawn(SEEDS).chain(plants::drawn(SEEDS)).collect();
    for models in drawn.chunk_by(|a, b| a.kind == b.kind) {
        let outcomes = |Drawn { text, output, filter, .. }: &Drawn| {
            std::fs::write(&path, text).expect("a temporary file");
            let filter = filter.iter().flat_map(|filter| ["--where", filter]);
            let (bound, _) = run(&Vec::from_iter(
                ["bound", &path, "--timeout=20", "--of", output].into_iter().chain(filter),
            ));
            let (reach, _) = run(&["reach", &path, "--timeout=10"]);
            let is_near =
                reach.is_success && !["gave up", "loose"].iter().any(|remark| reach.output.contains(remark));
            ((bound.is_success, bound.wall), (is_near, reach.wall))
        };
        let (bounds, reaches) = models.iter().map(outcomes).unzip();
        println!("| {} | {} | {} |", models[0].kind, summary(bounds), summary(reaches));
    }
}

/// The outputs of the large linear models.
pub fn large(corpus: PathBuf) {
    println!(
        "\n| large-bounds | Outputs | Within 1% | Wall s | CPU s | Peak MB |\n| --- | --: | --- | --: | --: | --: |"
    );
    let file = |name: &str| corpus.join(name).to_string_lossy().into_owned();
    let building = |name: &str| {
        let stem = format!("arch-comp/building/{name}");
        vec![file(&format!("{stem}.xml")), format!("--cfg={}", file(&format!("{stem}-BDS01.cfg")))]
    };
    let station = vec![file("hypro/space-station/ISS01.model")];
    for (name, files) in [("BLDC01", building("BLDC01")), ("BLDF01", building("BLDF01")), ("ISS01", station)]
    {
        let arguments =
            ["bound", "--json", "--timeout=60"].into_iter().chain(files.iter().map(String::as_str));
        let (Usage { is_success, wall, cpu, megabytes, .. }, result) = run(&Vec::from_iter(arguments));
        let outputs = result["bounds"].as_object().map_or(0, |bounds| bounds.len());
        let is_within = if is_success { "yes" } else { "no" };
        println!("| {name} | {outputs} | {is_within} | {} | {} | {megabytes} |", short(wall), short(cpu));
    }
}

/// The share of the truly safe values that `synth` proves, by closed forms.
pub fn synthesis() {
    println!("\n| synth | Covered | Regions | Wall s | CPU s |\n| --- | --: | --: | --: | --: |");
    for case in &cases::CASES {
        let (usage, result) = run(&[&case.arguments()[..], &["--timeout=30"]].concat());
        println!(
            "| {} | {:.1}% | {} | {} | {} |",
            Path::new(case.model).file_stem().unwrap_or_default().display(),
            100.0 * case.coverage(&result),
            result["safe"].as_array().map_or(0, Vec::len),
            short(usage.wall),
            short(usage.cpu)
        );
    }
}
