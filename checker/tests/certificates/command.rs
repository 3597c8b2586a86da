//! The command's exit codes and streams.

use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use serde_json::json;

use crate::changed;
use crate::reading::small;

fn file(name: &str, text: &str) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, text).unwrap();
    path
}

fn command() -> Command {
    Command::new(env!("CARGO_BIN_EXE_timecone-check"))
}

#[track_caller]
fn assert_output(output: Output, code: i32, printed: &str, complaint: &str) {
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(code), "{stderr}");
    assert!(stdout.ends_with(printed) && stderr.contains(complaint), "{stdout}{stderr}");
    assert_eq!(stderr.is_empty(), complaint.is_empty());
}

#[test]
fn the_exit_code_is_the_verdict() {
    let run = json!({"runs": [{"property": 0, "bad": 0, "places": 0, "initial": 0, "state": ["0"]}]});
    for (changes, code, printed, complaint) in [
        (json!({}), 0, "p: safe, no run reaches a bad state at any time\n", ""),
        (json!({"M/0/bad/0/0": [], "evidence": run}), 1, "p: unsafe, a run reaches a bad state\n", ""),
        (json!({"version": 0}), 2, "", "error: cannot read"),
        (json!({"evidence": {}}), 3, "no evidence for it\n", ""),
        (json!({"M/0/bad/0/0/0": ">= 1:-1"}), 3, "x >= 0\n", "error: the evidence does not hold: proofs 0"),
    ] {
        let path = file("verdict.json", &changed(&small(), changes).to_string());
        assert_output(command().arg(path).output().unwrap(), code, printed, complaint);
    }
}

#[test]
fn anything_but_one_readable_file_is_an_error() {
    for arguments in [&[][..], &["--help"], &["a", "b"]] {
        assert_output(command().args(arguments).output().unwrap(), 2, "", "usage: timecone-check FILE");
    }
    assert_output(command().arg("no such file").output().unwrap(), 2, "", "cannot read \"no such file\"");
}

#[test]
#[cfg(target_os = "linux")]
fn an_endless_file_and_a_full_disk_are_errors_and_a_closed_pipe_is_not() {
    assert_output(command().arg("/dev/zero").output().unwrap(), 2, "", "200 MB");
    let path = file("printed.json", &small().to_string());
    let full = std::fs::File::create("/dev/full").unwrap();
    assert_output(command().arg(&path).stdout(full).output().unwrap(), 2, "", "error: ");
    let closed = std::io::pipe().unwrap().1;
    assert_output(command().arg(&path).stdout(Stdio::from(closed)).output().unwrap(), 0, "", "");
}
