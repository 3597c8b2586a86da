//! The folders of `src/` are layers that use one another in one direction, and so are the files of each.

mod imports;

use std::collections::BTreeSet;

use self::imports::{Crate, Use};
use crate::common::{files, path};

/// A layer may use only those before it.
const LAYERS: [&str; 27] = [
    "limits",
    "number",
    "linear",
    "spectral",
    "geometry",
    "model",
    "lower",
    "source",
    "matrices",
    "language",
    "import",
    "export",
    "load",
    "flowpipe",
    "sparse",
    "periodic",
    "linearisation",
    "proof",
    "elaboration",
    "elapse",
    "simulate",
    "projection",
    "search",
    "api",
    "sets",
    "report",
    "cli",
];
/// The layers that read and write the text of models.
const FORMATS: [&str; 6] = ["source", "matrices", "language", "import", "export", "load"];
/// The layers that stand on the mathematics alone, and so may use none of [`FORMATS`].
const ANALYSIS: [&str; 10] = [
    "flowpipe",
    "sparse",
    "periodic",
    "linearisation",
    "proof",
    "elaboration",
    "elapse",
    "simulate",
    "projection",
    "search",
];
/// The layers that confirm a verdict. Whatever they use has to be trusted too, so they may not use
/// `spectral/`, whose eigenvalues are guesses in floating point.
const CHECKER: [&str; 5] = ["flowpipe", "sparse", "periodic", "linearisation", "proof"];
/// The types and modules of `geometry/` that are only for the search. A glob would import them too.
const UNTRUSTED_SETS: [&str; 4] = ["Polyhedron", "polyhedron", "TemplatePolyhedron", "*"];

fn source() -> Crate {
    let root = path("src");
    let read = |file: std::path::PathBuf| {
        let name = file.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
        (name, std::fs::read_to_string(file).unwrap())
    };
    let files: Vec<_> = files(&root, "rs").into_iter().map(read).collect();
    Crate::new(files.iter().map(|(name, text)| (name.as_str(), text.as_str())))
}

fn layer(module: &[String]) -> &str {
    module.first().map_or("", String::as_str)
}

#[track_caller]
fn assert_none<'a>(forbidden: impl Iterator<Item = &'a Use>) {
    let line = |it: &Use| format!("{} uses {}::{}\n", it.user.join("::"), it.owner.join("::"), it.item);
    let lines: BTreeSet<_> = forbidden.map(line).collect();
    assert!(lines.is_empty(), "\n{}", String::from_iter(lines));
}

#[test]
fn layers_are_one_way() {
    let is_forbidden = |it: &&Use| {
        let user = layer(&it.user);
        let owner = layer(&it.owner);
        let Some(rank) = LAYERS.iter().position(|&name| name == user) else { return false };
        !LAYERS[..=rank].contains(&owner)
            || (ANALYSIS.contains(&user) && FORMATS.contains(&owner))
            || (CHECKER.contains(&user) && owner == "spectral")
    };
    assert_none(source().uses().iter().filter(is_forbidden));
}

#[test]
fn no_folder_has_an_import_circle() {
    let circles: Vec<_> = source().circles().iter().map(|uses| uses.join("\n")).collect();
    assert!(circles.is_empty(), "\n{}\n", circles.join("\n\n"));
}

/// This covers the checker's own files, and every file that they use, directly or not.
#[test]
fn the_checker_uses_no_untrusted_set() {
    let uses = source().uses();
    let is_untrusted = |it: &Use| {
        layer(&it.owner) == "geometry"
            && it.owner.iter().chain([&it.item]).any(|name| UNTRUSTED_SETS.contains(&name.as_str()))
    };
    let mut pending: Vec<_> = uses.iter().filter(|it| CHECKER.contains(&layer(&it.user))).collect();
    assert!(pending.iter().any(|it| layer(&it.owner) == "geometry"));
    let mut visited = BTreeSet::new();
    let mut forbidden = Vec::new();
    while let Some(next) = pending.pop() {
        if is_untrusted(next) {
            forbidden.push(next);
        } else if visited.insert(&next.owner) {
            pending.extend(uses.iter().filter(|it| it.user == next.owner && !it.is_reexport));
        }
    }
    assert_none(forbidden.into_iter());
}

#[test]
fn every_folder_is_a_layer() {
    let entries = path("src").read_dir().unwrap().map(|entry| entry.unwrap().path());
    for folder in entries.filter(|entry| entry.is_dir()) {
        let name = folder.file_name().unwrap().to_str().unwrap();
        assert!(name == "testing" || LAYERS.contains(&name), "{name}");
    }
}

/// The compiler then keeps it to the public API.
#[test]
fn the_command_line_is_a_crate_of_its_own() {
    assert!(!std::fs::read_to_string(path("src/lib.rs")).unwrap().contains("mod cli"));
}
