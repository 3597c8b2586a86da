//! The constant-rate models of a benchmark corpus get their known verdicts.
//!
//! The corpus is not in the repository. Set `TIMECONE_CORPUS` to the folder that holds it and its
//! `INDEX.tsv`, and run `cargo test --test integration corpus:: -- --ignored`.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::Command;

/// A guard against hanging, far beyond what any of these needs.
const TIMEOUT: &str = "120";

#[test]
#[ignore = "needs TIMECONE_CORPUS: a folder of SpaceEx and Flow* models with an INDEX.tsv"]
fn constant_rate_models_get_their_verdicts() {
    let corpus = std::env::var_os("TIMECONE_CORPUS")
        .map(PathBuf::from)
        .expect("set TIMECONE_CORPUS to the folder that holds the corpus and its INDEX.tsv");
    let index = std::fs::read_to_string(corpus.join("INDEX.tsv"))
        .expect("TIMECONE_CORPUS must name a folder with a readable INDEX.tsv");
    let mut lines = index.lines().map(|line| line.split('\t'));
    let columns = lines.next().unwrap();
    let mut decided = 0;
    let mut failures = Vec::new();
    for row in lines.map(|cells| columns.clone().zip(cells).collect::<HashMap<_, _>>()) {
        let is_readable = row["class"] == "constant-rate" && !row["model"].ends_with(".pha");
        if !is_readable || row["expected"] == "-" {
            continue;
        }
        let mut command = Command::new(env!("CARGO_BIN_EXE_timecone"));
        command.arg("verify").arg(corpus.join(row["model"])).args(["--json", "--timeout", TIMEOUT]);
        if row["cfg"] != "-" {
            command.arg("--cfg").arg(corpus.join(row["cfg"]));
        }
        let report: serde_json::Value =
            serde_json::from_slice(&command.output().unwrap().stdout).unwrap_or_default();
        if report["verdict"] == row["expected"] {
            decided += 1;
        } else {
            failures.push(format!("{} should be {}: {report}", row["model"], row["expected"]));
        }
    }
    assert!(decided > 0 && failures.is_empty(), "{}", failures.join("\n"));
}
