//! The invariants that `reach` and the report state: they are short, and are proved when pasted back.

use std::time::Duration;

use timecone::{Engine, LoadOptions, Model, Options, Verdict};

use crate::common::{files, parse, path, verify};

/// The assertions at the top of the text of `reach`.
fn assertions(model: &Model, engine: Engine) -> String {
    let mut options = Options::default();
    options.engine = engine;
    options.timeout = Some(Duration::from_secs(300));
    let text = model.reach(&options).unwrap().to_text();
    text.split("ranges for all time").next().unwrap().to_owned()
}

#[track_caller]
fn assert_proved_when_pasted(text: &str, assertions: &str) {
    let verification = verify(&parse(&format!("{text}\n{assertions}")), &Options::default());
    let pasted: Vec<_> = verification.properties().iter().filter(|it| it.name().starts_with("in_")).collect();
    assert!(!pasted.is_empty(), "{text}");
    assert!(
        pasted.iter().all(|it| it.verdict() == Verdict::Safe),
        "{assertions}{}",
        verification.to_text(false)
    );
}

#[test]
fn the_invariants_of_the_examples_are_proved_when_pasted_back() {
    let navigation = std::fs::read_to_string(path("examples/nav/navigation.ha")).unwrap();
    for file in files(&path("examples"), "ha") {
        if file.parent().unwrap().ends_with("nav") && !file.ends_with("nav01.ha") {
            continue;
        }
        let text = std::fs::read_to_string(&file).unwrap().replace("include \"navigation.ha\";", &navigation);
        assert_proved_when_pasted(&text, &assertions(&parse(&text), Engine::Auto));
    }
}

#[test]
fn so_are_those_of_each_engine() {
    for name in ["thermostat", "conic-example", "timepass-example"] {
        let text = std::fs::read_to_string(path(&format!("examples/{name}.ha"))).unwrap();
        for engine in [Engine::TimePass, Engine::Conic, Engine::Flowpipe] {
            assert_proved_when_pasted(&text, &assertions(&parse(&text), engine));
        }
    }
}

