//! Batches, JUnit XML, `--watch`, pipes, completions and the bundled models.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::{AWKWARD, Folder};
use crate::common::{files, parse, path};

const BOUNDED: &str =
    "var x; mode m { flow x' = 1; invariant x <= 1; } init m where x == 0; forbid `<far>`: x > 1;";

#[test]
fn a_batch_has_a_line_and_a_suite_for_each_model() {
    let folder = Folder::with(&[AWKWARD[0], AWKWARD[1], ("safe.ha", BOUNDED), ("faulty.ha", "var <x>;")]);
    let output = folder.run("verify safe.ha odd.xml faulty.ha --junit results.xml");
    assert_eq!((output.code, output.stdout.lines().count()), (2, 4));
    assert!(output.stdout.ends_with("3 models: 1 safe, 1 unsafe, 0 unknown, 1 with errors\n"));
    assert!(!(output.stdout + &output.stderr).contains(['\x1b', '\r']));
    let text = folder.read("results.xml");
    let document = roxmltree::Document::parse(&text).unwrap();
    let cases = document.descendants().filter(|node| node.has_tag_name("testcase"));
    let outcomes: Vec<_> = cases
        .map(|case| {
            (case.attribute("name").unwrap(), case.first_element_child().map(|it| it.tag_name().name()))
        })
        .collect();
    assert_eq!(outcomes, [("<far>", None), ("forbidden", Some("failure")), ("model", Some("error"))]);
    let failure = document.descendants().find(|node| node.has_tag_name("failure")).unwrap().text().unwrap();
    assert!(failure.starts_with("forbidden: unsafe") && failure.contains("=1+1"), "{failure}");
    for suite in document.descendants().filter(|node| node.has_tag_name("testsuite")) {
        let time = |node: roxmltree::Node<'_, '_>| node.attribute("time").unwrap().parse::<f64>().unwrap();
        let case = suite.first_element_child().unwrap();
        assert!(time(case) <= time(suite) && (time(case) > 0.0) == (suite.attribute("errors") == Some("0")));
    }
    let late = folder.run("verify safe.ha odd.xml --timeout 0").stdout;
    assert!(
        late.lines().take(2).all(|line| line.contains("unknown") && line.contains("--timeout")),
        "{late}"
    );
}

#[cfg(unix)]
#[test]
fn watch_follows_an_included_file_until_it_is_interrupted() {
    let folder = Folder::with(&[("main.ha", "include \"part.ha\";"), ("part.ha", BOUNDED)]);
    let mut child = folder.command("verify main.ha --watch").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.starts_with("safe")));
    folder.write("part.ha", &BOUNDED.replace("x > 1", "x >= 1"));
    assert!(lines.any(|line| line.starts_with("unsafe")));
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

/// The matrix is in another folder, and is faulty at first.
#[cfg(unix)]
#[test]
fn watch_follows_a_loaded_file() {
    let data = Folder::with(&[("rate.csv", "one")]);
    let model =
        format!("var x; flow x' = load({:?}); init where x == 0; assert low: x <= 1;", data.path("rate.csv"));
    let folder = Folder::with(&[("m.ha", &model)]);
    let mut command = folder.command("verify m.ha --watch");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut notes = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(notes.any(|line| line.contains("waiting for a save")));
    data.write("rate.csv", "-1");
    assert!(lines.any(|line| line.starts_with("safe")));
    data.write("rate.csv", "1");
    assert!(lines.any(|line| line.starts_with("unsafe")));
    child.kill().unwrap();
    child.wait().unwrap();
}

#[cfg(unix)]
#[test]
fn watch_ends_with_its_verdict_once_nothing_reads_it() {
    let folder = Folder::with(&[("m.ha", &BOUNDED.replace("x > 1", "x >= 1"))]);
    for lines_read in [0, 1] {
        let mut child = folder.command("verify m.ha --watch").stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_eq!(lines.take(lines_read).count(), lines_read);
        // This bound only keeps a failure from hanging.
        let ended = (0..600).find_map(|_| {
            std::thread::sleep(std::time::Duration::from_millis(100));
            child.try_wait().unwrap()
        });
        child.kill().unwrap();
        child.wait().unwrap();
        assert_eq!(ended.and_then(|status| status.code()), Some(1));
    }
}

