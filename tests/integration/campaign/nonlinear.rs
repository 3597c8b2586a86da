//! Verdicts on random plants with tolerances and nonlinear terms, against a simulator of their own.

use std::time::Duration;

use timecone::{Options, Verdict};

use super::bounds::bracket_meets;
use super::random::Random;
use super::{Counts, Format, converted, examine_all, parse, proof_is_confirmed_and_refused, setting};
use crate::random_nonlinear::{KINDS, Plant};

/// One of each kind.
const DEFAULT_PLANTS: u64 = 7;
/// For each analysis. Running out gives `unknown`, which is never wrong.
const DEFAULT_MILLISECONDS: u64 = 1_500;
const MUTANTS: usize = 8;
/// Far above the simulator's error.
const TOLERANCE: f64 = 1e-6;

fn examine(seed: u64, counts: &mut Counts) {
    let mut random = Random(seed);
    let kind = KINDS[seed as usize % KINDS.len()];
    let drawn = Plant::random(kind, seed);
    let reached = drawn.reached * (1.0 - TOLERANCE);
    let mut options = Options::default();
    options.timeout = Some(Duration::from_millis(setting("TIMECONE_MILLISECONDS", DEFAULT_MILLISECONDS)));
    let mut count = |what: String| *counts.entry(what).or_default() += 1;

    let just_below = drawn.model(reached);
    let format = random.pick(&[Format::Unchanged, Format::Language, Format::SpaceEx]);
    let verdict = converted(parse(&just_below), format).verify(&options).unwrap().verdict();
    assert_ne!(verdict, Verdict::Safe, "{format:?}\n{just_below}");
    count(format!("just below a run: {verdict:?}"));

    // The simulator tries the corners and eight starts, which miss the worst case by far less than this.
    count(bracket_meets(&just_below, ("x0", None), [reached, 1.05 * reached], &options));

    let above = drawn.model(1.1 * reached);
    let verification = parse(&above).verify(&options).unwrap();
    count(format!("10% above, {kind:?}: {:?}", verification.verdict()));
    assert_ne!(verification.verdict(), Verdict::Unsafe, "{above}");
    if verification.verdict() == Verdict::Safe {
        let models = [above.as_str(), &just_below];
        let refused = proof_is_confirmed_and_refused(&verification, models, MUTANTS, &options, &mut random);
        *counts.entry("mutants refused".to_owned()).or_default() += refused;
    }
}

#[test]
fn no_verdict_on_a_random_nonlinear_plant_is_wrong() {
    let counts = examine_all(DEFAULT_PLANTS, examine);
    assert!(counts.keys().any(|what| !what.ends_with("Unknown")), "nothing was decided in time");
}