#[test]
fn names_are_written_as_they_are_typed() {
    let text = "var x[1..2], `flow rate`;
        automaton pump { mode `half open` { flow x[1]' = 1, x[2]' = 0; invariant x[1] <= 1; jump phase[-1]; }
          mode phase[-1] { flow x[1]' = 0, x[2]' = 0; } init `half open`; }
        automaton valve { mode shut { flow `flow rate`' = 0; } init shut; }
        init where x[1] == 0 and x[2] == 3 and `flow rate` == 1 / 3;";
    let assertions = assertions(&parse(text), Engine::Auto);
    for part in
        ["not at pump.`half open` or (", "not at pump.phase[-1] or (", "0 <= x[1] <= 1", "`flow rate` == 1/3"]
    {
        assert!(assertions.contains(part), "{part}\n{assertions}");
    }
    assert_proved_when_pasted(text, &assertions);
}

#[test]
fn a_name_in_backquotes_keeps_them_and_an_ambiguous_one_is_left_out() {
    for text in [
        "var `x[1]`; const x = [7, 8]; mode m { flow `x[1]`' = 1; invariant `x[1]` <= 1; } init m where `x[1]` == 0;",
        "var x; mode `m.n` { flow x' = 1; invariant x <= 1; } mode k { flow x' = 0; } init `m.n` where x == 0;",
        "var `p.x`; automaton p { var x; mode m { flow x' = 1, `p.x`' = 0; invariant x <= 1; } init m where x == 0; }
         init where `p.x` == 5;",
    ] {
        assert_proved_when_pasted(text, &assertions(&parse(text), Engine::Auto));
    }
}

#[test]
fn the_models_own_numbers_stay_exact_beside_far_larger_ones() {
    let text = "var t, y, c; mode m { flow t' = 1, y' = 1e10, c' = 0; invariant t <= 86400.5; }
        init m where t == 0 and y == 0 and c == 123456.789;";
    let model = parse(text);
    let bounds = model.reach(&Options::default()).unwrap().bounds("t").unwrap();
    assert_eq!(bounds.1, timecone::parse_number("86400.5").ok());
    let assertions = assertions(&model, Engine::Auto);
    assert!(assertions.contains("t <= 86400.5") && assertions.contains("c == 123456.789"), "{assertions}");
}

/// Over this horizon `y = −sin t` starts at its greatest value, which no search proves without a margin.
#[test]
fn a_bound_that_time_steps_touch_gets_a_margin() {
    let text = "var x, y; mode m { flow x' = y, y' = -x; } init m where x == 1 and y == 0;";
    let mut options = Options::default();
    options.horizon = timecone::parse_number("3").ok();
    let printed = parse(text).reach(&options).unwrap().to_text();
    let pasted = parse(&format!("{text}\n{}", printed.split("ranges up to").next().unwrap()));
    assert_eq!(verify(&pasted, &options).verdict(), Verdict::Safe, "{printed}");
}

/// The runs fill the triangle with the corners (0, 0), (3, 3) and (3, 6). Its box adds nothing to its sides.
#[test]
fn a_simple_set_is_stated_exactly_and_with_nothing_redundant() {
    let model = parse(
        "var x, y; mode m { flow x' = 1, y' in [1, 2]; invariant x <= 3; } init m where x == 0 and y == 0;",
    );
    assert_eq!(
        assertions(&model, Engine::Auto),
        "assert in_m: (\n  x <= 3 and\n  x - y <= 0 and\n  2 * x - y >= 0\n);\n"
    );
}

/// `y = e^−t − e^−2t` peaks at 1/4, and `x = e^−t` falls from 1 towards 0. Both are scaled by `1.234567·unit`.
#[test]
fn long_numbers_are_rounded_outward_to_a_few_digits_in_any_unit() {
    for unit in [1e-6, 1.0, 1e6] {
        let size = 1.234_567 * unit;
        let text = format!(
            "var x, y; mode m {{ flow x' = -x, y' = x - 2 * y; }} init m where x == {size} and y == 0;"
        );
        let assertions = assertions(&parse(&text), Engine::Auto);
        assert!(assertions.lines().count() <= 2 + 8, "{assertions}");
        for number in assertions.split_whitespace().filter(|word| word.parse::<f64>().is_ok()) {
            let digits = number.split('e').next().unwrap().replace(['-', '.'], "");
            assert!(digits.trim_matches('0').len() <= 4, "{assertions}");
        }
        // A state that satisfies the assertion is one from which a model that stands still is safe.
        for (x, y, verdict) in
            [(1.0, 0.0, Verdict::Safe), (0.5, 0.25, Verdict::Safe), (1.0, 0.25, Verdict::Unsafe)]
        {
            let state = format!("x == {x} * {size} and y == {y} * {size}");
            let still = parse(&format!(
                "var x, y; mode m {{ flow x' = 0, y' = 0; }} init m where {state}; {assertions}"
            ));
            assert_eq!(
                still.verify(&Options::default()).unwrap().verdict(),
                verdict,
                "{state}\n{assertions}"
            );
        }
    }
}

#[test]
fn the_report_states_them_as_text() {
    let model = Model::open(path("examples/water-tank.ha"), &LoadOptions::default()).unwrap();
    let page = model.report(&Options::default()).unwrap().to_html();
    let stated = page.split_once("Proved invariants").unwrap().1.split_once("<pre>").unwrap().1;
    let stated = stated.split_once("</pre>").unwrap().0;
    assert!(!stated.contains('<') && stated.matches("assert in_").count() == 4, "{stated}");
    let text = std::fs::read_to_string(path("examples/water-tank.ha")).unwrap();
    assert_proved_when_pasted(&text, &stated.replace("&lt;", "<").replace("&gt;", ">"));
}
