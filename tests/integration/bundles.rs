//! A model's bundle needs no file, and a stored one still opens.

use timecone::{BoundOptions, LoadOptions, Model, Options, Verdict, parse_number};

use crate::common::{files, path};

fn top(model: &Model) -> Option<num_rational::BigRational> {
    model.bound(&BoundOptions::default(), &Options::default()).unwrap().extremes().next().unwrap().max.reached
}

/// Version 1. The clock stops at `scale` times the sum of the matrix, which is 3 · (1/4 + 2).
const STORED: &str = r#"{"timecone-model":1,"texts":[["a/m.ha","include \"../n.ha\"; clock c; mode m { invariant c <= scale * sum(W); } init where c == 0; assert low: c <= 7; assert lower: c <= 1;"],["a/../n.ha","const scale = 1, W = load(\"w.npz\", \"W\");"]],"identities":[],"matrices":[{"file":"a/../w.npz","name":"W","rows":2,"columns":1,"rank":1,"entries":[[0,0,"1/4"],[1,0,"2"]]}],"cfg":null,"set":[["scale","3"]],"forbid":null,"properties":["low"],"describe_only":false}"#;

#[test]
fn a_stored_bundle_opens_with_its_options() {
    let model = Model::from_bundle(STORED).unwrap();
    assert_eq!(top(&model), parse_number("6.75").ok());
    assert_eq!(model.verify(&Options::default()).unwrap().verdict(), Verdict::Safe);
}

#[test]
fn a_damaged_bundle_is_refused() {
    let changes = [
        (r#"model":1"#, r#"model":2"#, "version 2"),
        (r#""rank":1"#, r#""rank":7"#, "impossible shape"),
        (r#""columns":1"#, r#""columns":2"#, "impossible shape"),
        ("[1,0,", "[2,0,", "outside"),
        ("1/4", "1/0", "bundle"),
        ("clock c;", "", "unknown name"),
        ("false}", "", "bundle"),
    ];
    for (old, new, words) in changes {
        let error = Model::from_bundle(&STORED.replace(old, new)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_bundle_outlives_its_files() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("parts")).unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("top.csv", "2.5");
    write("shared.ha", "const top = load(\"top.csv\"), extra = 0;");
    write("parts/clock.ha", "include \"../shared.ha\"; clock c;");
    write(
        "m.ha",
        "include \"shared.ha\"; include \"parts/clock.ha\"; mode m { invariant c <= top + extra; } init where c == 0;",
    );
    let mut options = LoadOptions::default();
    options.set.push(("extra".to_owned(), "1".to_owned()));
    options.forbid = Some("c > 4".to_owned());
    let bundle = Model::open(folder.path().join("m.ha"), &options).unwrap().to_bundle();
    folder.close().unwrap();

    let model = Model::from_bundle(&bundle).unwrap();
    assert_eq!(top(&model), parse_number("3.5").ok());
    assert_eq!(model.verify(&Options::default()).unwrap().verdict(), Verdict::Safe);
    let mut more = LoadOptions::default();
    more.set.push(("extra".to_owned(), "2".to_owned()));
    assert_eq!(model.with(&more).unwrap().verify(&Options::default()).unwrap().verdict(), Verdict::Unsafe);
}

#[test]
fn a_bundle_of_each_format_is_the_same_model() {
    let paths = ["xml", "model"].into_iter().flat_map(|extension| files(&path("tests/formats"), extension));
    let models: Vec<_> = paths.filter_map(|path| Model::open(path, &LoadOptions::default()).ok()).collect();
    assert!(models.len() > 10);
    for model in models {
        assert_eq!(Model::from_bundle(&model.to_bundle()).unwrap().to_ha(), model.to_ha());
    }
}
