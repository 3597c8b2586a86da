//! A full disk, an unwritable path, a lack of memory and Ctrl-C lose nothing, and no command overwrites its input.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use nix::sys::signal::{SIGINT, kill};
use nix::unistd::Pid;

use super::{AWKWARD, Folder, finish};

const MODEL: &str =
    "var x; mode m { flow x' = 1; invariant x <= 1; } init m where x == 0; forbid far: x > 1;";
/// Stands for the work of an earlier run.
const OLD: &str = "<testsuites/>";

/// Each way to write a file: the command, its flag, and the file's extension.
const WRITERS: [(&str, &str, &str); 8] = [
    ("verify", "--proof", "proof"),
    ("verify", "--junit", "xml"),
    ("reach", "--dot", "dot"),
    ("plot", "-o", "svg"),
    ("plot", "-o", "png"),
    ("report", "-o", "html"),
    ("convert", "-o", "ha"),
    ("convert", "-o", "xml"),
];

/// The name of everything in the folder, with the contents of files.
fn contents(folder: &Folder) -> BTreeMap<String, Option<Vec<u8>>> {
    let entry = |entry: fs::DirEntry| {
        let is_file = entry.file_type().unwrap().is_file();
        (entry.file_name().into_string().unwrap(), is_file.then(|| fs::read(entry.path()).unwrap()))
    };
    folder.path("").read_dir().unwrap().map(Result::unwrap).map(entry).collect()
}

#[track_caller]
fn assert_refused_without_loss(folder: &Folder, command: &mut Command, cause: &str) {
    let before = contents(folder);
    let output = finish(command);
    assert!(output.code == 2 && output.stderr.contains(cause), "{command:?}: {}", output.stderr);
    assert!(contents(folder) == before, "{command:?} left {:?}", contents(folder).keys());
}

