//! Verdicts on random plants with switching, impacts and saturation, against their oracles.

use std::time::Duration;

use timecone::{Options, Verdict};

use super::bounds::bracket_meets;
use super::certificates::confirmed;
use super::random::Random;
use super::{Counts, Format, converted, examine_all, parse, proof_is_confirmed_and_refused, setting};
use crate::random_plants::{KINDS, Plant};

/// One of each kind.
const DEFAULT_PLANTS: u64 = 7;
/// For each analysis. Running out gives `unknown`, which is never wrong.
const DEFAULT_MILLISECONDS: u64 = 2_000;
const MUTANTS: usize = 24;
/// Far above the oracle's error.
const TOLERANCE: f64 = 2e-3;

fn examine(seed: u64, counts: &mut Counts) {
    let mut random = Random(seed);
    let kind = KINDS[seed as usize % KINDS.len()];
    let plant = Plant::random(kind, seed, None);
    let mut options = Options::default();
    options.timeout = Some(Duration::from_millis(setting("TIMECONE_MILLISECONDS", DEFAULT_MILLISECONDS)));
    let mut count = |what: String| *counts.entry(what).or_default() += 1;

    let just_below = plant.model(plant.reached * (1.0 - TOLERANCE));
    let format = random.pick(&[Format::Unchanged, Format::Language, Format::SpaceEx]);
    let verdict = converted(parse(&just_below), format).verify(&options).unwrap().verdict();
    assert_ne!(verdict, Verdict::Safe, "{format:?}\n{just_below}");
    count(format!("just below a run: {verdict:?}"));

    let known = [plant.reached * (1.0 - TOLERANCE), plant.ceiling * (1.0 + TOLERANCE)];
    count(bracket_meets(&just_below, ("x0", plant.filter()), known, &options));

    let above = plant.model(1.1 * plant.ceiling);
    let verification = parse(&above).verify(&options).unwrap();
    assert_ne!(verification.verdict(), Verdict::Unsafe, "{above}");
    count(format!("10% above, {kind:?}: {:?}", verification.verdict()));
    if verification.verdict() == Verdict::Safe {
        let operator = verification.properties()[0].operator().unwrap_or("other");
        confirmed(&verification, &above, counts);
        let refused = proof_is_confirmed_and_refused(
            &verification,
            [&above, &just_below],
            MUTANTS,
            &options,
            &mut random,
        );
        *counts.entry(format!("mutants refused: {operator}")).or_default() += refused;
    }
}

#[test]
fn no_verdict_on_a_random_plant_is_wrong() {
    let counts = examine_all(DEFAULT_PLANTS, examine);
    assert!(counts.keys().any(|what| !what.ends_with("Unknown")), "nothing was decided in time");
}
