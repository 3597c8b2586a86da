//! Models whose verdict is known from mathematics or from the literature.

use std::time::Duration;

use timecone::{Engine, LoadOptions, Model, Narrowing, Options, Verdict, parse_number};

use crate::common::{assert_verdict, files, open, parse, path, timecone, verify};

fn with_engine(engine: Engine) -> Options {
    let mut options = Options::default();
    options.engine = engine;
    options
}

/// Each case, with the verdict on its first line; `None` for one that must not load.
fn cases() -> Vec<(std::path::PathBuf, Option<Verdict>)> {
    let expected = |text: String| match text.lines().next().unwrap() {
        "// expect: safe" => Some(Verdict::Safe),
        "// expect: unsafe" => Some(Verdict::Unsafe),
        "// expect: error" => None,
        other => panic!("no expectation in `{other}`"),
    };
    files(&path("tests/cases"), "ha")
        .into_iter()
        .map(|file| (file.clone(), expected(std::fs::read_to_string(file).unwrap())))
        .collect()
}

#[test]
fn every_case_gets_its_verdict() {
    for (file, expected) in cases() {
        match expected {
            Some(verdict) => assert_verdict(
                &Model::open(file, &LoadOptions::default()).unwrap(),
                &Options::default(),
                verdict,
            ),
            None => assert_eq!(timecone(&["verify", file.to_str().unwrap()]).code, 2, "{file:?}"),
        }
    }
}

#[test]
fn no_engine_gets_a_case_wrong() {
    for (file, expected) in cases().into_iter().filter_map(|(file, expected)| Some((file, expected?))) {
        for engine in [Engine::TimePass, Engine::Conic, Engine::Flowpipe] {
            let mut options = with_engine(engine);
            options.timeout = Some(Duration::from_millis(300));
            let verdict =
                Model::open(&file, &LoadOptions::default()).unwrap().verify(&options).unwrap().verdict();
            assert!(
                verdict == expected || verdict == Verdict::Unknown,
                "{file:?} is {verdict} by {engine:?}"
            );
        }
    }
}

#[test]
fn every_example_is_safe() {
    for file in files(&path("examples"), "ha").iter().filter(|file| !file.starts_with(path("examples/nav"))) {
        assert_verdict(
            &Model::open(file, &LoadOptions::default()).unwrap(),
            &Options::default(),
            Verdict::Safe,
        );
    }
}

fn assert_navigation(instances: &[u32], options: &Options) {
    for instance in instances {
        let expected = if [11, 12, 24, 27].contains(instance) { Verdict::Unsafe } else { Verdict::Safe };
        assert_verdict(&open(&format!("examples/nav/nav{instance:02}.ha"), &[]), options, expected);
    }
}

#[test]
fn timepass_proves_the_four_navigation_instances_of_its_paper() {
    assert_navigation(&[1, 2, 3, 4], &with_engine(Engine::TimePass));
}

#[test]
fn the_quick_navigation_instances_are_decided() {
    assert_navigation(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 17, 19, 24], &Options::default());
}

#[test]
#[ignore = "takes minutes; CI runs it"]
fn the_large_navigation_instances_are_decided() {
    assert_navigation(&[16, 18, 20, 21, 22, 23, 25, 26, 27, 28, 29, 30], &Options::default());
}

#[test]
fn the_families_scale() {
    for rooms in ["2", "4", "6"] {
        assert_verdict(&open("examples/heating.ha", &[("rooms", rooms)]), &Options::default(), Verdict::Safe);
    }
    assert_verdict(&open("examples/oscillator.ha", &[("filters", "32")]), &Options::default(), Verdict::Safe);
    assert_verdict(&open("examples/fischer.ha", &[("processes", "4")]), &Options::default(), Verdict::Safe);
    assert_verdict(&open("examples/fischer.ha", &[("wait", "2.4")]), &Options::default(), Verdict::Unsafe);
}

#[test]
fn each_narrowing_proves_what_the_paper_says_it_does() {
    let with = |narrowing, lambda| {
        let mut options = with_engine(Engine::TimePass);
        options.narrowing = Some(narrowing);
        options.lambdas = vec![parse_number(lambda).unwrap()];
        options
    };
    let limit = open("tests/cases/timepass-example.ha", &[]);
    assert_verdict(&limit, &with(Narrowing::Extrapolating, "0"), Verdict::Safe);
    let mut standard = with(Narrowing::Standard, "0");
    standard.timeout = Some(std::time::Duration::from_secs(2));
    assert_verdict(&limit, &standard, Verdict::Unknown);
    assert_verdict(&open("examples/nav/nav01.ha", &[]), &with(Narrowing::Frozen, "10"), Verdict::Safe);
}

#[test]
fn a_horizon_is_inclusive_and_counts_time_across_jumps() {
    let model = parse(
        "var x, t; mode m { flow x' = 1, t' = 1; invariant t <= 1; jump m when t == 1 do t := 0; } init m where x == 0 and t == 0; forbid far: x >= 3;",
    );
    for (horizon, expected) in [("0", Verdict::Safe), ("2.999", Verdict::Safe), ("3", Verdict::Unsafe)] {
        let mut options = Options::default();
        options.horizon = Some(parse_number(horizon).unwrap());
        assert_verdict(&model, &options, expected);
    }
}

