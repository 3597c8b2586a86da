//! The `loop` rule.

use super::*;
use crate::linear::Linear;
use crate::periodic::{Epochs, Handover, Link, Loop, LoopError, Phase};
use crate::testing::{constraints, number};

/// The variables are `x`, `y`, the clock `c` and the total time `t`.
fn set(text: &str) -> Vec<Constraint> {
    constraints("xyct", text)
}

fn model(mode: &str, start: &str, bad: &str) -> String {
    format!(
        "var x, y; clock c, t; input w in [-1, 1]; mode m {{ {mode} }} mode other {{ flow x' = 0, y' = 0; }}
         init m where {start} and c == 0 and t == 0; forbid bad: {bad};"
    )
}

/// One phase, which its mode's first jump leads back to.
fn claim(times: &str, steps: usize) -> Loop {
    let times = times.split_whitespace().map(number).collect();
    Loop {
        phases: vec![Phase {
            mode: mode(0),
            timing: set("c == 0"),
            times,
            links: vec![Link { jump: 0, target: 0 }],
            handover: None,
        }],
        directions: vec![Linear::unit(0)],
        within: set("x >= -8, x <= 8, y >= -8, y <= 8"),
        epochs: Epochs::default(),
        lookahead: 0,
        tick: None,
        has_ellipsoids: true,
        steps,
    }
}

/// `count` equal slices from one time to another, after a first time if that is not zero.
fn slices(from: i64, to: i64, count: i64) -> String {
    let time = |k: i64| format!("{}/{count} ", from * count + k * (to - from));
    (i64::from(from == 0)..=count).map(time).collect()
}

fn judge_loop(model: &str, claim: Loop) -> Result<(), Fault> {
    let entry = system(model).starts().unwrap().swap_remove(0).states;
    judge(model, vec![Node { entry, ..node(0, "", Rule::Loop(claim.into())) }])
}

/// Each period adds up to 1 and then halves, so `x` peaks just below 2, before a jump.
const HALVING: &str = "flow x' = w, y' = 0; invariant c <= 1; jump m when c == 1 do c := 0, x := x / 2;";

#[test]
fn a_contracting_loop_is_bounded_by_the_sum_of_its_inputs() {
    let halving = |bad: &str, steps| judge_loop(&model(HALVING, "x == 0 and y == 0", bad), claim("1", steps));
    assert_eq!(halving("x >= 2.0001", 30), Ok(()));
    assert_fault!(halving("x >= 1.9999", 30), Fault::MeetsBadSet);
    // Too few steps leave most of the box in the bound.
    assert_fault!(halving("x >= 2.0001", 3), Fault::MeetsBadSet);
    assert_fault!(halving("x >= 1.9999", 0), Fault::MeetsBadSet);
}

#[test]
fn the_box_must_hold_every_state_and_its_own_image() {
    let within = |mode: &str, text: &str| {
        judge_loop(&model(mode, "x == 0 and y == 0", "x >= 100"), Loop { within: set(text), ..claim("1", 4) })
    };
    assert_eq!(within(HALVING, "x >= -1.1, x <= 1.1"), Ok(()));
    assert_fault!(within(HALVING, "x >= -0.99, x <= 0.99"), Fault::Loop(LoopError::LeavesBox));
    assert_fault!(within(HALVING, "x >= -2"), Fault::Loop(LoopError::LeavesBox));
    // The first steps stay far inside, and later ones do not.
    let drifting = "flow x' = 0.001, y' = 0; invariant c <= 1; jump m when c == 1 do c := 0;";
    assert_fault!(within(drifting, "x >= -50, x <= 50"), Fault::Loop(LoopError::LeavesBox));
}