/// The command, under a `ulimit`.
fn limited(folder: &Folder, limit: &str, arguments: &str) -> Command {
    let mut command = Command::new("sh");
    let script = format!("ulimit {limit}; exec \"$0\" {arguments}");
    command.current_dir(folder.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_timecone")]);
    command
}

/// The command, on a disk on which no file can grow beyond some blocks of 512 or 1,024 bytes.
fn with_room(folder: &Folder, blocks: usize, arguments: &str) -> Command {
    limited(folder, &format!("-f {blocks}"), arguments)
}

fn interrupt(child: &Child) {
    kill(Pid::from_raw(child.id() as i32), SIGINT).unwrap();
}

#[test]
fn a_full_disk_leaves_no_part_of_a_file() {
    // Each output has the name, so each is cut off in the middle.
    let name = "m".repeat(2_000);
    let long = MODEL.replace(" m ", &format!(" {name} ")).replace("far", &name);
    for (command, flag, extension) in WRITERS {
        let folder = Folder::with(&[("m.ha", &long), (&format!("old.{extension}"), OLD), ("old.cfg", OLD)]);
        for stem in ["old", "new"] {
            let mut command = with_room(&folder, 1, &format!("{command} m.ha {flag} {stem}.{extension}"));
            assert_refused_without_loss(&folder, &mut command, &format!("cannot write {stem}.{extension}"));
        }
    }
}

#[test]
fn an_xml_file_is_not_replaced_without_its_cfg() {
    let points: Vec<_> = (2..2_000).map(|k| format!("x == {k}")).collect();
    let long = MODEL.replace("x > 1", &points.join(" or "));
    let folder = Folder::with(&[("m.ha", &long), ("old.xml", OLD), ("old.cfg", OLD)]);
    let mut command = with_room(&folder, 8, "convert m.ha -o old.xml");
    assert_refused_without_loss(&folder, &mut command, "cannot write old.cfg");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_device_is_an_error() {
    let folder = Folder::with(&[("m.ha", MODEL)]);
    for (command, flag, extension) in WRITERS {
        symlink("/dev/full", folder.path(&format!("{command}.{extension}"))).unwrap();
        let mut command = folder.command(&format!("{command} m.ha {flag} {command}.{extension}"));
        assert_refused_without_loss(&folder, &mut command, "No space left");
    }
    for command in ["verify", "reach", "info", "simulate", "plot", "report", "convert"] {
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        assert_refused_without_loss(
            &folder,
            folder.command(&format!("{command} m.ha")).stdout(full),
            "No space",
        );
    }
}

#[test]
fn an_unwritable_path_is_an_error() {
    for (command, flag, extension) in WRITERS {
        let folder = Folder::with(&[("m.ha", MODEL)]);
        let name = |stem: &str| format!("{stem}.{extension}");
        folder.write(&name("locked"), OLD);
        fs::set_permissions(folder.path(&name("locked")), fs::Permissions::from_mode(0o444)).unwrap();
        fs::create_dir(folder.path(&name("folder"))).unwrap();
        symlink(name("loop"), folder.path(&name("loop"))).unwrap();
        for stem in ["locked", "folder", "loop", "absent/new", "m.ha/new", &"long".repeat(100)] {
            let mut command = folder.command(&format!("{command} m.ha {flag} {}", name(stem)));
            assert_refused_without_loss(&folder, &mut command, "cannot write");
        }
    }
}

#[test]
fn a_link_and_the_permissions_outlast_a_write() {
    let folder = Folder::with(&[("m.ha", MODEL), ("log", OLD)]);
    symlink("target", folder.path("link.ha")).unwrap();
    folder.succeed("convert m.ha -o link.ha");
    fs::set_permissions(folder.path("target"), fs::Permissions::from_mode(0o600)).unwrap();
    folder.succeed("convert m.ha -o link.ha");
    assert!(folder.path("link.ha").is_symlink());
    assert_eq!(folder.path("target").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let log = fs::File::options().append(true).open(folder.path("log")).unwrap();
    finish(folder.command("convert m.ha -o /dev/stdout").stdout(log));
    assert_eq!(folder.read("log"), OLD.to_owned() + &folder.read("target"));
}

#[test]
fn no_command_overwrites_an_input() {
    let included = [("main.ha", "include \"part.ha\";"), ("part.ha", MODEL), ("other.cfg", AWKWARD[1].1)];
    for (command, flag, extension) in WRITERS {
        for (model, input) in [
            ("main.ha", "main.ha"),
            ("main.ha", "part.ha"),
            ("odd.xml", "odd.xml"),
            ("odd.xml", "odd.cfg"),
            ("odd.xml --cfg other.cfg", "other.cfg"),
        ] {
            let folder = Folder::with(&[&included[..], &AWKWARD].concat());
            symlink(".", folder.path("here")).unwrap();
            symlink(input, folder.path(&format!("soft.{extension}"))).unwrap();
            for output in [input, &format!("here/{input}"), &format!("soft.{extension}")] {
                let mut command = folder.command(&format!("{command} {model} {flag} {output}"));
                assert_refused_without_loss(&folder, &mut command, "it is an input");
            }
        }
        // Another name for the same data is given a file of its own.
        let folder = Folder::with(&[("m.ha", MODEL)]);
        fs::hard_link(folder.path("m.ha"), folder.path(&format!("hard.{extension}"))).unwrap();
        folder.succeed(&format!("{command} m.ha {flag} hard.{extension}"));
        assert_eq!(folder.read("m.ha"), MODEL);
    }
    let folder =
        Folder::with(&[&included[..], &AWKWARD, &[("faulty.ha", "include \"part.ha\"; ?")]].concat());
    for (arguments, cause) in [
        ("convert odd.xml --cfg other.cfg -o other.xml", "other.cfg: it is an input"),
        ("verify odd.xml main.ha --junit part.ha", "it is an input"),
        ("verify faulty.ha --junit part.ha", "may be part of faulty.ha"),
        ("verify main.ha --proof saved --junit ./saved", "the same file"),
    ] {
        assert_refused_without_loss(&folder, &mut folder.command(arguments), cause);
    }
}

#[test]
fn work_that_ctrl_c_cut_short_replaces_no_file() {
    let mut cut_short = 0;
    for (command, flag, extension) in WRITERS {
        let folder = Folder::with(&[(&format!("old.{extension}"), OLD)]);
        assert!(Command::new("mkfifo").arg(folder.path("m.ha")).status().unwrap().success());
        let before = contents(&folder);
        let mut command = folder.command(&format!("{command} m.ha {flag} old.{extension}"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        // This returns once the command has begun to read its model.
        let mut pipe = fs::File::options().write(true).open(folder.path("m.ha")).unwrap();
        interrupt(&child);
        std::thread::sleep(Duration::from_millis(100));
        pipe.write_all(MODEL.as_bytes()).unwrap();
        drop(pipe);
        // On a busy machine the work may end before the signal is seen.
        let code = child.wait().unwrap().code();
        assert!(code == Some(0) || (code == Some(3) && contents(&folder) == before), "{command:?}: {code:?}");
        cut_short += usize::from(code == Some(3));
    }
    assert!(cut_short > WRITERS.len() / 2);
}

/// Each of the many matrices of a time step has 3,000² doubles, which is 72 MB.
const CHAIN: &str = "var x[3000];
    mode m { flow x[1]' = -x[1]; for i in 2..3000 { flow x[i]' = x[i - 1] - x[i]; } }
    init m where all(x[i] in [0, 1] for i in 1..3000); forbid high: x[3000] > 1.5;";

#[test]
fn a_cap_on_address_space_ends_an_analysis_as_unknown() {
    let folder = Folder::with(&[("m.ha", CHAIN)]);
    let output = finish(&mut limited(&folder, "-v 1800000", "verify m.ha --threads 2 --json"));
    assert!(output.code == 3 && output.stdout.contains("memory limit"), "{}", output.stderr);
}

#[test]
fn a_step_that_outgrows_the_memory_limit_ends_as_unknown() {
    let folder = Folder::with(&[("m.ha", CHAIN), ("old.proof", OLD)]);
    let before = contents(&folder);
    let output = folder.run("verify m.ha --memory 50 --json --proof old.proof");
    assert!(output.code == 3 && output.stdout.contains("memory limit"), "{}", output.stderr);
    assert!(output.json()["verdict"] == "unknown" && contents(&folder) == before);
}

#[test]
fn matrices_that_are_too_large_are_never_allocated() {
    // With 20,000² doubles, any one of them would be beyond the cap.
    for (rate, start) in [("x[i - 1] - x[i]", "== 1"), ("-x[i]", "in [0, 1]")] {
        let model = format!(
            "var x[20000]; mode m {{ flow x[1]' = -x[1]; for i in 2..20000 {{ flow x[i]' = {rate}; }} }}
            init m where all(x[i] {start} for i in 1..20000); forbid high: sum(x[i] for i in 1..20000) > 30000;"
        );
        let folder = Folder::with(&[("m.ha", &model)]);
        let output = finish(&mut limited(&folder, "-v 2000000", "verify m.ha --threads 1 --timeout 5"));
        assert!(output.code == 3 && output.stdout.contains("unknown"), "{}", output.stderr);
    }
}

#[test]
fn a_model_past_the_limit_on_programs_is_decided_without_them() {
    // Every variable stays within [0, 1]. Without the invariant, all can start at 1.
    let model =
        "var x[5000]; mode m { for i in 1..5000 { flow x[i]' = -x[i]; } invariant x[1] + x[2] <= 1.5; }
        init m where all(x[i] in [0, 1] for i in 1..5000); forbid apart: x[5000] - x[2] > 2;";
    let summed = model.replace("invariant x[1] + x[2] <= 1.5;", "")
        + "forbid high: sum(x[i] for i in 1..5000) > 4500;";
    let folder = Folder::with(&[("m.ha", model), ("summed.ha", &summed)]);
    assert_eq!(["verify m.ha", "verify summed.ha --property high"].map(|line| folder.run(line).code), [0, 1]);
    let output = folder.run("simulate m.ha");
    assert!(output.code == 2 && output.stderr.contains("more than 4096 variables"), "{}", output.stderr);
}

#[test]
fn a_model_past_the_limit_on_matrices_is_decided_within_a_horizon_or_told_so() {
    // 4,000² is above ten million. x[1] = exp(−t) falls below 0.01 at t = 4.6, and no variable passes 1.
    let model =
        "var x[4000]; mode m { flow x[1]' = -x[1]; for i in 2..4000 { flow x[i]' = x[i - 1] - x[i]; } }
        init m where all(x[i] == 1 for i in 1..4000); forbid low: x[1] < 0.01; forbid high: x[4000] > 2;";
    let jumping = model.replace("mode m {", "mode m { jump m do x[1] := 0.5;");
    let folder = Folder::with(&[("m.ha", model), ("jumping.ha", &jumping)]);
    let lines = ["--horizon 4.5", "--horizon 5", "--proof p.json"];
    assert_eq!(lines.map(|flags| folder.run(&format!("verify m.ha --property low {flags}")).code), [0, 1, 1]);
    assert_eq!(folder.run("check m.ha p.json --property low").code, 1);
    let output = folder.run("verify jumping.ha --property high");
    assert_eq!(output.code, 3);
    assert!(output.stdout.contains("more than 10000000 entries"), "{}", output.stdout);
}

#[test]
fn a_second_ctrl_c_leaves_no_draft() {
    let name = "m".repeat(20_000);
    let long = format!("var x; for i in 1..500 {{ mode {name}[i] {{ flow x' = 1; }} }} init {name}[1];");
    let folder = Folder::with(&[("m.ha", &long)]);
    let mut child = folder.command("convert m.ha -o new.ha").stderr(Stdio::null()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        if folder.path("").read_dir().unwrap().count() > 1 {
            interrupt(&child);
        }
    }
    assert_eq!(Vec::from_iter(contents(&folder).keys()), ["m.ha", "new.ha"]);
    assert!(folder.read("new.ha") == folder.succeed("convert m.ha").stdout);
}
