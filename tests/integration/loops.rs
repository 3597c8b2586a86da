//! Digital control loops, with no options. Each must be decided by the search for loops itself.

use std::time::Duration;

use num_traits::ToPrimitive;
use serde_json::Value;
use timecone::{LoadOptions, Model, Options, Proof, Verdict, Verification};

use crate::common::{files, open, parse, path, through_spaceex, verify};
use crate::random_loops::{KINDS, Loop};

fn options() -> Options {
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(600));
    options
}

#[track_caller]
fn decide(model: &Model, expected: Verdict) -> Verification {
    let verification = verify(model, &options());
    assert_eq!(verification.verdict(), expected, "{}\n{}", verification.to_text(false), model.to_ha());
    if expected == Verdict::Safe {
        assert_eq!(verification.properties()[0].operator(), Some("period-map"), "{}", model.to_ha());
    }
    verification
}

/// `x` decays at `rate` towards `u`, which a sample each second sets to `gain·x`.
fn lag(rate: &str, gain: &str, property: &str) -> Model {
    parse(&format!(
        "var x; discrete u; clock c, t;
         mode m {{ flow x' = {rate} * (u - x); invariant c <= 1; jump m when c == 1 do c := 0, u := {gain}; }}
         init m where x == 1 and u == 0 and c == 0 and t == 0; assert holds: {property};"
    ))
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn each_textbook_loop_gets_its_verdict() {
    let models = files(&path("tests/loops"), "ha");
    assert_eq!(models.len(), 17);
    for file in models {
        let is_safe = std::fs::read_to_string(&file).unwrap().starts_with("// expect: safe");
        let model = Model::open(&file, &LoadOptions::default()).unwrap();
        let verification = decide(&model, if is_safe { Verdict::Safe } else { Verdict::Unsafe });
        assert_eq!(verification.warnings(), [""; 0], "{file:?}");
    }
}

#[test]
fn each_kind_of_loop_is_proved_above_its_worst_case_and_refuted_below() {
    for kind in KINDS {
        let drawn = Loop::random(kind, 1_000, Some(2));
        decide(&parse(&drawn.model(1.1 * drawn.worst)), Verdict::Safe);
        decide(&parse(&drawn.model(0.95 * drawn.worst)), Verdict::Unsafe);
    }
}

#[test]
fn an_imported_loop_is_recognised_too() {
    decide(&through_spaceex(&open("tests/loops/motor-safe.ha", &[])), Verdict::Safe);
}

/// With `u = 0`, `x = e⁻ᵗ`, and `e^−2.5 = 0.08208`. The deadline falls between two samples.
#[test]
fn a_property_may_apply_only_after_some_time_or_some_steps() {
    decide(&lag("1", "0 * x", "t < 2.5 or x <= 0.09"), Verdict::Safe);
    decide(&lag("1", "0 * x", "t < 2.5 or x <= 0.08"), Verdict::Unsafe);
    // `0.9²⁰ = 0.12158`.
    let counted = |limit: &str| {
        parse(&format!(
            "var x, k; urgent mode m {{ jump m do x := 0.9 * x, k := k + 1; }}
             init m where x in [-1, 1] and k == 0; assert holds: k < 20 or x <= {limit};"
        ))
    };
    decide(&counted("0.122"), Verdict::Safe);
    decide(&counted("0.121"), Verdict::Unsafe);
}

/// The brake's slowest time constant is 10 s. The lag approaches 2 from below, with one of `2/rate` periods.
#[test]
fn neither_a_proof_nor_a_run_grows_with_the_number_of_periods() {
    // A very short period gives the model other units, whose statement has a fixed length.
    let size = |model: Model, verdict| {
        let mut proof = json(&decide(&model, verdict).proof().to_json());
        proof["units"] = Value::Null;
        proof.to_string().len()
    };
    let proof =
        |period| size(open("tests/loops/brake-fast-sampling.ha", &[("period", period)]), Verdict::Safe);
    assert!(proof("1e-4") < proof("2e-3") + 40);
    let run = |rate| size(lag(rate, "1 + x / 2", "x <= 1.9"), Verdict::Unsafe);
    assert!(run("2e-5") < run("2e-2") + 40);
}

#[test]
fn a_short_run_is_reported_step_by_step_and_a_long_one_folded() {
    let steps = |rate: &str| {
        let verification = decide(&lag(rate, "1 + x / 2", "x <= 1.9"), Verdict::Unsafe);
        assert!(verification.proof().to_json().contains("\"repeat\""));
        let samples = verification.counterexamples(None).unwrap().runs()[0].samples.clone();
        assert!(samples[2..].is_sorted_by(|a, b| a.time <= b.time && a.state[0] <= b.state[0] + 1e-9));
        assert!(samples.len() > 100 && samples.last().unwrap().state[0] > 1.9);
        json(&verification.to_json())["properties"][0]["run"]["steps"].as_array().unwrap().clone()
    };
    assert!(steps("2e-2").iter().all(|step| step["kind"] == "wait" || step["kind"] == "jump"));
    let folded = steps("2e-6");
    // `2 − x = exp(−t/10⁶)`, and `ln 10 = 2.3026`.
    let laps: u64 = folded.iter().filter_map(|step| step["count"].as_u64()).sum();
    assert!(folded.len() < 9 && (2_302_000..2_303_000).contains(&laps), "{laps}");
}

#[test]
fn a_proof_states_the_lowest_version_that_it_needs() {
    let version = |verification: Verification| json(&verification.proof().to_json())["version"].clone();
    assert_eq!(version(decide(&lag("1", "x / 2", "x <= 1.1"), Verdict::Safe)), 2);
    assert_eq!(version(verify(&open("examples/thermostat.ha", &[]), &options())), 1);
}

/// The period map is `x ↦ (e⁻¹ + gain·(1 − e⁻¹))·x`.
#[test]
fn info_and_reasons_name_the_spectral_radius_of_the_period_map() {
    let radius = |gain: f64| ((-1f64).exp() + gain * (1.0 - (-1f64).exp())).abs();
    for (gain, stability) in [(-1.0, "stable"), (1.0, "marginal"), (-3.0, "unstable")] {
        let map = &json(&lag("1", &format!("{gain} * x"), "true").describe_json())["period_maps"][0];
        assert!(
            (map["spectral_radius"].as_f64().unwrap() - radius(gain)).abs() < 1e-12 && map["period"] == "1"
        );
        assert_eq!(map["stability"], stability);
    }
    // The flow by itself has a double integrator.
    let text = open("examples/sampled-loop.ha", &[]).describe();
    assert!(text.contains("spectral radius") && !text.contains("unstable"), "{text}");

    decide(&lag("1", "-3 * x", "x <= 1e30"), Verdict::Unsafe);
    // The position and the speed grow with the same sign, which no bounded set can show.
    let runaway = parse(
        "var p, v; discrete u; clock c;
         mode m { flow p' = v, v' = u; invariant c <= 1; jump m when c == 1 do c := 0, u := 2 * p; }
         init m where p in [-1, 1] and v in [-1, 1] and u == 0 and c == 0; forbid apart: p >= 1000 and v <= -10;",
    );
    let mut brief = Options::default();
    brief.timeout = Some(Duration::from_secs(1));
    let verification = runaway.verify(&brief).unwrap();
    let reason = verification.properties()[0].reason().unwrap();
    // The period map has the trace 3 and the determinant 0.
    assert!(reason.contains("the loop is unstable: its period map has spectral radius 3.00"), "{reason}");
}

/// With a gain of 2, `x` is `e⁻¹` at time 1 and then grows by `2 − e⁻¹` each period, to 2.6104 at time 5.
#[test]
fn a_horizon_bounds_an_unstable_loop() {
    let mut options = options();
    options.horizon = Some(timecone::parse_number("5").unwrap());
    let verification = verify(&lag("1", "2 * x", "x <= 2.9"), &options);
    assert_eq!(verification.properties()[0].operator(), Some("period-map"));
    assert_eq!(verify(&lag("1", "2 * x", "x <= 2.6"), &options).verdict(), Verdict::Unsafe);
    let unbounded = lag("1", "2 * x", "x <= 2.9")
        .check(&Proof::from_json(&verification.proof().to_json()).unwrap(), &self::options());
    assert_eq!(unbounded.unwrap().verdict(), Verdict::Unknown);
}

/// Each period multiplies `x` by a factor from 0.53 to 0.63.
#[test]
fn reach_bounds_a_jittered_loop_tightly() {
    let reach = open("tests/loops/bounds-jittered-loop.ha", &[]).reach(&options()).unwrap();
    for (variable, limit) in [("x", 1.0), ("u", 0.5)] {
        let highest = reach.bounds(variable).unwrap().1.unwrap().to_f64().unwrap();
        assert!((limit..1.01 * limit).contains(&highest), "{variable}: {highest}");
    }
}

/// Saturated, `x` falls from at most 10 by 0.1 a period. From 1 on it shrinks by a tenth, and never gets to 0.
#[test]
fn a_loop_takes_over_once_the_states_are_clear_of_a_guard() {
    let saturated = parse(
        "var x; discrete u; clock c;
         mode m { flow x' = u; invariant c <= 0.1;
           jump m when c == 0.1 and x in [-1, 1] do c := 0, u := -x;
           jump m when c == 0.1 and x >= 1 do c := 0, u := -1;
           jump m when c == 0.1 and x <= -1 do c := 0, u := 1; }
         init m where x in [9, 10] and u == 0 and c == 0; assert holds: x >= -0.05;",
    );
    decide(&saturated, Verdict::Safe);
}

/// Between samples `x` moves towards a goal plus the disturbance, by half the distance in a period. The goal is 0 until
/// time 500.5, and then 1.
#[test]
fn another_loop_takes_over_at_a_given_time() {
    let stepped = |limit: &str| {
        let mode = |name: &str, goal: u32, rest: &str| {
            format!(
                "mode {name} {{ flow x' = u + w / 2; invariant c <= 1; jump {name} when c == 1 do c := 0, u := ({goal} - x) / 2; {rest} }}"
            )
        };
        parse(&format!(
            "var x; discrete u; clock c, t; input w in [-0.1, 0.1]; {} {}
             init before where x == 0 and u == 0 and c == 0 and t == 0;
             assert holds: x <= {limit} and (at after or x <= 0.11);",
            mode("before", 0, "invariant t <= 500.5; jump after when t >= 500.5;"),
            mode("after", 1, ""),
        ))
    };
    decide(&stepped("1.11"), Verdict::Safe);
    decide(&stepped("1.09"), Verdict::Unsafe);
}

/// Each model samples every 2 s, and each sample takes `x` half way to 1. So `x` tends to 1 from below.
#[test]
fn the_timing_may_be_written_with_copies_of_clocks_and_counters() {
    let sample = "x := (x + 1) / 2";
    for (timing, start) in [
        (format!("invariant t - a <= 2; jump m when t - a == 2 do a := t, {sample};"), "a == 0"),
        (format!("invariant t <= a; jump m when t == a do a := t + 2, {sample};"), "a == 2"),
        (
            format!(
                "invariant c <= 1; jump m when c == 1 and a == 0 do c := 0, a := 1 - a;
                 jump m when c == 1 and a == 1 do c := 0, a := 1 - a, {sample};"
            ),
            "a == 0",
        ),
    ] {
        let model = |limit: &str| {
            parse(&format!(
                "var y; discrete x, a; clock c, t; mode m {{ flow y' = -y; {timing} }}
                 init m where x == 0 and y == 1 and c == 0 and t == 0 and {start};
                 assert holds: x <= {limit};"
            ))
        };
        decide(&model("1.01"), Verdict::Safe);
        decide(&model("0.9999"), Verdict::Unsafe);
    }
}

/// A sample halves `x`, and a miss adds 1. With at most one miss in three, the peak `p` is `p/4 + 1`.
#[test]
fn a_register_may_limit_the_missed_deadlines() {
    let model = |limit: &str| {
        parse(&format!(
            "discrete x, last, before; clock c;
             mode m {{ invariant c <= 1;
               jump m when c == 1 do c := 0, x := x / 2, last := 0, before := last;
               jump m when c == 1 and last + before == 0 do c := 0, x := x + 1, last := 1, before := last; }}
             init m where x == 0 and last == 0 and before == 0 and c == 0; assert holds: x <= {limit};"
        ))
    };
    let mut options = options();
    options.engine = timecone::Engine::Flowpipe;
    assert_eq!(verify(&model("1.4"), &options).properties()[0].operator(), Some("period-map"));
    decide(&model("1.333"), Verdict::Unsafe);
}

/// An enumeration of the schedules finds `x = −0.48745`, after 7 samples and then 6 misses across two windows.
#[test]
fn the_worst_misses_may_end_anywhere_in_a_window() {
    let model = parse(
        "var x, v; discrete u, k, misses; clock c;
         mode run { flow x' = v, v' = u; invariant c <= 0.1;
           jump count when c >= 0.1 do c := 0, k := k + 1, u := -4 * x - 2 * v;
           jump count when c >= 0.1 and misses < 3 do c := 0, k := k + 1, misses := misses + 1; }
         urgent mode count { jump run when k < 10; jump run when k == 10 do k := 0, misses := 0; }
         init run where x in [0.9, 1.1] and v in [-0.2, 0.2] and u == 0 and c == 0.1 and k == 0 and misses == 0;
         assert holds: x >= -0.463;",
    );
    decide(&model, Verdict::Unsafe);
}

/// The monitor wakes between two samples, after 1,000 periods. From then on the largest `x` is
/// `1 + 99·exp(−10.005) = 1.00447`.
#[test]
fn a_monitor_may_say_when_a_property_applies() {
    let monitored = |limit: &str| {
        parse(&format!(
            "var x; discrete u; input w in [-1, 1];
             automaton plant {{ clock c; init m where x == 100 and u == 0 and c == 0;
               mode m {{ flow x' = u - x + w; invariant c <= 0.01; jump m when c == 0.01 do c := 0, u := u / 2; }} }}
             automaton monitor {{ clock t; init early where t == 0;
               mode early {{ invariant t <= 10.005; jump late when t >= 10.005; }} mode late {{ }} }}
             forbid unsettled: at monitor.late and x > {limit};"
        ))
    };
    assert!(decide(&monitored("1.02"), Verdict::Safe).to_text(false).contains("of 1 node"));
    assert!(decide(&monitored("1.0044"), Verdict::Unsafe).proof().to_json().len() < 1_000);
}

/// The period map has the determinant `1.000001`, so the swing doubles in 1.4 million periods.
#[test]
fn a_swing_that_grows_very_slowly_is_followed_to_its_limit() {
    let model = parse(
        "var x, v; discrete u; clock c;
         mode m { flow x' = v, v' = u; invariant c <= 0.1; jump m when c == 0.1 do c := 0, u := -4 * x - 0.19999 * v; }
         init m where x == 1 and v == 0 and u == -4 and c == 0; assert holds: x >= -2;",
    );
    assert!(decide(&model, Verdict::Unsafe).proof().to_json().len() < 1_000);
}

/// The speed halves its distance from 1 in each period, and the odometer grows for ever.
#[test]
fn an_odometer_does_not_count_against_a_loop() {
    let model = parse(
        "var speed, odometer; discrete u; clock c;
         mode m { flow speed' = u, odometer' = speed; invariant c <= 1; jump m when c == 1 do c := 0, u := (1 - speed) / 2; }
         init m where speed == 0 and odometer == 0 and u == 0 and c == 0;",
    );
    let radius = json(&model.describe_json())["period_maps"][0]["spectral_radius"].as_f64().unwrap();
    assert!((radius - 0.5).abs() < 1e-12, "{radius}");
    let reach = model.reach(&options()).unwrap();
    assert!((1.0..1.01).contains(&reach.bounds("speed").unwrap().1.unwrap().to_f64().unwrap()));
    assert!(reach.bounds("odometer").unwrap().1.is_none());
}

#[test]
fn a_run_in_discrete_time_is_neither_zeno_nor_at_rest() {
    for mode in ["mode", "urgent mode"] {
        let model = parse(&format!("discrete x; {mode} m {{ jump m do x := 1 - x; }} init m where x == 0;"));
        let simulation = model.simulate(&timecone::SimulationOptions::default(), &options()).unwrap();
        assert_eq!(simulation.runs()[0].ending, timecone::Ending::Limit);
    }
}

/// The heater goes off at the first sample above 0.5, and `x` rises by at most `0.5·(1 − exp(−0.1))` in a period.
/// With the guards ignored, it could tend to 1.
#[test]
fn reach_heeds_the_guards_of_a_sampled_relay() {
    let model = parse(
        "var x; discrete u; clock c;
         mode m { flow x' = u - x; invariant c <= 0.1;
           jump m when c == 0.1 and x <= 0.5 do c := 0, u := 1; jump m when c == 0.1 and x >= 0.5 do c := 0, u := 0; }
         init m where x == 0.5 and u == 0 and c == 0;",
    );
    let highest = model.reach(&options()).unwrap().bounds("x").unwrap().1.unwrap().to_f64().unwrap();
    assert!((0.5475..0.75).contains(&highest), "{highest}");
}