/// The state is `(0, 1)` at every sample, and `x = sin t` reaches 1 in between.
#[test]
fn a_peak_between_two_samples_is_seen() {
    let mode = "flow x' = y, y' = -x; invariant c <= 3; jump m when c == 3 do c := 0, x := 0, y := 1;";
    let swing = |bad: &str, times: &str| judge_loop(&model(mode, "x == 0 and y == 1", bad), claim(times, 4));
    assert_eq!(swing("x >= 1.01", &slices(0, 3, 32)), Ok(()));
    for times in ["3", "1 2 3", &slices(0, 3, 32)] {
        assert_fault!(swing("x >= 0.9999", times), Fault::MeetsBadSet);
    }
    assert_fault!(swing("x >= 0.9999", "0.1"), Fault::Loop(LoopError::WaitTooLong));
}

/// A sample at `h` sets `x` to `2·sin h`. That is at most 1.82 for `h = 1` and `h = 2`, and 2 in between.
#[test]
fn jitter_is_charged_within_its_range_and_not_only_at_its_ends() {
    let mode = "flow x' = y, y' = -x; invariant c <= 2; jump other when c >= 1 do c := 0, x := 2 * x;";
    let jittered = |bad: &str, times: &str, lookahead, has_ellipsoids| {
        let mut claim = Loop {
            lookahead,
            has_ellipsoids,
            within: set("x >= -99, x <= 99, y >= -99, y <= 99"),
            ..claim(times, 4)
        };
        claim.phases[0].links[0].target = 1;
        claim.phases.push(Phase {
            mode: super::mode(1),
            timing: Vec::new(),
            times: Vec::new(),
            links: Vec::new(),
            handover: None,
        });
        judge_loop(&model(mode, "x == 0 and y == 1", &format!("at other and {bad}")), claim)
    };
    for (lookahead, has_ellipsoids) in [(0, true), (1, true), (0, false)] {
        for times in ["2", "1 2", "1 1.25 2", &slices(1, 2, 16)] {
            let verdict = jittered("x >= 1.9999", times, lookahead, has_ellipsoids);
            assert_fault!(verdict, Fault::MeetsBadSet | Fault::Loop(LoopError::LeavesBox));
        }
    }
    assert_eq!(jittered("x >= 2.01", &slices(1, 2, 16), 1, true), Ok(()));
}

/// A period of 1 maps `(x, y)` to `(0, 0.9·x)`, and one of 2 to `(2·y, 0)`. Each by itself dies out at once,
/// and in turn they grow by 1.8.
#[test]
fn a_loop_that_is_stable_for_each_period_may_grow_when_they_alternate() {
    let mode = "flow x' = 0, y' = 0; invariant c <= 2;
        jump m when c == 1 do c := 0, x := 0, y := 0.9 * x; jump m when c == 2 do c := 0, x := 2 * y, y := 0;";
    for tick in [None, Some(number("1")), Some(number("100"))] {
        let mut claim = Loop { tick, ..claim("", 40) };
        claim.phases[0].links.push(Link { jump: 1, target: 0 });
        let verdict = judge_loop(&model(mode, "x == 1e-9 and y == 0", "x >= 1e6"), claim);
        assert_fault!(verdict, Fault::Loop(LoopError::LeavesBox));
    }
}

#[test]
fn the_period_map_is_not_applied_past_a_guard_that_could_fire() {
    let guarded = |guard: &str, bad: &str| {
        let mode = format!("{HALVING} jump other when {guard};");
        judge_loop(&model(&mode, "x == 0 and y == 0", bad), claim("1", 30))
    };
    assert_eq!(guarded("x >= 2.001", "at other"), Ok(()));
    // It fires only after ten periods, and only late in one.
    assert_fault!(guarded("x >= 1.999", "at other"), Fault::Uncovered(..));
    assert_fault!(guarded("t >= 1000", "at other"), Fault::Uncovered(..));
}

