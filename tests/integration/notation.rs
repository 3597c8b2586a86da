//! Models in the notation of a textbook, and what lowering them must leave unseen.

use std::time::Duration;

use timecone::{LoadOptions, Model, Options, Proof, Verdict};

use crate::common::{assert_verdict, files, open, parse, path, verify};

fn options() -> Options {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(240));
    options
}

/// Each model's first line has its verdict, and its comment derives that.
#[test]
fn each_model_gets_its_verdict() {
    let models = files(&path("tests/notation"), "ha");
    assert!(models.len() >= 18);
    for file in models {
        let is_safe = std::fs::read_to_string(&file).unwrap().starts_with("// expect: safe");
        let expected = if is_safe { Verdict::Safe } else { Verdict::Unsafe };
        assert_verdict(&Model::open(&file, &LoadOptions::default()).unwrap(), &options(), expected);
    }
}

/// Each of these is decided by what the inputs share, or by when a task fires.
#[test]
fn inputs_and_tasks_keep_their_meaning() {
    let two_sensors = "clock t; input n in [-1, 1];
        automaton a { mode low { invariant n <= 0; jump high when t >= 1; } mode high { invariant n >= 0.5; } init low; }
        automaton b { mode idle { jump fired when n >= 0.25; } mode fired { invariant n <= t - 2; } init idle; }
        init where t == 0;";
    let tasks = "discrete x; every 1 do x := x + 1; every 1 do x := 2 * x; init where x == 1;";
    for (model, bad, expected) in [
        (two_sensors, "at b.fired and t < 2.5", Verdict::Safe),
        (two_sensors, "at b.fired and t <= 2.5", Verdict::Unsafe),
        (two_sensors, "at a.low and n > 0", Verdict::Safe),
        (two_sensors, "at a.low and n >= 0", Verdict::Unsafe),
        (tasks, "time == 0.5 and x == 3", Verdict::Unsafe),
        (tasks, "time == 0.5 and x == 4", Verdict::Unsafe),
        (tasks, "time > 0 and x < 3", Verdict::Safe),
        (tasks, "time == 0 and x == 1", Verdict::Unsafe),
    ] {
        assert_verdict(&parse(&format!("{model} forbid p: {bad};")), &options(), expected);
    }
}

/// On `x = 0` the mix is half and half, so `y′ = z′ = 0` there. Mixing each rate by itself would let them part.
#[test]
fn a_run_is_never_validated_through_an_enclosure_of_the_mixes() {
    let model = parse(
        "var x, y, z; flow [x', y', z'] = [-1, y, z] if x > 0 else [1, -y, -z];
         init where x == 0 and y == 1 and z == 1; forbid apart: y >= 1.01 and z <= 0.99;",
    );
    let mut options = options();
    options.timeout = Some(Duration::from_secs(2));
    assert_ne!(verify(&model, &options).verdict(), Verdict::Unsafe);
}

