//! The constant-rate models of a benchmark corpus get their known verdicts. This runs only if
//! `TIMECONE_CORPUS` names the folder that holds the corpus and its `INDEX.tsv`.

use std::collections::HashMap;
use std::path::PathBuf;

use assert_cmd::Command;

/// Larger models may have more modes than can be listed; `docs/constant-rate.md` has their results.
const MAX_VARIABLES: usize = 9;
/// A guard against hanging, far beyond what any of these needs.
const TIMEOUT: &str = "120";

#[test]
fn small_constant_rate_models_get_their_verdicts() {
    let Some(corpus) = std::env::var_os("TIMECONE_CORPUS").map(PathBuf::from) else { return };
    let index = std::fs::read_to_string(corpus.join("INDEX.tsv")).unwrap();
    let mut lines = index.lines().map(|line| line.split('\t'));
    let columns = lines.next().unwrap();
    let (mut decided, mut failures) = (0, Vec::new());
    for row in lines.map(|cells| columns.clone().zip(cells).collect::<HashMap<_, _>>()) {
        let is_readable = row["class"] == "constant-rate" && !row["model"].ends_with(".pha");
        if !is_readable
            || row["expected"] == "-"
            || row["variables"].parse::<usize>().unwrap() > MAX_VARIABLES
        {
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
