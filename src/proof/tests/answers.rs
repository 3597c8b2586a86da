//! Accepted evidence answers only the questions that it settles.

use super::*;
use crate::model::{Formula, Subject};
use crate::testing::number;

const CLOCK: &str = "var x; mode m { flow x' = 1; } init m where x == 0;
    forbid negative: x < 0; forbid very_negative: x < -1; forbid late: x >= 2; forbid either: x < 0 or x >= 2;";

fn bounded(subject: &Subject, horizon: Option<&str>) -> Subject {
    Subject { horizon: horizon.map(number), ..subject.clone() }
}

/// That `x` is never negative, checked against `bad`.
fn proof(subject: &Subject, bad: &Formula) -> Evidence {
    let certificate = Certificate {
        starts: vec![to(0)],
        nodes: vec![closed(0, "x >= 0", "x >= 0")],
        splits: Vec::new(),
        reduction: None,
    };
    Evidence::Proof(
        check(&ModeCache::new(&subject.system()), bad, certificate, &Budget::default()).unwrap().into(),
    )
}

/// A wait of length 2.
fn run(subject: &Subject, bad: &Formula) -> Evidence {
    let system = subject.system();
    let steps = vec![Step::Wait { duration: Duration::Exactly(number("2")), choices: Vec::new() }];
    let run = Run { mode: mode(0), state: vec![number("0"); system.dimension()], steps };
    Evidence::Run(validate(&system, bad, run, &Budget::default()).unwrap().into())
}

fn mismatch(subject: &Subject, property: usize, evidence: &Evidence) -> Option<Mismatch> {
    Question::all(subject)[property].answer(evidence.clone()).err()
}

#[test]
fn evidence_answers_only_for_the_sets_that_it_was_checked_against() {
    let subject = system(CLOCK).subject().clone();
    let bad = |property: usize| subject.model.properties[property].bad.clone();
    for (evidence, answered) in [
        (proof(&subject, &bad(0)), &[0][..]),
        (proof(&subject, &Formula::any([bad(0), bad(1)])), &[0, 1]),
        (proof(&subject, &Formula::FALSE), &[]),
        (run(&subject, &bad(2)), &[2]),
        (run(&subject, &Formula::any([bad(1), bad(2)])), &[]),
    ] {
        for property in 0..4 {
            let expected = (!answered.contains(&property)).then_some(Mismatch::OtherProperty);
            assert_eq!(mismatch(&subject, property, &evidence), expected, "{answered:?}");
        }
    }
}

#[test]
fn evidence_answers_only_for_the_model_that_it_was_checked_against() {
    let subject = system(CLOCK).subject().clone();
    let other = system(&CLOCK.replace("x' = 1", "x' = -1"));
    let properties = &subject.model.properties;
    let safe = proof(&subject, &properties[0].bad);
    assert_eq!(mismatch(other.subject(), 0, &safe), Some(Mismatch::OtherModel));
    assert_eq!(mismatch(other.subject(), 2, &run(&subject, &properties[2].bad)), Some(Mismatch::OtherModel));

    let Evidence::Proof(proved) = safe else { unreachable!() };
    let regions_in =
        |system: &System| regions(&ModeCache::new(system), &proved, &[], |_| Vec::new(), &Budget::default());
    let found = regions_in(&subject.system()).unwrap();
    assert_eq!(
        crate::proof::ranges(&[&found[0]], 1, &Budget::default()).unwrap(),
        [[Some(number("0")), None]]
    );
    assert_fault!(regions_in(&other), Fault::Malformed(_));
    assert_fault!(regions_in(&bounded(&subject, Some("1")).system()), Fault::Malformed(_));
}

#[test]
fn a_proof_answers_up_to_its_horizon_and_a_run_from_its_length_on() {
    let subject = system(CLOCK).subject().clone();
    let properties = &subject.model.properties;
    let asked =
        [Some("1.999"), Some("2"), Some("3"), Some("3.001"), None].map(|time| bounded(&subject, time));
    let answers =
        |property, evidence: Evidence| asked.each_ref().map(|it| mismatch(it, property, &evidence).is_none());
    let up_to_three = bounded(&subject, Some("3"));
    assert_eq!(answers(0, proof(&subject, &properties[0].bad)), [true; 5]);
    assert_eq!(answers(0, proof(&up_to_three, &properties[0].bad)), [true, true, true, false, false]);
    for own in [&subject, &up_to_three] {
        assert_eq!(answers(2, run(own, &properties[2].bad)), [false, true, true, true, true]);
    }
}
