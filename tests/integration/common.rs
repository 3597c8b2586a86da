//! What the end-to-end tests share.

use std::path::{Path, PathBuf};

use timecone::{LoadOptions, Model, Options, Proof, Verdict, Verification};

pub fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The files below a folder that have an extension, in order.
pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if entry.is_dir() {
            found.extend(files(&entry, extension));
        } else if entry.extension().is_some_and(|own| own == extension) {
            found.push(entry);
        }
    }
    found.sort();
    found
}

pub fn open(relative: &str, set: &[(&str, &str)]) -> Model {
    let mut options = LoadOptions::default();
    options.set = set.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
    Model::open(path(relative), &options).unwrap()
}

pub fn parse(text: &str) -> Model {
    Model::parse(text, &LoadOptions::default()).unwrap()
}

/// The model written as SpaceEx files, and read from them.
pub fn through_spaceex(model: &Model) -> Model {
    let folder = tempfile::tempdir().unwrap();
    let (xml, cfg) = model.to_spaceex().unwrap();
    std::fs::write(folder.path().join("model.xml"), xml).unwrap();
    std::fs::write(folder.path().join("model.cfg"), cfg).unwrap();
    Model::open(folder.path().join("model.xml"), &LoadOptions::default()).unwrap()
}

/// Verifies, and checks that the saved evidence gives the same verdicts.
pub fn verify(model: &Model, options: &Options) -> Verification {
    let verification = model.verify(options).unwrap();
    let checked = model.check(&Proof::from_json(&verification.proof().to_json()).unwrap(), options).unwrap();
    for (found, confirmed) in verification.properties().iter().zip(checked.properties()) {
        assert!(
            found.verdict() == Verdict::Unknown || found.verdict() == confirmed.verdict(),
            "{}",
            checked.to_text(false)
        );
    }
    verification
}

#[track_caller]
pub fn assert_verdict(model: &Model, options: &Options, expected: Verdict) {
    let verification = verify(model, options);
    assert_eq!(
        verification.verdict(),
        expected,
        "{:?}\n{}",
        model.files().next(),
        verification.to_text(false)
    );
}

/// What the command printed, and how it exited.
pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Runs the binary at the root of the repository.
pub fn timecone(arguments: &[&str]) -> Output {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_timecone"))
        .current_dir(path(""))
        .args(arguments)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Output { code: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
}