#[test]
fn each_property_gets_its_own_verdict() {
    let model = parse(
        "var x; mode m { flow x' = -x; } init m where x == 1; forbid half: x <= 0.5; forbid above: x > 1; forbid below: x < 0; forbid tenth: x <= 0.1;",
    );
    let verification = verify(&model, &Options::default());
    let verdicts: Vec<_> = verification.properties().iter().map(|property| property.verdict()).collect();
    assert_eq!(verdicts, [Verdict::Unsafe, Verdict::Safe, Verdict::Safe, Verdict::Unsafe]);
}

#[test]
fn an_open_question_still_gets_a_safe_horizon() {
    // A circle touches x = −1 at t = π, and no float can tell whether it passes.
    let model = parse(
        "var x, y; mode m { flow x' = -y, y' = x; } init m where x == 1 and y == 0; forbid far: x < -1;",
    );
    let verification = verify(&model, &with_engine(Engine::Flowpipe));
    let result = &verification.properties()[0];
    assert!(
        result.verdict() == Verdict::Safe || result.safe_until() == parse_number("2").ok(),
        "{}",
        verification.to_text(false)
    );
}

#[test]
fn the_proof_does_not_depend_on_the_threads() {
    let proof = |threads| {
        let mut options = Options::default();
        options.threads = Some(threads);
        open("examples/nav/nav13.ha", &[]).verify(&options).unwrap().proof().to_json()
    };
    assert!(proof(1) == proof(1) && proof(1) == proof(3));
}

/// In each safe model, urgency stops time as long as a flag keeps its value. In each unsafe one, it need not.
#[test]
fn an_urgent_guard_may_test_a_flag() {
    let timer = |rate: &str, guard: &str, start: &str| {
        format!(
            "clock t; var k; mode m {{ flow k' {rate}; urgent jump n when t >= 2 and {guard}; }} urgent mode n {{ }}
             init m where t == 0 and {start}; forbid late: t > 2;"
        )
    };
    let thermostat = "var x; discrete on;
        mode m { flow x' = 30 * on - x; urgent jump m when x >= 22 and on == 1 do on := 0;
                 urgent jump m when x <= 18 and on == 0 do on := 1; }
        init m where x == 20 and on == 1; assert mild: x in [17.5, 22.5];";
    for (text, verdict) in [
        (timer("= 0", "k >= 1", "k == 1"), Verdict::Safe),
        (timer("= -k", "k == 0", "k == 0"), Verdict::Safe),
        (timer("in [0, 1]", "k >= 1", "k == 1"), Verdict::Safe),
        (thermostat.to_owned(), Verdict::Safe),
        (timer("= 0", "k == 1", "k in [1, 1.001]"), Verdict::Unsafe),
        (timer("in [-0.001, 1]", "k >= 1", "k == 1"), Verdict::Unsafe),
        (timer("= 0.001 - k", "k == 0", "k == 0"), Verdict::Unsafe),
    ] {
        assert_eq!(verify(&parse(&text), &Options::default()).verdict(), verdict, "{text}");
    }
}

/// NAV04 is safe, and a change of the unit of length maps its runs to those of the scaled model.
#[test]
fn a_model_is_decided_in_any_unit_of_length() {
    let read = |name: &str| std::fs::read_to_string(path("examples/nav").join(name)).unwrap();
    let lengths = regex::Regex::new(r"([xy] [<>=]= )([ij]( \+ 1)?);").unwrap();
    let starts = regex::Regex::new(r"(v?[xy]) in (v?[xy]0)").unwrap();
    let navigation = read("navigation.ha").replace("- wanted)", "- unit * wanted)");
    let navigation = lengths.replace_all(&navigation, "$1($2) * unit;");
    let navigation = starts.replace_all(&navigation, "$1 / unit in $2");
    let text = read("nav04.ha").replace("include \"navigation.ha\";", &navigation);
    assert_eq!(text.matches("unit;").count(), 8);
    for (unit, engine) in [("1e-12", Engine::Auto), ("1e-9", Engine::TimePass), ("1e9", Engine::TimePass)] {
        assert_verdict(&parse(&format!("const unit = {unit};\n{text}")), &with_engine(engine), Verdict::Safe);
    }
}

/// Lists of polyhedra never finish counting, so the turn can pass to simulation only if they pause.
#[test]
fn an_exact_search_lets_others_have_their_turn() {
    let model = parse(
        "var n; mode m { flow n' = 0; jump m do n := n + 2; } init m where n == 0; forbid odd: n == -1;",
    );
    let mut options = Options::default();
    options.join = Some(timecone::Join::List);
    let switch = options.cancellation.clone();
    let activities = std::sync::Mutex::new(Vec::new());
    options.on_progress(move |progress| {
        let mut activities = activities.lock().unwrap();
        activities.push(progress.activity);
        if activities.ends_with(&["timepass", "simulation"]) {
            switch.cancel();
        }
    });
    assert_eq!(model.verify(&options).unwrap().verdict(), Verdict::Unknown);
    assert!(options.cancellation.is_cancelled());
}
