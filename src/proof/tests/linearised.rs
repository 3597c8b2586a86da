//! The `linearised` rule, the terms of resets, quadrics, and runs of nonlinear flows.

use super::runs::{until, wait};
use super::*;
use crate::linearisation::LinearisationError;
use crate::testing::{constraints, number};

/// The variables are `x`, `y` and the clock `c`.
fn set(text: &str) -> Vec<Constraint> {
    constraints("xyc", text)
}

fn model(mode: &str, start: &str, bad: &str) -> String {
    format!(
        "var x, y; clock c; mode m {{ {mode} }} mode other {{ flow x' = 0, y' = 0; }}
         init m where {start} and c == 0; forbid bad: {bad};"
    )
}

/// `count` equal steps that last so long together.
fn leg(time: f64, count: usize, end: LegEnd) -> Leg {
    Leg { strides: vec![(time / count as f64, count)], end, count: 1 }
}

fn judge_legs(model: &str, legs: Vec<Leg>, sequel: Sequel) -> Result<(), Fault> {
    let entry = system(model).starts().unwrap().swap_remove(0).states;
    let rule = Rule::Linearised(Itinerary { order: 20, legs, sequel }.into());
    judge(model, vec![Node { entry, ..node(0, "", rule) }])
}

/// The invariant ends each wait at time 1, and the steps go a little further.
fn for_a_second(flow: &str, start: &str, bad: &str, steps: usize) -> Result<(), Fault> {
    let model = model(&format!("flow {flow}; invariant c <= 1;"), start, bad);
    judge_legs(&model, vec![leg(1.01, steps, LegEnd::Open)], Sequel::HandOver(Target::Nowhere))
}

/// `x = 1/(2 − t)` is 1 at the end.
#[test]
fn a_step_must_stay_in_the_box_on_which_it_is_linearised() {
    let growth = |bad, steps| for_a_second("x' = x^2, y' = 0", "x == 0.5 and y == 0", bad, steps);
    assert_eq!(growth("x >= 1.01", 100), Ok(()));
    assert_fault!(growth("x >= 0.9999", 100), Fault::MeetsBadSet);
    // The tangent at the start would end at 0.93.
    assert_fault!(growth("x >= 0.95", 1), Fault::Linearisation(_));
}

#[test]
fn no_steps_pass_a_solution_that_escapes_in_finite_time() {
    for steps in [1, 2, 7, 100, 3_000] {
        let escape = for_a_second("x' = x^2, y' = 0", "x == 1.1 and y == 0", "x >= 1e200", steps);
        assert_fault!(escape, Fault::Linearisation(_));
    }
}

/// `x³` has no slope and no curvature at the centre, and `x` ends at `y³`.
#[test]
fn a_remainder_holds_on_the_whole_set() {
    let cube = |bad| for_a_second("x' = y^3, y' = 0", "x == 0 and y in [-1, 1]", bad, 4);
    assert_eq!(cube("x >= 1.7"), Ok(()));
    assert_fault!(cube("x >= 0.9999"), Fault::MeetsBadSet);
}

/// The sine is at most 0.91 at the ends, and 1 in between.
#[test]
fn an_extremum_of_the_sine_inside_the_set_counts() {
    let sine = |bad| for_a_second("x' = sin(y), y' = 0", "x == 0 and y in [1, 2]", bad, 4);
    assert_eq!(sine("x >= 1.1"), Ok(()));
    assert_fault!(sine("x >= 0.9999"), Fault::MeetsBadSet);
}

/// `x` ends at `exp(y)`, which is 2.718 for the midpoint and 3.0042 at most.
#[test]
fn a_parameter_is_not_its_midpoint() {
    let growth = |bad| for_a_second("x' = y * x, y' = 0", "x == 1 and y in [0.9, 1.1]", bad, 50);
    assert_eq!(growth("x >= 3.06"), Ok(()));
    assert_fault!(growth("x >= 3.004"), Fault::MeetsBadSet);
}

#[test]
fn a_term_must_be_defined_throughout() {
    for term in ["sqrt(y)", "ln(y)", "1 / y", "0 * sqrt(y)"] {
        let draining = |start| for_a_second(&format!("x' = {term}, y' = -1"), start, "x >= 100", 50);
        assert_eq!(draining("x == 0 and y == 1.2"), Ok(()));
        assert_fault!(
            draining("x == 0 and y == 0.99"),
            Fault::Linearisation(LinearisationError::Undefined(_))
        );
    }
}

