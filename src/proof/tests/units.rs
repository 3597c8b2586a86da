//! Evidence in other units is about the same runs: what is true stays true, and its near misses stay false.

use super::*;
use crate::model::{Formula, Scale, Subject, Units};
use crate::testing::number;

/// The model with `x` in thousands, `y` in hundredths, the input in tens and time in tenths.
fn rescaled(model: &str, horizon: Option<&str>) -> Subject {
    let units = Units {
        variables: vec![Scale::new(3), Scale::new(-2)],
        inputs: vec![Scale::new(1)],
        time: Scale::new(-1),
    };
    Subject { horizon: horizon.map(number), units: units.into(), ..system(model).subject().clone() }
}

fn stated(subject: &Subject, horizon: Option<&str>) -> Question {
    let subject = Subject { horizon: horizon.map(number), units: Default::default(), ..subject.clone() };
    Question::all(&subject).remove(0)
}

fn bad(subject: &Subject) -> Formula {
    Question::all(subject)[0].property().bad.clone()
}

fn proof(subject: &Subject, bad: &Formula, bound: &str) -> Result<Evidence, Fault> {
    let certificate = Certificate {
        starts: vec![to(0)],
        nodes: vec![closed(0, bound, bound)],
        splits: Vec::new(),
        reduction: None,
    };
    let proved = check(&ModeCache::new(&subject.system()), bad, certificate, &Budget::default());
    proved.map(|proved| Evidence::Proof(proved.into())).map_err(|rejection| rejection.fault)
}

/// A run from the origin.
fn run(subject: &Subject, steps: Vec<Step>) -> Option<Evidence> {
    let system = subject.system();
    let run = Run { mode: mode(0), state: vec![number("0"); system.dimension()], steps };
    validate(&system, &bad(subject), run, &Budget::default()).ok().map(|run| Evidence::Run(run.into()))
}

fn wait(length: &str, input: &str) -> Step {
    Step::Wait { duration: Duration::Exactly(number(length)), choices: vec![number(input)] }
}

/// `x` tends to at most 2,000.
const LAG: &str = "var x, y; input u in [-20, 20]; mode m { flow x' = 100 * u - x, y' = 0; }
    init m where x == 1000 and y == 0; forbid bad: x > 2000;";
/// `x` gets to 3,000 after 1.5 at the earliest.
const RAMP: &str = "var x, y; input u in [0, 20]; mode m { flow x' = 100 * u, y' = 1; }
    init m where x == 0 and y == 0; forbid bad: x >= 3000 and y == 1.5;";

#[test]
fn a_bound_is_about_the_rescaled_flow_input_start_and_bad_set() {
    let with = |model: &str, bound| {
        let subject = rescaled(model, None);
        proof(&subject, &bad(&subject), bound).map(|it| stated(&subject, None).answer(it).is_ok())
    };
    assert_eq!(with(LAG, "x <= 2"), Ok(true));
    assert_fault!(with(LAG, "x <= 1.999"), Fault::FlowLeavesBound(_));
    assert_fault!(with(LAG, "x <= 2.001"), Fault::MeetsBadSet);
    assert_fault!(with(&LAG.replace("20]", "20.01]"), "x <= 2"), Fault::FlowLeavesBound(_));
    assert_fault!(with(&LAG.replace("1000", "2001"), "x <= 2"), Fault::Uncovered(..));
    assert_fault!(with(&LAG.replace("x > 2000", "x >= 2000"), "x <= 2"), Fault::MeetsBadSet);
}

#[test]
fn a_proof_against_a_bad_set_that_was_not_rescaled_answers_nothing() {
    let subject = rescaled(&LAG.replace("x > 2000", "x > 1500"), None);
    let evidence = proof(&subject, &subject.model.properties[0].bad, "x <= 2").unwrap();
    for question in [stated(&subject, None), Question::all(&subject).remove(0)] {
        assert_eq!(question.answer(evidence.clone()).err(), Some(Mismatch::OtherProperty));
    }
}

#[test]
fn regions_are_only_computed_in_the_units_of_their_proof() {
    let subject = rescaled(LAG, None);
    let Ok(Evidence::Proof(proved)) = proof(&subject, &bad(&subject), "x <= 2") else { unreachable!() };
    let regions_in = |it: &Subject| {
        regions(&ModeCache::new(&it.system()), &proved, &[], |_| Vec::new(), &Budget::default())
    };
    assert!(regions_in(&subject).is_ok());
    assert_fault!(regions_in(stated(&subject, None).subject()), Fault::Malformed(_));
}

#[test]
fn a_run_counts_its_time_and_its_input_in_their_units() {
    let subject = rescaled(RAMP, None);
    let reaches = |length, input| run(&subject, vec![wait(length, input)]).is_some();
    assert!(reaches("15", "2"));
    assert!(!reaches("15", "1.999") && !reaches("15", "2.001") && !reaches("1.5", "20"));
}

#[test]
fn horizons_are_in_the_models_own_unit_of_time() {
    let within = |horizon| run(&rescaled(RAMP, Some(horizon)), vec![wait("15", "2")]).is_some();
    assert!(within("1.5") && !within("1.499"));
    let subject = rescaled(RAMP, None);
    let evidence = run(&subject, vec![wait("15", "2")]).unwrap();
    let answers = |horizon| stated(&subject, Some(horizon)).answer(evidence.clone()).is_ok();
    assert!(answers("1.5") && !answers("1.499"));
}

#[test]
fn invariants_guards_and_resets_are_rescaled() {
    let model = "var x, y; input u in [0, 20];
        mode m { flow x' = 100 * u, y' = 0; invariant x <= 4000; jump n when x >= 3000 do y := x + u; }
        urgent mode n { } init m where x == 0 and y == 0; forbid bad: at n and y >= 3010;";
    let subject = rescaled(model, None);
    let reaches = |length, input| {
        run(&subject, vec![wait(length, "2"), Step::Jump { jump: 0, choices: vec![number(input)] }]).is_some()
    };
    assert!(reaches("15", "1") && reaches("20", "0"));
    assert!(!reaches("15", "0.999") && !reaches("14.999", "2") && !reaches("20.001", "0"));
}