#[cfg(unix)]
#[test]
fn a_dumb_terminal_gets_no_escape_codes() {
    use std::io::Read;

    let folder = Folder::with(&[("safe.ha", BOUNDED), ("faulty.ha", "var <x>;")]);
    for (kind, has_colour) in [("xterm", true), ("dumb", false)] {
        for arguments in ["verify safe.ha", "verify faulty.ha"] {
            let terminal = nix::pty::openpty(None, None).unwrap();
            let mut command = folder.command(arguments);
            command.env("TERM", kind).env_remove("NO_COLOR");
            command.stdout(terminal.slave.try_clone().unwrap()).stderr(terminal.slave).status().unwrap();
            let mut shown = [0; 4096];
            let length = std::fs::File::from(terminal.master).read(&mut shown).unwrap();
            assert_eq!(shown[..length].contains(&0x1b), has_colour, "{arguments} on {kind}");
        }
    }
}

#[test]
fn a_flag_takes_a_pasted_minus_and_names_a_decimal_comma() {
    let folder = Folder::with(&[("m.ha", &format!("const k = 1; {BOUNDED}"))]);
    let run = |start| folder.succeed(&format!("simulate m.ha --csv --start x={start}")).stdout;
    assert!(run("−0.5").contains("-0.5") && run("−0.5") == run("-0.5"));
    for flag in ["--horizon 0,5", "--timeout 0,5", "--set k=0,5", "--forbid x>0,5", "--start x=0,5"] {
        let output = folder.run(&format!("simulate m.ha {flag}"));
        assert!(output.code == 2 && output.stderr.contains("decimal comma"), "{flag}: {}", output.stderr);
    }
}

#[test]
fn a_closed_pipe_is_no_fault() {
    let folder = Folder::with_examples(&["thermostat"]);
    for arguments in
        ["simulate thermostat.ha --step 0.001", "verify thermostat.ha", "completions zsh", "--help"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = super::finish(folder.command(arguments).stdout(writer));
        assert_eq!((output.code, &*output.stderr), (0, ""), "{arguments}");
    }
}

#[test]
fn every_example_is_bundled_and_stands_alone() {
    let folder = Folder::with(&[]);
    for file in files(&path("examples"), "ha").iter().filter(|file| !file.ends_with("navigation.ha")) {
        let text = folder.succeed(&format!("example {}", file.file_stem().unwrap().display())).stdout;
        let original = timecone::Model::open(file, &Default::default()).unwrap();
        assert_eq!(parse(&text).to_ha(), original.to_ha());
    }
    assert_eq!(folder.run("example absent").code, 2);
    assert!(folder.succeed("completions bash").stdout.contains("--junit"));
}

#[test]
fn an_accent_may_be_a_character_of_its_own_in_every_flag() {
    let model =
        "const ké = 1; var xé; mode mé { flow xé' = -xé; } init mé where xé == ké; forbid pé: xé >= 2;";
    let folder = Folder::with(&[("m.ha", model)]);
    let run = |command: &str| folder.run(&command.replace('é', "e\u{301}")).code;
    assert_eq!(run("verify m.ha --property pé --direction xé=1"), 0);
    assert_eq!(run("verify m.ha --set ké=3"), 1);
    assert_eq!(run("simulate m.ha --start xé=1 --mode mé --horizon 1"), 0);
    assert_eq!(run("plot m.ha -y xé -o m.svg"), 0);
}

#[test]
fn check_says_why_a_horizon_does_not_serve() {
    let folder =
        Folder::with(&[("m.ha", "var x; mode m { flow x' = 1; } init m where x == 0; forbid p: x >= 5;")]);
    folder.succeed("verify m.ha --horizon 2 --proof m.proof");
    let output = folder.run("check m.ha m.proof --forbid x>=9 --horizon 3");
    assert!(output.code == 3 && output.stdout.contains("only about runs up to time 2"), "{}", output.stdout);

    let proof = std::fs::read_to_string(folder.path("m.proof")).unwrap();
    folder.write("m.proof", &proof.replace(r#""horizon":"2""#, r#""horizon":"-2""#));
    let output = folder.run("check m.ha m.proof");
    assert!(output.code == 2 && output.stderr.contains("`horizon` is negative"), "{}", output.stderr);
}
