//! A bracket and a safe region take only evidence about their own level, and their own starts.

use super::*;
use crate::linear::Linear;
use crate::lower::lower;
use crate::model::{Formula, Objective, Subject};
use crate::testing::number;

const RISING: &str =
    "var x; mode m { flow x' = 1; invariant x <= 2; } init m where x in [0, 1]; forbid low: x < 0.5;";

/// With the minimum and the maximum of `x` as its objectives.
fn subject() -> Subject {
    let mut written = system(RISING).network().clone();
    written.objectives = Objective::both("x", &Linear::unit(0).into(), &Formula::TRUE, 1).into();
    System::new(lower(written).unwrap()).subject().clone()
}

/// That `x` stays at or above `least`, checked against `bad`.
fn proof(subject: &Subject, least: &str, bad: &Formula) -> Result<Evidence, Rejection> {
    let above = format!("x >= {least}");
    let certificate = Certificate {
        starts: vec![to(0)],
        nodes: vec![closed(0, &above, &above)],
        splits: Vec::new(),
        reduction: None,
    };
    let proved = check(&ModeCache::new(&subject.system()), bad, certificate, &Budget::default())?;
    Ok(Evidence::Proof(proved.into()))
}

/// A wait of this length from this start.
fn run(subject: &Subject, [start, length]: [&str; 2], bad: &Formula) -> Result<Evidence, Fault> {
    let steps = vec![Step::Wait { duration: Duration::Exactly(number(length)), choices: Vec::new() }];
    let run = Run { mode: mode(0), state: vec![number(start)], steps };
    Ok(Evidence::Run(validate(&subject.system(), bad, run, &Budget::default())?.into()))
}

#[test]
fn a_bracket_takes_only_evidence_about_its_own_objective_and_level() {
    let subject = subject();
    let [mut min, mut max] = Bracket::all(&subject).try_into().unwrap();
    let two = number("2");
    assert!(proof(&subject, "0", &max.objective().exceeding(&number("1.999"))).is_err());
    assert!(run(&subject, ["1", "0.999"], &max.objective().attaining(&two)).is_err());
    let below_two = proof(&subject, "0", &max.objective().exceeding(&two)).unwrap();
    let to_two = run(&subject, ["1", "1"], &max.objective().attaining(&two)).unwrap();
    for evidence in [&below_two, &to_two] {
        assert_eq!(max.admit(number("1.999"), evidence.clone()), Err(Mismatch::OtherProperty));
        assert_eq!(max.admit(number("2.001"), evidence.clone()), Err(Mismatch::OtherProperty));
        assert_eq!(min.admit(two.clone(), evidence.clone()), Err(Mismatch::OtherProperty));
        assert_eq!(
            Bracket::all(&self::subject())[1].admit(two.clone(), evidence.clone()),
            Err(Mismatch::OtherModel)
        );
    }
    assert!([&min, &max].iter().all(|it| it.proved().is_none() && it.reached().is_none()));

    let looser = proof(&subject, "0", &max.objective().exceeding(&number("3"))).unwrap();
    for (level, evidence) in [("2", below_two), ("2", to_two), ("3", looser)] {
        max.admit(number(level), evidence).unwrap();
    }
    assert_eq!([max.proved(), max.reached()].map(|limit| limit.unwrap().level()), [&two; 2]);
}

#[test]
fn a_limit_cuts_only_the_regions_of_its_own_model_and_horizon() {
    let brief = Subject { horizon: Some(number("0.5")), ..subject() };
    let mut max = Bracket::all(&brief).remove(1);
    let level = number("2");
    max.admit(level.clone(), proof(&brief, "0", &max.objective().exceeding(&level)).unwrap()).unwrap();
    assert_eq!(max.invariant(&brief), rows("x <= 2").pop());
    assert_eq!(max.invariant(&Subject { horizon: None, ..brief.clone() }), None);
    assert_eq!(max.invariant(&Subject { horizon: brief.horizon.clone(), ..subject() }), None);
}

#[test]
fn a_region_takes_only_evidence_about_its_own_starts() {
    let sweep = Sweep { subject: subject(), variables: vec![0] };
    let about = |region: &str, evidence: &dyn Fn(&Subject, &Formula) -> Option<Evidence>| {
        let asked = sweep.question(rows(region));
        (evidence(asked.question().subject(), &asked.question().property().bad), asked)
    };
    let safe = |subject: &Subject, bad: &Formula| proof(subject, "0.5", bad).ok();
    let unsafe_ = |subject: &Subject, bad: &Formula| run(subject, ["0.25", "0.1"], bad).ok();
    assert!(about("x >= 0.499", &safe).0.is_none() && about("x > 0.25", &unsafe_).0.is_none());

    let (evidence, asked) = about("x >= 0.5", &safe);
    assert_eq!(
        sweep.question(rows("x >= 0")).settle(evidence.clone().unwrap()).err(),
        Some(Mismatch::OtherModel)
    );
    assert!(
        matches!(asked.settle(evidence.unwrap()), Ok(Settled::Safe(it)) if it.rows() == rows("x >= 0.5"))
    );
    let (evidence, asked) = about("x >= 0", &unsafe_);
    assert!(
        matches!(asked.settle(evidence.unwrap()), Ok(Settled::Unsafe(it)) if it.values() == [number("0.25")])
    );
}
