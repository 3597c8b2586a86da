//! Runs the models and the commands of the docs.
//!
//! Each page gets a folder with the examples in it, and its blocks are taken in order:
//! - `ha`: a whole model must verify, or be bounded if it has no property. If its first line is `// NAME.ha`, it is saved for the commands.
//! - `sh`: each line that calls timecone must not be an error.
//! - `console`: each `$` line must print what follows it. There, `…` stands for any text.

use std::path::{Path, PathBuf};
use std::process::Command;

use regex::Regex;

use super::{Folder, finish};
use crate::common::{files, path};

fn pages() -> Vec<PathBuf> {
    [vec![path("README.md")], files(&path("docs"), "md")].concat()
}

fn shell(folder: &Folder, line: &str) -> (i32, String) {
    let binary = Path::new(env!("CARGO_BIN_EXE_timecone")).parent().unwrap();
    let search = format!("{}:{}", binary.display(), std::env::var("PATH").unwrap());
    let script = format!("exec 2>&1; {line}");
    let output = finish(Command::new("sh").args(["-c", &script]).env("PATH", search).current_dir(&folder.0));
    (output.code, output.stdout)
}

/// The time taken varies, and so may the engine that is first, its proof and its counterexample.
fn steady(text: &str) -> String {
    let varying =
        Regex::new(r"in [0-9.]+ s|\([\w ]+, checked[^)]*\)|\(\w+, validated run\)(\n  .*)*| +").unwrap();
    varying.replace_all(text.trim(), " ").into_owned()
}

fn run_page(page: &Path) {
    let folder = Folder::with(&[]);
    let text = std::fs::read_to_string(page).unwrap();
    std::os::unix::fs::symlink(path("examples"), folder.path("examples")).unwrap();
    for (fixture, name) in
        [("tank.xml", "plant.xml"), ("tank.cfg", "plant.cfg"), ("tank.cfg", "overflow.cfg")]
    {
        std::fs::copy(path("tests/fixtures").join(fixture), folder.path(name)).unwrap();
    }
    for (kind, block) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        match kind {
            "ha" if block.contains("init ") && block.contains("mode ") => {
                let name = block.lines().next().and_then(|line| line.strip_prefix("// "));
                let name = name.filter(|name| name.ends_with(".ha")).unwrap_or("block.ha");
                folder.write(name, block);
                let has_property = ["assert ", "forbid ", "include "].iter().any(|word| block.contains(word));
                let command = if has_property { "verify" } else { "reach" };
                let output = folder.run(&format!("{command} {name}"));
                assert!(output.code <= 1, "{page:?}: {block}{}{}", output.stdout, output.stderr);
            }
            "sh" if !page.ends_with("benchmarks.md") => {
                let lines = block.lines().map(|line| line.replace("cargo run --release --", "timecone"));
                for line in lines.filter(|line| line.starts_with("timecone ") && !line.contains("--watch")) {
                    let (code, output) = shell(&folder, &line);
                    assert!(matches!(code, 0 | 1 | 3), "{page:?}: {line}\n{output}");
                }
            }
            "console" => {
                for (line, shown) in format!("\n{block}\n")
                    .split("\n$ ")
                    .skip(1)
                    .map(|it| it.split_once('\n').unwrap_or((it, "")))
                {
                    let parts: Vec<_> =
                        steady(shown).split('…').map(|part| regex::escape(part.trim())).collect();
                    let pattern = format!("(?s)^{}$", parts.join(".*"));
                    let (_, output) = shell(&folder, line);
                    assert!(
                        Regex::new(&pattern).unwrap().is_match(steady(&output).trim()),
                        "{page:?}: {line}\n{output}"
                    );
                }
            }
            _ => {}
        }
    }
}

#[test]
fn every_model_and_command_works() {
    pages().iter().for_each(|page| run_page(page));
}

#[test]
fn the_readme_lists_every_page_and_the_reference_every_flag() {
    let [readme, reference] =
        ["README.md", "docs/command-line.md"].map(|page| std::fs::read_to_string(path(page)).unwrap());
    for page in files(&path("docs"), "md") {
        assert!(readme.contains(&format!("(docs/{})", page.file_name().unwrap().display())), "{page:?}");
    }
    let script = Folder::with(&[]).succeed("completions bash").stdout;
    let lists = script.lines().filter(|line| line.trim_start().starts_with("opts="));
    let words: Vec<_> =
        lists.flat_map(|line| line.split(['"', ' '])).filter(|word| word.starts_with("--")).collect();
    assert!(words.len() > 30);
    words.iter().for_each(|flag| assert!(reference.contains(flag), "{flag}"));
}
