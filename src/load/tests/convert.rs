//! A network keeps its meaning through both writers.

use super::*;
use crate::testing::{constraints, number};

#[test]
fn every_example_and_fixture_survives() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folders = ["examples", "tests/fixtures"].map(|folder| std::fs::read_dir(root.join(folder)).unwrap());
    let paths = folders
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .chain([root.join("examples/nav/nav04.ha")]);
    let is_model =
        |path: &std::path::PathBuf| path.extension().is_some_and(|e| e == "ha" || e == "xml" || e == "model");
    let check = |path: std::path::PathBuf| {
        assert_round_trips(
            &crate::load::file(&path, &Request::default()).unwrap().network,
            &path.to_string_lossy(),
        );
    };
    assert!(paths.filter(is_model).map(check).count() >= 12);
}

#[test]
fn awkward_names_and_every_kind_of_relation_survive() {
    let text = "var `a <b>`, `a _b_`, `in`, loc, free; input u >= 0, w; label go, never;
        mode `1 & 2` {
          flow `a <b>`' + `in`' < u, `a _b_`' = w / 3, `in`' in [loc, 1e-30], loc' == 1, free' = *;
          invariant loc < 1 or loc > 2 and free != 0;
          urgent jump m sync go when loc == 1 or free > 2 do loc' >= loc + `in`', free := *;
        }
        urgent mode m { jump `1 & 2`; }
        automaton other { sync never; mode m { flow loc' == 1; jump m sync go do `a <b>` := 0, `in` := 1; } }
        init m where loc == 0; assert p: not at other.m or -1 < loc <= 2;";
    assert_round_trips(&ha(text), "awkward");
}

#[test]
fn numbers_and_inequalities_are_exact_and_short() {
    for text in ["0", "-12", "0.1", "-1.25", "1/3", "0.0001", "1.5e-20", "1/1048576", "0.7071067812"] {
        assert_eq!(export::number(&number(text)), text);
    }
    let names = ["x".to_owned(), "y".to_owned()];
    for (text, expected) in [
        ("-2x < 1", "x > -0.5"),
        ("y - 1/3x <= 2", "1/3 * x - y >= -2"),
        ("x + 0.5y == 0", "x + 0.5 * y == 0"),
    ] {
        assert_eq!(export::constraint(&constraints("xy", text)[0], &names), expected);
    }
}