#[test]
fn the_states_after_the_last_step_need_a_target() {
    let rising = model("flow x' = y * y, y' = 0;", "x == 0 and y == 1", "x >= 2");
    assert!(judge_legs(&rising, vec![leg(1.0, 4, LegEnd::Open)], Sequel::HandOver(Target::Nowhere)).is_err());
    assert!(judge_legs(&rising, vec![leg(1.0, 4, LegEnd::Open)], Sequel::HandOver(to(0))).is_err());
    assert!(judge_legs(&rising, Vec::new(), Sequel::HandOver(Target::Nowhere)).is_err());
}

/// `x = exp(t)` is 2.718281… at the end.
#[test]
fn an_affine_flow_is_followed_to_its_end() {
    let growth = |bad| for_a_second("x' = x, y' = 0", "x == 1 and y == 0", bad, 100);
    assert_eq!(growth("x >= 2.75"), Ok(()));
    assert_fault!(growth("x >= 2.71828"), Fault::MeetsBadSet);
}

#[test]
fn the_rules_for_affine_flows_do_not_apply() {
    let rising = model("flow x' = y * y, y' = 0;", "x == 0 and y == 1", "x >= 2");
    let entry = system(&rising).starts().unwrap().swap_remove(0).states;
    assert!(
        judge(&rising, vec![Node { entry, ..node(0, "", Rule::Closed { bound: set("x <= 1") }) }]).is_err()
    );
}

/// A wait of 4 s, whose last `trial` seconds lie `within` a set.
fn settling(flow: &str, bad: &str, within: &str, trial: f64) -> Result<(), Fault> {
    let model = model(&format!("flow {flow}, y' = -y;"), "x == 0.5 and y == 0", bad);
    let [trial, lap] = [leg(trial, 40, LegEnd::Open), leg(1e-3, 1, LegEnd::Open)].map(|leg| vec![leg]);
    let recurrence = Recurrence { within: set(&format!("{within}, y >= -0.01, y <= 0.01")), trial, lap };
    judge_legs(&model, vec![leg(4.0, 200, LegEnd::Open)], Sequel::Recurs(recurrence))
}

/// The logistic curve is 0.953 at time 3 and 0.982 at time 4, and tends to 1.
#[test]
fn a_recurrence_must_hold_the_last_steps_and_its_own_image() {
    let logistic = |bad, within, trial| settling("x' = x * (1 - x)", bad, within, trial);
    assert_eq!(logistic("x >= 1.03", "x >= 0.94, x <= 1.02", 1.0), Ok(()));
    assert_fault!(logistic("x >= 0.99", "x >= 0.94, x <= 1.02", 1.0), Fault::MeetsBadSet);
    assert_fault!(logistic("x >= 0.995", "x >= 0.94, x <= 0.985", 1.0), Fault::Unrecurring(_));
    assert_fault!(logistic("x >= 1.03", "x >= 0.96, x <= 1.02", 1.0), Fault::Unrecurring(_));
    assert_fault!(logistic("x >= 1.03", "x >= 0.4, x <= 1.02", 4.5), Fault::Unfollowed(_));
    // This drifts by less than a thousandth during the trial, and never stops.
    assert_fault!(settling("x' = x^2 / 1000", "x >= 2", "x >= 0, x <= 1", 1.0), Fault::Unrecurring(_));
}

/// Each second, a jump multiplies `x` by `y`.
fn scaling(guard: &str, y: &str, bad: &str, within: &str) -> Result<(), Fault> {
    let mode_text =
        format!("flow x' = 0, y' = 0; invariant c <= 1; jump m when {guard} do c := 0, x := x * y;");
    let lap = Leg { strides: vec![(0.99, 1), (0.02, 1)], end: LegEnd::Jump(0, mode(0)), count: 1 };
    let within = set(&format!("{within}, c >= -0.001, c <= 0.001"));
    let recurrence = Recurrence { within, trial: vec![lap.clone()], lap: vec![lap.clone()] };
    let model = model(&mode_text, &format!("x == 1 and y in {y}"), bad);
    judge_legs(&model, vec![Leg { count: 3, ..lap }], Sequel::Recurs(recurrence))
}