#[test]
fn the_phases_must_cover_what_the_clocks_do() {
    let timed = |reset: &str, change: &dyn Fn(&mut Loop)| {
        let mode =
            format!("flow x' = w, y' = 0; invariant c <= 1; jump m when c == 1 do {reset}, x := x / 2;");
        let mut claim = claim("1", 30);
        change(&mut claim);
        judge_loop(&model(&mode, "x == 0 and y == 0", "x >= 2.1"), claim)
    };
    assert_eq!(timed("c := 0", &|_| {}), Ok(()));
    assert_fault!(timed("c := -1", &|_| {}), Fault::Loop(LoopError::JumpLeavesPhases));
    assert_fault!(timed("c := [-1e-9, 0]", &|_| {}), Fault::Loop(LoopError::JumpLeavesPhases));
    assert_fault!(timed("c := x", &|_| {}), Fault::Loop(LoopError::JumpLeavesPhases));
    assert_fault!(
        timed("c := 0", &|it| it.phases[0].timing = set("c == 0.5")),
        Fault::Loop(LoopError::EntryOutsidePhase)
    );
    assert_fault!(timed("c := 0", &|it| it.phases[0].timing.clear()), Fault::Loop(LoopError::WaitTooLong));
    assert_fault!(timed("c := 0", &|it| it.phases[0].links.clear()), Fault::Uncovered(..));
    assert_fault!(
        timed("c := 0", &|it| it.phases[0].links[0].jump = 1),
        Fault::Loop(LoopError::JumpLeavesPhases)
    );
    assert_fault!(timed("c := 0", &|it| it.phases[0].links[0].target = 1), Fault::Malformed(_));
    assert_fault!(timed("c := 0", &|it| it.phases[0].mode = mode(1)), Fault::Malformed(_));
    assert_fault!(timed("c := 0", &|it| it.phases[0].times.push(number("0.5"))), Fault::Malformed(_));
}

/// `x = e⁻ᵗ` whatever the periods are, and `e⁻⁵ = 0.006738`. At any one number of periods from 1 to 2, some
/// runs are far older than others.
#[test]
fn a_deadline_counts_for_every_run_that_has_reached_it() {
    let mode = "flow x' = -x, y' = 0; invariant c <= 2; jump m when c >= 1 do c := 0;";
    let settles = |limit: &str, tick: Option<&str>, ends: &str| {
        let epochs = Epochs { meter: Some(3), ends: ends.split(' ').map(number).collect() };
        let claim = Loop {
            epochs,
            tick: tick.map(number),
            ..claim(&(slices(0, 1, 16) + &slices(1, 2, 16)[6..]), 400)
        };
        judge_loop(&model(mode, "x == 1 and y == 0", &format!("t >= 5 and x >= {limit}")), claim)
    };
    assert_eq!(settles("0.02", Some("1/16"), "2.9 3.5 4 4.5 4.99"), Ok(()));
    for (tick, ends) in
        [(None, "5"), (Some("1/16"), "5"), (Some("1/16"), "2.9 3.5 4 4.5 4.99"), (Some("1"), "3 4 5 6")]
    {
        assert_fault!(settles("0.00673", tick, ends), Fault::MeetsBadSet);
    }
}

/// `x` tends to the parameter `y`, which the box need not mention, unless it is not constant after all.
#[test]
fn only_a_variable_that_never_changes_is_exempt_from_the_box() {
    let follows = |change: &str, bad: &str| {
        let mode = format!(
            "flow x' = 0, y' = 0; invariant c <= 1; jump m when c == 1 do c := 0, x := (x + y) / 2{change};"
        );
        judge_loop(
            &model(&mode, "x == 0 and y in [1, 2]", bad),
            Loop { within: set("x >= -3, x <= 3"), ..claim("", 30) },
        )
    };
    assert_eq!(follows("", "x >= 2.001"), Ok(()));
    assert_fault!(follows("", "x >= 1.999"), Fault::MeetsBadSet);
    assert_fault!(follows(", y := y + 1e-9", "x >= 2.001"), Fault::Loop(LoopError::LeavesBox));
}

