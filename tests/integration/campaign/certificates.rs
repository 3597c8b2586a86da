//! The verdicts of timecone against the stand-alone checker, and that checker against the simulator.

use std::time::Duration;

use serde_json::Value;
use timecone::{Options, Verdict, Verification};

use super::random::Random;
use super::write::{Presentation, Writer};
use super::{Counts, ENGINES, Format, Trial, around, beyond, converted, examine_all, parse};

const DEFAULT_MODELS: u64 = 40;
/// For the elaboration of one verdict. Running out gives no certificate.
const ELABORATION: Duration = Duration::from_secs(5);
const MUTANTS: usize = 2;
/// The kinds of step, each with the text by which a certificate shows that it has one.
const STEPS: [(&str, &str); 9] = [
    ("time steps", "\"flowpipe\""),
    ("a tail", "\"tail\""),
    ("an early fact", "\"early\""),
    ("a face", "\"face\""),
    ("a wall", "\"walls\":[{"),
    ("a split", "\"split\""),
    ("a square", "\"square\""),
    ("a crossing", "\"until\""),
    ("a jump of a run", "\"jump\""),
];

fn checked(json: &str) -> Result<timecone_check::Verdict, timecone_check::Error> {
    timecone_check::check(json.as_bytes(), &mut String::new())
}

/// The certificate of a decided model, if it has one. The stand-alone checker must confirm its verdict.
pub fn confirmed(verification: &Verification, text: &str, counts: &mut Counts) -> Option<String> {
    let mut count = |what: String| *counts.entry(what).or_default() += 1;
    let mut options = Options::default();
    options.timeout = Some(ELABORATION);
    options.threads = Some(1);
    let certificate = verification.certificate(&options).inspect_err(|reason| {
        assert!(reason.is_inconclusive(), "{reason}\n{text}");
        count(format!("no certificate: {reason}"));
    });
    let json = certificate.ok()?.as_json().to_owned();
    let is_safe = verification.verdict() == Verdict::Safe;
    let expected = if is_safe { timecone_check::Verdict::Safe } else { timecone_check::Verdict::Unsafe };
    assert_eq!(checked(&json), Ok(expected), "{text}");
    count(format!("certificates confirmed: {expected:?}"));
    for (step, _) in STEPS.iter().filter(|(_, mark)| json.contains(mark)) {
        count(format!("certificates confirmed: with {step}"));
    }
    Some(json)
}

/// Changes one thing, at the end of a random way down.
fn change(value: &mut Value, random: &mut Random) {
    match value {
        Value::Array(items) if !items.is_empty() => match random.below(items.len()) {
            at if random.one_in(8) => drop(items.remove(at)),
            at => change(&mut items[at], random),
        },
        Value::Object(fields) if !fields.is_empty() => {
            let at = random.below(fields.len());
            change(fields.values_mut().nth(at).unwrap(), random);
        }
        Value::Number(number) => *value = (number.as_u64().unwrap() ^ 1).into(),
        Value::String(text) => {
            let (old, new) =
                random.pick(&[(":", ":-"), (":", ":9"), ("/", "/9"), (">=", ">"), ("", "!"), ("1", "2")]);
            *text = text.replacen(old, new, 1);
        }
        _ => {}
    }
}

/// Asks two questions of one engine: about a box that the simulator reached, and about a half-space beyond its states.
fn examine(seed: u64, counts: &mut Counts) {
    let mut random = Random(seed);
    let network = super::generate::network(&mut random);
    let mut trial = Trial::new(&network, random, counts);
    let engine = trial.random.pick(&ENGINES);
    let writer = Writer(&network, Presentation::random(&mut trial.random));
    let reached = writer.model(&around(&writer, &trial.states[trial.random.below(trial.states.len())]));
    let open = writer.model(&writer.any(&[beyond(&trial.states, &mut trial.random)]));
    let format = trial.random.pick(&[Format::Unchanged, Format::Unchanged, Format::Language]);
    let [reached, open] = [("reached box", reached), ("open question", open)].map(|(what, text)| {
        let verification = converted(parse(&text), format).verify(&trial.options(engine, 1)).unwrap();
        let verdict = verification.verdict();
        assert!(what != "reached box" || verdict != Verdict::Safe, "{engine:?}\n{text}");
        trial.count(format!("{what}: {verdict:?}"), 1);
        let json = (verdict != Verdict::Unknown).then(|| confirmed(&verification, &text, trial.counts))??;
        Some((verdict, serde_json::from_str::<Value>(&json).unwrap()))
    });

    // The two models differ only in their bad sets, so most of a proof for the one still fits the other.
    let (Some((_, mut forged)), Some((Verdict::Safe, mut proved))) = (reached, open) else { return };
    forged["evidence"] = proved["evidence"].take();
    for _ in 0..=MUTANTS {
        assert_ne!(checked(&forged.to_string()), Ok(timecone_check::Verdict::Safe), "{forged}");
        trial.count("proofs refused for a reached box", 1);
        change(&mut forged["evidence"]["proofs"][0]["nodes"], &mut trial.random);
    }
}

#[test]
fn both_checkers_agree_on_random_networks() {
    let counts = examine_all(DEFAULT_MODELS, examine);
    let is_confirmed = |what: &String| what.starts_with("certificates confirmed");
    assert!(counts["models"] == 1 || counts.keys().any(is_confirmed), "nothing was decided in time");
}