#[test]
fn laps_recur_only_if_their_jumps_keep_to_their_steps() {
    let shrinking = "x >= -1, x <= 1, y >= 0.5, y <= 0.6";
    assert_eq!(scaling("c == 1", "[0.5, 0.6]", "x >= 1.1", shrinking), Ok(()));
    assert_fault!(scaling("c >= 0.5", "[0.5, 0.6]", "x >= 1.1", shrinking), Fault::Unfollowed(_));
    let growing = "x >= -2, x <= 2, y >= 0.5, y <= 1.001";
    assert_fault!(scaling("c == 1", "[0.5, 1.001]", "x >= 100", growing), Fault::Unrecurring(_));
}

#[test]
fn no_wait_may_outlast_the_step_of_its_jump() {
    let leaving = |invariant: &str| {
        let mode_text = format!("flow x' = y * y, y' = 0; {invariant} jump other when c >= 1;");
        let model = model(&mode_text, "x == 0 and y == 1", "at m and x >= 2")
            .replace("{ flow x' = 0, y' = 0; }", "{ flow x' = 0, y' = 0; invariant c <= 1.5; }");
        let first = Leg { strides: vec![(0.99, 1), (0.02, 1)], end: LegEnd::Jump(0, mode(1)), count: 1 };
        judge_legs(&model, vec![first, leg(1.0, 1, LegEnd::Open)], Sequel::HandOver(Target::Nowhere))
    };
    assert_eq!(leaving("invariant c <= 1;"), Ok(()));
    assert_fault!(leaving(""), Fault::Unfollowed(_));
}

#[test]
fn every_run_must_cross_a_section_within_its_step() {
    let crossing = |row: &str| {
        let model = model("flow x' = y * y, y' = 0; invariant c <= 2;", "x == 0 and y in [1, 1.1]", "x >= 3");
        let first =
            Leg { strides: vec![(0.8, 1), (0.3, 1)], end: LegEnd::Section(set(row).remove(0)), count: 1 };
        judge_legs(&model, vec![first, leg(1.5, 3, LegEnd::Open)], Sequel::HandOver(Target::Nowhere))
    };
    assert_eq!(crossing("x <= 1"), Ok(()));
    assert_fault!(crossing("x <= 0.9"), Fault::Unfollowed(_));
    assert_fault!(crossing("x <= 1.2"), Fault::Unfollowed(_));
}

/// On the unit square, `x·(1 − x) + y` is at most 1 at the corners, and 1.25 in the middle of an edge.
#[test]
fn a_quadratic_property_is_checked_between_the_corners() {
    let square = |bad: &str| {
        let model = model("flow x' = 0, y' = 0;", "x in [0, 1] and y in [0, 1]", bad);
        let entry = system(&model).starts().unwrap().swap_remove(0).states;
        let bound = set("x >= 0, x <= 1, y >= 0, y <= 1");
        judge(&model, vec![Node { entry, ..node(0, "", Rule::Closed { bound }) }])
    };
    assert_eq!(square("x * (1 - x) + y >= 1.26"), Ok(()));
    assert_fault!(square("x * (1 - x) + y >= 1.25"), Fault::MeetsBadSet);
}

/// The product of two numbers from 1 to 2 is at most 4.
#[test]
fn an_exit_covers_every_value_of_a_term_in_its_reset() {
    let leaving = |value: &str, image: &str| {
        let mode_text = format!("flow x' = 0, y' = 0; jump other do x := {value};");
        let square = "x >= 1, x <= 2, y >= 1, y <= 2";
        let exits = vec![Exit { part: Part::Flow(0), jump: 0, target: to(1) }];
        let nodes = vec![Node { exits, ..closed(0, square, square) }, closed(1, image, image)];
        judge(&model(&mode_text, "x in [1, 2] and y in [1, 2]", "x >= 5"), nodes)
    };
    assert_eq!(leaving("x * y", "x <= 4.001"), Ok(()));
    assert_fault!(leaving("x * y", "x <= 3.999"), Fault::Uncovered(..));
    assert_eq!(leaving("sqrt(x - 0.999)", "x <= 4"), Ok(()));
    assert_fault!(
        leaving("sqrt(x - 1.001)", "x <= 4"),
        Fault::Linearisation(LinearisationError::Undefined(_))
    );
}