/// A period of up to 2 adds up to `2·y` and then halves, so `x` tends to 52 before a jump if `y` is 13.
#[test]
fn jitter_on_a_parameter_is_charged_over_all_of_its_range() {
    let mode = "flow x' = y, y' = 0; invariant c <= 2; jump m when c >= 1 do c := 0, x := x / 2;";
    let driven = |range: &str, bad: &str| {
        let claim = Loop { within: set("x >= -64, x <= 64"), ..claim("1 2", 40) };
        judge_loop(&model(mode, &format!("x == 0 and y in {range}"), bad), claim)
    };
    for range in ["[13, 13]", "[11, 13]", "[-13, 13]"] {
        assert_eq!(driven(range, "x >= 52.5"), Ok(()), "{range}");
        assert_fault!(driven(range, "x >= 51.999"), Fault::MeetsBadSet);
    }
}

#[test]
fn a_guard_gives_the_next_phase_no_more_than_it_says() {
    let landed = |guard: &str, timing: &str| {
        let mode = format!("{HALVING} jump other when {guard};");
        let mut claim = claim("1", 60);
        claim.phases[0].links.push(Link { jump: 1, target: 1 });
        claim.phases.push(Phase {
            mode: super::mode(1),
            timing: set(timing),
            links: Vec::new(),
            ..claim.phases[0].clone()
        });
        judge_loop(&model(&mode, "x == 0 and y == 0", "at other and t < 3"), claim)
    };
    assert_eq!(landed("t >= 3", "t >= 3"), Ok(()));
    assert_fault!(landed("t >= 2.999", "t >= 2.999"), Fault::MeetsBadSet);
    for guard in ["t >= 2.999", "t + x >= 3", "t >= 3 do t := t - 1e-9"] {
        assert_fault!(landed(guard, "t >= 3"), Fault::Loop(LoopError::JumpLeavesPhases));
    }
}

#[test]
fn an_entry_set_and_a_choice_keep_their_relations_and_must_be_bounded() {
    let related = |start: &str, value: &str| {
        let mode =
            format!("flow x' = y, y' = 0; invariant c <= 1; jump m when c == 1 do c := 0, y := {value};");
        judge_loop(&model(&mode, start, "x >= 1.001"), claim("1", 30))
    };
    assert_eq!(related("x in [-1, 1] and y == -x", "[-x - 0.5, -x + 0.5]"), Ok(()));
    assert_fault!(related("x in [-1, 1] and y == -x", "[-x - 1.1, -x + 1.1]"), Fault::MeetsBadSet);
    assert_fault!(related("x in [-1, 1] and y in [-1, 1]", "-x"), Fault::MeetsBadSet);
    assert_fault!(related("x in [-1, 1] and y >= -x", "-x"), Fault::Loop(LoopError::Unbounded));
    assert_fault!(related("x in [-1, 1] and y == -x", "*"), Fault::Loop(LoopError::Unbounded));
}

/// The first phase hands over to the second at `c = 1`, and the second leads back.
fn handed_over(times: [&str; 2], steps: usize) -> Loop {
    let mut claim = claim(times[1], steps);
    claim.phases[0].timing = set("c == 1");
    let first = Phase {
        timing: set("c >= -0.5, c <= 0.5"),
        times: times[0].split_whitespace().map(number).collect(),
        links: Vec::new(),
        handover: Some(Handover { until: set("c <= 1").remove(0), target: 1 }),
        mode: mode(0),
    };
    // Runs start in a copy of the first phase, so that the first itself can be bridged.
    claim.phases[0].links[0].target = 2;
    claim.phases.insert(0, first.clone());
    claim.phases.push(first);
    claim
}