/// In the spiral, `|x| + |y|` falls at the rate 2, so the run reaches the origin at time 1/2, after infinitely many
/// crossings. In the funnel, a zigzag with ever shorter legs reaches the tip.
#[test]
fn time_goes_on_after_crossings_that_accumulate() {
    let spiral = |jump: &str, bad: &str| {
        format!(
            "var x, y; mode done {{ flow x' = 0, y' = 0; }}
             mode spiral {{ flow x' = -sign(x) + 2 * sign(y), y' = -2 * sign(x) - sign(y); {jump} }}
             init spiral where x == 0 and y == 1; forbid p: {bad};"
        )
    };
    let funnel = "var x; clock t; input u in [-1, 1]; mode b { flow x' = 0; }
        mode a { flow x' = 1 if u > 0 else -1; invariant 2 * abs(x) <= 1 - t; jump b when t == 1; }
        init a where x == 0 and 0 <= t < 1; forbid p: at b;";
    let mut options = options();
    options.timeout = Some(Duration::from_secs(1));
    for text in [
        spiral("", "time >= 0.5"),
        spiral("urgent jump done when x == 0 and y == 0;", "at done"),
        spiral("urgent jump done when time >= 0.5;", "at done"),
        funnel.to_owned(),
        // With `u = v = (1 − t)/2`, both rates are one until time 1.
        "var x, y; clock t; input u in [-1, 1], v in [-1, 1];
         flow x' == (1 if u > 0 and u < 1 - t else 0), y' == (1 if v > 0 and v < 1 - t else 0), x' >= 1, y' >= 1;
         init where [x, y, t] == 0; forbid p: t >= 1;"
            .to_owned(),
    ] {
        assert_ne!(verify(&parse(&text), &options).verdict(), Verdict::Safe, "{text}");
    }
}

/// To stay at the origin, the first model needs a weight of 0.9 on the quadrant where `x + y > 0`. In the others `k` is
/// zero and `t` equals `time`, so two conditions are the same, or one never holds.
#[test]
fn borders_that_depend_on_each_other_share_their_mix() {
    for flow in [
        "x' = 0.9 - sign(x), y' = 0.9 - sign(y), z' = sign(x + y)",
        "x' = 0, y' = 0, z' = sign(x) - sign(x - k)",
        "x' = 0, y' = 0, z' = -1 if t > time else 0",
        "x' = 1, y' = 0, z' = sign(x - t) - sign(x - time)",
        "x' = 0, y' = 0, z' = sign(x) - sign(x - t + time)",
        "x' = 1, y' = 0, z' = -1 if t < x < time else 0",
    ] {
        let text = format!(
            "var x, y, z; discrete k; clock t; flow {flow}; init where [x, y, z, k, t] == 0; assert up: z >= 0;"
        );
        assert_verdict(&parse(&text), &options(), Verdict::Safe);
    }
}

/// A run can slide on `u == time`, so the two conditionals must be cases of one switch.
#[test]
fn a_border_of_a_clock_and_an_input_is_shared() {
    let model = parse(
        "var x, y; discrete a, b; input u; flow x' = 1 if u > time and a > 0 else 0, y' = 1 if u > time and b > 0 else 0;
         init where [x, y] == 0 and [a, b] == 1;",
    );
    assert_eq!(model.to_ha().matches("automaton switch").count(), 1);
}

#[test]
fn what_lowering_adds_is_never_shown() {
    let model = parse(
        "var x; discrete u; input n in [-0.1, 0.1]; output y = abs(x) + n;
         mode plant { flow x' = clamp(u, -1, 1) - x - 0.1 * sign(x); } every 0.5 do u := 3 - x + n;
         init plant where x == -1 and u == 0; forbid high: time >= 1 and y >= 0.8; assert low: x <= 2;",
    );
    assert_eq!(model.variables(), ["x", "u"]);
    let verification = model.verify(&options()).unwrap();
    let mut bounded = options();
    bounded.horizon = Some(timecone::parse_number("1").unwrap());
    let reach = model.reach(&bounded).unwrap();
    let run = verification.counterexamples(None).unwrap();
    let texts = [
        model.describe(),
        model.describe_json(),
        verification.to_text(false),
        verification.to_json(),
        reach.to_text(),
        reach.to_json(),
        reach.to_dot(),
        run.to_csv(),
        run.to_json(),
    ];
    for text in texts {
        for added in ["switch", "case_", "border_", "term_", "task_clock", "waiting", "event"] {
            assert!(!text.contains(added), "{added} in\n{text}");
        }
    }
    assert!(open("tests/notation/dry-friction.ha", &[]).to_ha().contains("automaton switch"));
}

/// The reading is at most 1 low, so the level rises to 9.
#[test]
fn an_imported_sensor_has_an_input_and_a_proof_with_it_as_a_variable_still_checks() {
    let model = open("tests/fixtures/sensor.xml", &[]);
    assert_eq!(model.variables(), ["level"]);
    assert_verdict(&model, &options(), Verdict::Safe);
    let proof =
        Proof::from_json(&std::fs::read_to_string(path("tests/fixtures/sensor.proof")).unwrap()).unwrap();
    assert_eq!(model.check(&proof, &options()).unwrap().verdict(), Verdict::Safe);

    let mut tighter = LoadOptions::default();
    tighter.forbid = Some("level >= 9".to_owned());
    let model = Model::open(path("tests/fixtures/sensor.xml"), &tighter).unwrap();
    assert_verdict(&model, &options(), Verdict::Unsafe);
    assert_eq!(model.check(&proof, &options()).unwrap().verdict(), Verdict::Unknown);
}

/// The rate is 1 until `x = 1`, and then `2 − x`, so `x` approaches 2.
#[test]
fn a_saturation_keeps_its_bound_as_spaceex() {
    for (limit, seconds, holds) in [("2.1", 240, true), ("1.9", 1, false)] {
        let text =
            format!("var x; flow x' = clamp(2 - x, -1, 1); init where x == -5; assert p: x <= {limit};");
        let (xml, cfg) = parse(&text).to_spaceex().unwrap();
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("m.xml"), xml).unwrap();
        std::fs::write(folder.path().join("m.cfg"), cfg).unwrap();
        let model = Model::open(folder.path().join("m.xml"), &LoadOptions::default()).unwrap();
        let mut options = options();
        options.timeout = Some(Duration::from_secs(seconds));
        assert_eq!(verify(&model, &options).verdict() == Verdict::Safe, holds);
    }
}

#[test]
fn a_run_that_passes_an_unforced_jump_says_so() {
    for (invariant, is_noted) in [("", true), ("invariant h <= 4;", false)] {
        let model = parse(&format!(
            "var h; mode fill {{ flow h' = 1; {invariant} jump idle when h >= 2; }} mode idle {{ flow h' = 0; }}
             init fill where h == 0; forbid full: at fill and h >= 3;"
        ));
        let text = model.verify(&options()).unwrap().to_text(false);
        assert_eq!(text.contains("may jump to `idle` here, and need not"), is_noted, "{text}");
    }
}
