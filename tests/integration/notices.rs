//! `THIRD-PARTY-NOTICES.txt`, which the command prints, is generated from `Cargo.lock` and the crates' own files.
//!
//! After a change to the dependencies, write it again with
//! `TIMECONE_UPDATE=1 cargo test --test integration notices:: -- --ignored`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;

use crate::common::{path, timecone};

const NOTICES: &str = "THIRD-PARTY-NOTICES.txt";
const HEAD: &str = "\
Third-party notices for timecone

timecone itself is under MIT OR Apache-2.0. The program also contains parts of Rust's standard library
(MIT OR Apache-2.0), the DejaVu Sans font, and those of the crates below that its platform uses. The
crates of PyO3 are only in the Python package. Where a crate offers the MIT licence as one of several, it is
used under that one.

This file is generated from Cargo.lock.
";
/// How the names of files with a licence or a notice begin.
const PREFIXES: [&str; 5] = ["license", "licence", "copying", "copyright", "notice"];
/// Parts of the names of licences that crates offer as an alternative to the MIT licence.
const ALTERNATIVES: [&str; 3] = ["apache", "zlib", "0bsd"];

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    version: String,
    license: Option<String>,
    authors: Vec<String>,
    repository: Option<String>,
    manifest_path: PathBuf,
    /// `None` for timecone itself.
    source: Option<String>,
}

fn cargo(arguments: &str) -> String {
    let output =
        Command::new(env!("CARGO")).current_dir(path("")).args(arguments.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The crates that are linked into the command or the Python package on some platform. Build scripts and macros leave no code of theirs.
fn linked() -> Vec<Package> {
    let tree = cargo(
        "tree -p timecone -p timecone-python --locked --color never --all-features --target all --edges normal,no-proc-macro --prefix none",
    );
    let listed: BTreeSet<_> = tree.lines().map(|line| line.trim_end_matches(" (*)")).collect();
    let metadata: Metadata =
        serde_json::from_str(&cargo("metadata --locked --all-features --format-version 1")).unwrap();
    let mut packages = metadata.packages;
    packages.retain(|it| it.source.is_some() && listed.contains(&*format!("{} v{}", it.name, it.version)));
    packages.sort_by_key(|it| (it.name.clone(), it.version.clone()));
    packages
}

fn lowercase_name(file: &Path) -> String {
    file.file_name().unwrap().to_string_lossy().to_lowercase()
}

/// At any depth, since a font or a C library in a crate has a licence of its own.
fn licence_files(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if entry.is_dir() {
            found.extend(licence_files(&entry));
        } else if PREFIXES.iter().any(|prefix| lowercase_name(&entry).starts_with(prefix)) {
            found.push(entry);
        }
    }
    found.sort();
    found
}

fn read(file: &Path) -> String {
    let text = String::from_utf8_lossy(&std::fs::read(file).unwrap()).replace(['\u{c}', '\u{feff}'], "");
    text.lines().map(str::trim_end).collect::<Vec<_>>().join("\n").trim_matches('\n').to_owned()
}

/// The crate's own files, and the standard text of its licence if they lack it.
fn texts(package: &Package) -> Vec<String> {
    let licence = package.license.as_deref().unwrap_or_else(|| panic!("{} names no licence", package.name));
    let mut files = licence_files(package.manifest_path.parent().unwrap());
    if files.iter().any(|file| lowercase_name(file).contains("mit")) && !licence.contains("AND Apache") {
        files.retain(|file| !ALTERNATIVES.iter().any(|other| lowercase_name(file).contains(other)));
    }
    let mut texts: Vec<_> = files.iter().map(|file| read(file)).collect();
    let mit = read(&path("LICENSE-MIT"));
    let permission = &mit[mit.find("Permission is hereby granted").unwrap()..];
    if licence.contains("MIT") && !texts.iter().any(|text| text.contains("Permission is hereby granted")) {
        texts.push(format!("Copyright the authors of each of these crates\n\n{permission}"));
    } else if licence.starts_with("LGPL-3.0") {
        // The LGPL adds permissions to the GPL, and asks that both be handed on.
        texts.extend(["LGPL-3.0.txt", "GPL-3.0.txt"].map(|name| read(&path("tests/notices").join(name))));
    }
    assert!(!texts.is_empty(), "{} has no text for {licence}", package.name);
    texts
}

fn generate() -> String {
    let mut notices = HEAD.to_owned();
    // By the words of a text: the text, and the crates that have it.
    let mut users = BTreeMap::<String, (String, BTreeSet<String>)>::new();
    for package in linked() {
        let title = format!("{} {}", package.name, package.version);
        notices += &format!("\n* {title}: {}\n", package.license.as_deref().unwrap_or_default());
        let authors: Vec<_> =
            package.authors.iter().map(|author| author.split(" <").next().unwrap()).collect();
        notices.extend((!authors.is_empty()).then(|| format!("  by {}\n", authors.join(", "))));
        notices.extend(package.repository.iter().map(|address| format!("  source: {address}\n")));
        for text in texts(&package) {
            let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
            users.entry(words).or_insert((text, BTreeSet::new())).1.insert(title.clone());
        }
    }
    let mut sections: Vec<_> = users.into_values().map(|(text, crates)| (crates, text)).collect();
    sections.sort();
    let rule = "=".repeat(100);
    for (crates, text) in sections {
        notices += &format!("\n{rule}\n{}\n{rule}\n\n{text}\n", Vec::from_iter(crates).join("\n"));
    }
    notices
}

#[test]
#[ignore = "it downloads the crates of every platform"]
fn the_notices_are_those_of_the_lock_file() {
    let expected = generate();
    if std::env::var_os("TIMECONE_UPDATE").is_some() {
        timecone::write_atomically(&[(&path(NOTICES), expected.as_bytes())]).unwrap();
    }
    assert!(
        std::fs::read_to_string(path(NOTICES)).unwrap() == expected,
        "{NOTICES} is out of date; see {}",
        file!()
    );
}

#[test]
fn the_command_prints_the_notices_of_the_locked_versions() {
    let printed = timecone(&["notices"]).stdout;
    let lock = std::fs::read_to_string(path("Cargo.lock")).unwrap().replace('\r', "");
    let list = printed.split("\n====").next().unwrap();
    let crates: Vec<_> =
        list.lines().filter_map(|line| line.strip_prefix("* ")?.split_once(':')?.0.split_once(' ')).collect();
    for (name, version) in &crates {
        assert!(lock.contains(&format!("name = \"{name}\"\nversion = \"{version}\"")), "{name} {version}");
    }
    for name in ["dejavu", "tiny-skia", "encoding_rs", "malachite-q"] {
        assert!(crates.iter().any(|(listed, _)| *listed == name), "{name}");
    }
    for words in ["Bitstream Vera", "Redistributions in binary form", "GNU LESSER GENERAL PUBLIC LICENSE"] {
        assert!(printed.contains(words), "{words}");
    }
}