/// Samples fall within 0.5 of each multiple of 2, and a period of length `h` multiplies `x` by `1 − h/4`.
#[test]
fn a_handover_must_catch_every_wait_once() {
    let mode = "flow x' = y, y' = 0; invariant c <= 2.5; jump m when c >= 1.5 do c := c - 2, y := -0.25 * x;";
    let on_grid = |bad: &str, change: &dyn Fn(&mut Loop)| {
        let mut claim = Loop { lookahead: 4, ..handed_over(["0.5 1.5", "0.5 1 1.5"], 200) };
        change(&mut claim);
        judge_loop(&model(mode, "x == 1 and y == 0", bad), claim)
    };
    // The first sample may be 3 before the second, which takes `x` from 1 to 0.25.
    assert_eq!(on_grid("x <= -0.3", &|_| {}), Ok(()));
    assert_fault!(on_grid("t <= 4.5 and x <= 0.2501", &|_| {}), Fault::MeetsBadSet);
    let hand = |it: &mut Loop, until: &str, target| {
        it.phases[2].handover = Some(Handover { until: set(until).remove(0), target })
    };
    for (until, target) in [("c <= 0.25", 1), ("c <= 1.25", 1), ("c < 1", 1), ("c <= 0.5", 2), ("c >= -1", 1)]
    {
        let verdict = on_grid("x <= -0.3", &|it| hand(it, until, target));
        assert_fault!(verdict, Fault::Loop(LoopError::JumpLeavesPhases | LoopError::WaitTooLong));
    }
    assert_fault!(on_grid("x <= -0.3", &|it| hand(it, "c <= 1", 3)), Fault::Malformed(_));
}

/// `x` rises for a time `τ` from 0 to 2, and is then the rate of `y` for `2 − τ`. So `y = τ·(2 − τ)`, which
/// is 0 for both extreme delays and 1 in between. Neither wait has any curvature of its own.
#[test]
fn a_bridge_is_charged_for_the_product_of_its_two_waits() {
    let delayed = |bad: &str, times: &str| {
        let model = format!(
            "var x, y; clock c, t;
             mode m {{ flow x' = 1, y' = 0; invariant c <= 2; jump other; }}
             mode other {{ flow x' = 0, y' = x; invariant c <= 2; jump done when c == 2; }}
             mode done {{ flow x' = 0, y' = 0; }}
             init m where x == 0 and y == 0 and c == 0 and t == 0; forbid bad: at done and {bad};"
        );
        let mut claim = Loop { directions: vec![Linear::unit(1)], lookahead: 1, ..claim(times, 9) };
        claim.phases[0].links[0].target = 1;
        let links = vec![Link { jump: 0, target: 2 }];
        claim.phases.push(Phase {
            mode: mode(1),
            timing: set("c >= 0, c <= 2"),
            links,
            ..claim.phases[0].clone()
        });
        claim.phases.push(Phase {
            mode: mode(2),
            timing: Vec::new(),
            links: Vec::new(),
            ..claim.phases[0].clone()
        });
        judge_loop(&model, claim)
    };
    // Taken apart, the two waits could both last 2.
    assert_eq!(delayed("y >= 1.01", &slices(0, 2, 16)), Ok(()));
    for times in ["2", "0.5 2", &slices(0, 2, 3), &slices(0, 2, 15)] {
        assert_fault!(delayed("y >= 0.9999", times), Fault::MeetsBadSet);
    }
}

/// No run reaches the mode `sliding`, but its conditional lets crossings accumulate in the model.
#[test]
fn the_timing_must_be_closed_where_crossings_may_accumulate() {
    let model =
        model(HALVING, "x == 0 and y == 0", "x >= 2.0001") + "mode sliding { flow x' = -sign(x), y' = 0; }";
    let with = |timing| {
        let starts = system(&model).starts().unwrap();
        let nodes = starts.iter().map(|start| {
            let mut claim = claim("1", 30);
            claim.phases[0].mode = start.mode.clone();
            claim.phases[0].timing = set(timing);
            Node {
                mode: start.mode.clone(),
                entry: start.states.clone(),
                ..node(0, "", Rule::Loop(claim.into()))
            }
        });
        let starts = (0..starts.len()).map(to).collect();
        verdict(&model, Certificate { starts, nodes: nodes.collect(), splits: Vec::new(), reduction: None })
    };
    assert_eq!(with("c == 0, c <= 1/2"), Ok(()));
    assert_fault!(with("c == 0, c < 1/2"), Fault::Malformed(NOT_CLOSED));
}