/// On the unit disc, `7·x + y` is at most `√50 = 7.0711`. The polygon around the disc goes beyond 7.1.
#[test]
fn only_a_side_that_misses_a_round_start_needs_no_target() {
    let cutting = |row: &str| {
        let splits = vec![Split { cut: set(row).remove(0), inside: to(0), outside: Target::Nowhere }];
        let certificate = Certificate {
            starts: vec![Target::Split(SplitId(0))],
            nodes: vec![closed(0, row, row)],
            splits,
            reduction: None,
        };
        verdict(&model("flow x' = 0, y' = 0;", "x^2 + y^2 <= 1", "7 * x + y >= 8"), certificate)
    };
    assert_eq!(cutting("7x + y <= 7.08"), Ok(()));
    assert_fault!(cutting("7x + y <= 7.07"), Fault::Uncovered(..));
}

/// If `x` rests on the border, a run may jump back at any later time.
#[test]
fn a_jump_straight_back_needs_an_exit_unless_it_is_enabled_only_on_arrival() {
    let returning = |rate: &str| {
        let model = format!(
            "var x, y; clock c; mode m {{ flow x' = y * y, y' = 0; invariant x <= 1; jump other when x >= 1; }}
             mode other {{ flow x' = {rate}, y' = 0; invariant x >= 1 and c <= 1.5; jump m when x <= 1; }}
             init m where x == 0 and y == 1 and c == 0; forbid bad: at m and c >= 1.2;"
        );
        let first = Leg { strides: vec![(0.99, 1), (0.02, 1)], end: LegEnd::Jump(0, mode(1)), count: 1 };
        judge_legs(&model, vec![first, leg(1.0, 2, LegEnd::Open)], Sequel::HandOver(Target::Nowhere))
    };
    assert_eq!(returning("1"), Ok(()));
    assert_fault!(returning("0"), Fault::Uncovered(..));
}

/// A step has a choice for each term, whose value is ignored.
fn follow(mode_text: &str, start: &str, bad: &str, steps: Vec<Step>) -> Result<Validated, Fault> {
    let system = system(&model(mode_text, start, bad));
    let run = Run { mode: mode(0), state: ["1", "0", "0"].map(number).into(), steps };
    validate(&system, &system.network().properties[0].bad, run, &Budget::default())
}

/// `x = 1/(1 − t)`.
#[test]
fn a_run_follows_the_true_flow() {
    let escape =
        |time, bad| follow("flow x' = x^2, y' = 0;", "x == 1 and y == 0", bad, vec![wait(time, &["0"])]);
    assert!(escape("0.5", "x >= 1.9999").is_ok());
    assert_fault!(escape("0.5", "x >= 2.0000001"), Fault::InvalidRun { .. });
    assert!(escape("1.5", "x <= 0").is_err());
    let outside = follow("flow x' = 0, y' = 0;", "x^2 + y^2 <= 0.9999", "x >= 0", Vec::new());
    assert_fault!(outside, Fault::InvalidRun { .. });
}

/// `y = sin(t)` is 0.14 at time 3, and `x = 1/(1 + t)` is a half at time 1.
#[test]
fn a_run_keeps_its_invariant_and_meets_its_guard() {
    let start = "x == 1 and y == 0";
    let swing = |limit| {
        follow(
            &format!("flow x' = 0, y' = cos(c); invariant y <= {limit};"),
            start,
            "c >= 3",
            vec![wait("3", &["0"])],
        )
    };
    assert!(swing("1.001").is_ok());
    assert_fault!(swing("0.9999"), Fault::InvalidRun { .. });
    let decay = |latest, bad| {
        let mode_text = "flow x' = -x^2, y' = 0; invariant x >= 0.5; jump other when x == 0.5 do y := x * c;";
        let Step::Wait { duration, .. } = until("x == 0.5", "0.9", latest) else { unreachable!() };
        let choices = vec![number("0")];
        let steps = vec![Step::Wait { duration, choices: choices.clone() }, Step::Jump { jump: 0, choices }];
        follow(mode_text, start, bad, steps)
    };
    assert!(decay("1.1", "y in [0.4999, 0.5001]").is_ok());
    assert_fault!(decay("1.1", "y >= 0.5001"), Fault::InvalidRun { .. });
    assert_fault!(decay("0.99", "at other"), Fault::InvalidRun { .. });
}
