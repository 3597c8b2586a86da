//! Verdicts on random digital loops, against an oracle that computes their support function.

use std::time::Duration;

use num_traits::ToPrimitive;
use timecone::{Options, Verdict};

use super::bounds::bracket_meets;
use super::certificates::confirmed;
use super::random::Random;
use super::{Counts, Format, converted, examine_all, parse, proof_is_confirmed_and_refused, setting};
use crate::random_loops::{KINDS, Kind, Loop};

/// One of each kind.
const DEFAULT_LOOPS: u64 = 8;
/// For each analysis. Running out gives `unknown`, which is never wrong.
const DEFAULT_MILLISECONDS: u64 = 1_500;
const MUTANTS: usize = 8;
/// Far above the oracle's rounding.
const TOLERANCE: f64 = 1e-7;

fn examine(seed: u64, counts: &mut Counts) {
    let mut random = Random(seed);
    let kind = KINDS[seed as usize % KINDS.len()];
    let drawn = Loop::random(kind, seed, None);
    let reached = (0..3).map(|k| drawn.worst_at_random(3 * seed + k)).fold(drawn.worst, f64::max);
    let mut options = Options::default();
    options.timeout = Some(Duration::from_millis(setting("TIMECONE_MILLISECONDS", DEFAULT_MILLISECONDS)));
    let mut count = |what: String| *counts.entry(what).or_default() += 1;

    let just_below = drawn.model(reached * (1.0 - TOLERANCE));
    let format = random.pick(&[Format::Unchanged, Format::Language, Format::SpaceEx]);
    let verdict = converted(parse(&just_below), format).verify(&options).unwrap().verdict();
    assert_ne!(verdict, Verdict::Safe, "{format:?}\n{just_below}");
    count(format!("just below a run: {verdict:?}"));

    if let Ok(reach) = parse(&just_below).reach(&options) {
        let highest = reach.bounds("x1").unwrap().1.map_or(f64::INFINITY, |bound| bound.to_f64().unwrap());
        assert!(highest >= reached * (1.0 - TOLERANCE), "{highest} misses {reached}\n{just_below}");
        count(format!("reach: {}", if highest <= 1.02 * reached { "within 2%" } else { "looser" }));
    }

    count(bracket_meets(&just_below, ("x1", None), [reached * (1.0 - TOLERANCE), f64::INFINITY], &options));

    let above = drawn.model(1.1 * reached);
    let verification = parse(&above).verify(&options).unwrap();
    count(format!("10% above, {kind:?}: {:?}", verification.verdict()));
    // Where the schedule is fixed, the oracle's value is the supremum, but for the parts of a wait.
    let is_exact = matches!(kind, Kind::Sampled | Kind::Modulated | Kind::Stepped);
    assert!(!is_exact || verification.verdict() != Verdict::Unsafe, "{above}");
    if verification.verdict() == Verdict::Safe {
        confirmed(&verification, &above, counts);
        let refused = proof_is_confirmed_and_refused(
            &verification,
            [&above, &just_below],
            MUTANTS,
            &options,
            &mut random,
        );
        *counts.entry("mutants refused".to_owned()).or_default() += refused;
    }
}

#[test]
fn no_verdict_on_a_random_loop_is_wrong() {
    let counts = examine_all(DEFAULT_LOOPS, examine);
    assert!(counts.keys().any(|what| !what.ends_with("Unknown")), "nothing was decided in time");
}
