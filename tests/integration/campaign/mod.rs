//! Verdicts on random networks, against a simulator and against each other. See `docs/testing.md`.
//!
//! `TIMECONE_MODELS` is the number of models, `TIMECONE_FIRST_MODEL` the seed of the first, and
//! `TIMECONE_MILLISECONDS` the time limit of an analysis.

mod bounds;
mod certificates;
mod generate;
mod loops;
mod mutate;
mod nonlinear;
mod notation;
mod plants;
mod random;
mod simulate;
mod units;
mod write;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use generate::{Form, Network, Row};
use num_traits::ToPrimitive;
use random::Random;
use simulate::State;
use timecone::{
    Clustering, Engine, LoadOptions, Model, Options, Proof, Region, Relation, Sets, Verdict, Verification,
};
use write::{Presentation, Writer};

use crate::fuzz_targets;

const ENGINES: [Engine; 4] = [Engine::Auto, Engine::TimePass, Engine::Conic, Engine::Flowpipe];
const DEFAULT_MODELS: u64 = 12;
/// For each of at most 13 ordinary analyses of a model. Running out gives `unknown`, which is never wrong.
const DEFAULT_MILLISECONDS: u64 = 120;
/// One model in this many also gets a number of over 100,000 digits, and this much time for it.
const LONG_NUMBER_PERIOD: u64 = 10;
const LONG_NUMBER_TIME: Duration = Duration::from_secs(1);
const RUNS: usize = 6;
const MUTANTS: usize = 20;
const SMALL_MUTANTS: usize = 300;
/// The parts of a certificate, each with the text by which a proof file shows that it has one.
const RULES: [(&str, &str); 6] = [
    ("closed", "\"closed\""),
    ("cell", "\"walls\""),
    ("steps", "\"strides\""),
    ("ellipsoid", "\"axes\""),
    ("quadratic", "\"functions\""),
    ("split", "\"splits\":[["),
];
/// Far above the simulator's error.
const TOLERANCE: f64 = 1e-5;
/// Half the width of the box around a simulated state.
const BOX: f64 = 1.0 / 1024.0;

type Counts = BTreeMap<String, usize>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Unchanged,
    Language,
    SpaceEx,
}

struct Trial<'a> {
    network: &'a Network,
    random: Random,
    has_horizon: bool,
    /// What the flowpipe engine is told to use, when it runs alone.
    expert: (Option<Sets>, Option<Clustering>),
    /// States that are reachable, within the horizon too.
    states: Vec<State>,
    /// An engine that cannot bound the states in time would spend the time on each question in vain.
    idle: Vec<Engine>,
    counts: &'a mut Counts,
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

fn parse(text: &str) -> Model {
    Model::parse(text, &LoadOptions::default()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The model once it has been written in a format and read back.
fn converted(model: Model, format: Format) -> Model {
    match format {
        Format::Unchanged => model,
        Format::Language => parse(&model.to_ha()),
        Format::SpaceEx => {
            let folder = tempfile::tempdir().unwrap();
            let (xml, cfg) = model.to_spaceex().unwrap();
            std::fs::write(folder.path().join("model.xml"), &xml).unwrap();
            std::fs::write(folder.path().join("model.cfg"), &cfg).unwrap();
            Model::open(folder.path().join("model.xml"), &LoadOptions::default())
                .unwrap_or_else(|error| panic!("{error}\n{xml}\n{cfg}"))
        }
    }
}

fn contains(region: &Region, state: &State) -> bool {
    let modes =
        region.mode.split(", ").map(|name| name.rsplit('m').next().unwrap().parse::<usize>().unwrap());
    modes.eq(state.modes.iter().copied())
        && region.constraints.iter().all(|row| {
            let mut excess = -row.bound.to_f64().unwrap();
            let mut size = 0.0;
            for (name, factor) in &row.coefficients {
                let factor = factor.to_f64().unwrap();
                let value = state.values[name[1..].parse::<usize>().unwrap()];
                excess += factor * value;
                size += factor.abs() * (1.0 + value.abs());
            }
            (if row.relation == Relation::Equal { excess.abs() } else { excess }) <= TOLERANCE * size
        })
}

/// A small box around a state, in its modes.
fn around(writer: &Writer<'_>, state: &State) -> String {
    let range = |x: &f64| (((x / BOX).round() - 1.0) * BOX, ((x / BOX).round() + 1.0) * BOX);
    let modes: String =
        state.modes.iter().enumerate().map(|(a, mode)| format!("at a{a}.m{mode} and ")).collect();
    modes + &writer.within(&state.values.iter().map(range).collect::<Vec<_>>())
}

/// A half-space a little or a long way beyond all simulated states, so that its verdict is not known.
fn beyond(states: &[State], random: &mut Random) -> Row {
    let n = states[0].values.len();
    let sign = random.pick(&[-1.0, 1.0]);
    let i = random.below(n);
    let farthest = states.iter().map(|state| sign * state.values[i]).fold(f64::MIN, f64::max);
    let bound = (16.0 * farthest).ceil() / 16.0 + random.pick(&[0.0, 0.25, 2.0, 50.0]);
    Row(Form::single(n, i, -sign, bound), random.pick(&["<", "<="]))
}

/// The states of some runs. There is at least one.
fn simulated_states(network: &Network, random: &mut Random) -> Vec<State> {
    let mut states = Vec::new();
    // The lowest corner of the initial box is always a start, so this ends.
    for run in 0.. {
        if run >= RUNS && !states.is_empty() {
            break;
        }
        states.extend(simulate::run(network, random));
    }
    states
}

impl<'a> Trial<'a> {
    fn new(network: &'a Network, mut random: Random, counts: &'a mut Counts) -> Self {
        let states = simulated_states(network, &mut random);
        let sets = random.pick(&[Sets::Box, Sets::Zonotope(1), Sets::Zonotope(3), Sets::Template]);
        let expert = (random.one_in(2).then_some(sets), random.one_in(4).then_some(Clustering::Convex));
        let has_horizon = random.one_in(2);
        let has_left = states.iter().any(|state| state.modes.iter().any(|at| *at > 0));
        let mut trial = Self { network, has_horizon, expert, random, states, idle: Vec::new(), counts };
        trial.count("models", 1);
        trial.count("models that left their first modes", usize::from(has_left));
        trial
    }

    fn count(&mut self, what: impl Into<String>, times: usize) {
        *self.counts.entry(what.into()).or_default() += times;
    }

    fn options(&self, engine: Engine, threads: usize) -> Options {
        let mut options = Options::default();
        let timeout = Duration::from_millis(setting("TIMECONE_MILLISECONDS", DEFAULT_MILLISECONDS));
        options.engine = engine;
        options.threads = Some(threads);
        options.timeout = Some(timeout);
        // The simulator's last step may begin just before its duration ends.
        let horizon = timecone::parse_number(&(simulate::DURATION + 0.125).to_string()).unwrap();
        options.horizon = self.has_horizon.then_some(horizon);
        if engine == Engine::Flowpipe {
            (options.sets, options.clustering) = self.expert;
        }
        options
    }

    fn verify(&mut self, what: &str, text: &str, engine: Engine, format: Format) -> Option<Verification> {
        let threads = self.random.pick(&[1, 1, 3]);
        if self.idle.contains(&engine) {
            return None;
        }
        let model = converted(parse(text), format);
        let verification = model.verify(&self.options(engine, threads)).unwrap();
        if verification.verdict() != Verdict::Unknown {
            self.the_saved_proof_is_confirmed(&model, &verification, text);
            certificates::confirmed(&verification, text, self.counts);
        }
        self.count(format!("{what}: {:?}", verification.verdict()), 1);
        self.count(format!("decided: {format:?}"), usize::from(verification.verdict() != Verdict::Unknown));
        Some(verification)
    }

    /// The check has no time limit, so only a fault can make it fail.
    fn the_saved_proof_is_confirmed(&mut self, model: &Model, verification: &Verification, text: &str) {
        let file = tempfile::NamedTempFile::new().unwrap();
        verification.proof().save(&file).unwrap();
        let mut options = self.options(Engine::Auto, 1);
        options.timeout = None;
        let proof = Proof::open(&file).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let checked = model.check(&proof, &options).unwrap();
        assert_eq!(checked.verdict(), verification.verdict(), "{}\n{text}", checked.to_text(false));
        self.count("saved proofs confirmed", 1);
        self.count(
            "saved proofs confirmed: with names that are spelt alike",
            usize::from(text.contains("`x0[1]`")),
        );
    }

    fn format(&mut self) -> Format {
        self.random.pick(&[Format::Unchanged, Format::Unchanged, Format::Language, Format::SpaceEx])
    }

    fn regions_contain_the_states(&mut self) {
        let text = Writer(self.network, Presentation::PLAIN).model("false");
        for engine in ENGINES {
            match parse(&text).reach(&self.options(engine, 1)) {
                Ok(reach) => {
                    let regions: Vec<_> = reach.regions().collect();
                    for state in &self.states {
                        let is_inside = regions.iter().any(|region| contains(region, state));
                        assert!(is_inside, "{engine:?} misses {state:?} of\n{text}");
                    }
                    self.count(format!("reach: {engine:?} gave regions"), 1);
                    self.count("reach: states inside", self.states.len());
                }
                Err(error) => {
                    assert!(error.is_inconclusive(), "{error}\n{text}");
                    self.idle.extend((engine != Engine::Auto).then_some(engine));
                }
            }
        }
    }

    fn a_reached_box_is_never_safe(&mut self) {
        for engine in ENGINES {
            let writer = Writer(self.network, Presentation::random(&mut self.random));
            let text = writer.model(&around(&writer, &self.states[self.random.below(self.states.len())]));
            let format = self.format();
            let verdict = self.verify("reached box", &text, engine, format).map(|found| found.verdict());
            assert_ne!(verdict, Some(Verdict::Safe), "{engine:?} {format:?}\n{text}");
        }
    }

    fn verdicts_agree(&mut self) {
        let bad = [beyond(&self.states, &mut self.random)];
        let mut decided: Vec<(Verdict, String)> = Vec::new();
        for (index, engine) in [Engine::Auto].into_iter().chain(ENGINES).enumerate() {
            let (presentation, format) = match index {
                0 => (Presentation::PLAIN, Format::Unchanged),
                1 => (
                    Presentation::random(&mut self.random),
                    self.random.pick(&[Format::Language, Format::SpaceEx]),
                ),
                _ => (Presentation::random(&mut self.random), self.format()),
            };
            let writer = Writer(self.network, presentation);
            let text = writer.model(&writer.any(&bad));
            let Some(verification) = self.verify("open question", &text, engine, format) else { continue };
            if verification.verdict() != Verdict::Unknown {
                if format == Format::Unchanged {
                    self.mutants_are_refused(&writer, &verification);
                }
                decided.push((verification.verdict(), format!("{engine:?} {format:?}\n{text}")));
            }
        }
        for pair in decided.windows(2) {
            assert_eq!(pair[0].0, pair[1].0, "{}\n{}", pair[0].1, pair[1].1);
            self.count("open question: pairs that agree", 1);
        }
    }

    /// One more variable has a value that is too long for a literal, and the bad set needs it to be exact.
    fn a_long_number_survives_in_a_proof(&mut self) {
        let writer = Writer(self.network, Presentation::PLAIN);
        let comparison = self.random.pick(&["==", ">"]);
        let text = format!(
            "const long = 1 + 1 / 7^120000; discrete far; automaton holder {{ mode m {{ }} init m where far == long; }}\n{}",
            writer.model(&format!("far {comparison} long")),
        );
        let model = parse(&text);
        let mut options = self.options(Engine::Auto, 1);
        options.timeout = Some(LONG_NUMBER_TIME);
        let verification = model.verify(&options).unwrap();
        assert_ne!(
            verification.verdict(),
            if comparison == "==" { Verdict::Safe } else { Verdict::Unsafe },
            "{text}"
        );
        if verification.verdict() != Verdict::Unknown {
            self.the_saved_proof_is_confirmed(&model, &verification, &text);
            self.count("saved proofs confirmed: with a long number", 1);
        }
    }

    /// A certificate meets a bad set that the simulator reached, and a run one outside the invariant.
    fn mutants_are_refused(&mut self, writer: &Writer<'_>, verification: &Verification) {
        let claim = verification.verdict();
        // A copy, so that the later choices do not depend on which analyses ended in time.
        let mut random = Random(self.random.0);
        let outside = self.network.automata.iter().enumerate().flat_map(|(a, automaton)| {
            let modes = automaton.modes.iter().map(|mode| writer.any(&mode.invariant)).enumerate();
            modes.map(move |(at, invariant)| format!("(at a{a}.m{at} and not {invariant})"))
        });
        let bad = match claim {
            Verdict::Safe => around(writer, &self.states[random.below(self.states.len())]),
            _ => outside.collect::<Vec<_>>().join(" or "),
        };
        let text = writer.model(&bad);
        let original = verification.proof().to_json();
        let model = parse(&text);
        let proof = serde_json::from_str(&original).unwrap();
        for index in 0..MUTANTS {
            let json = if index == 0 { original.clone() } else { mutate::mutated(&proof, &mut random) };
            let Ok(mutant) = Proof::from_json(&json) else { continue };
            let verdict = model.check(&mutant, &self.options(Engine::Auto, 1)).unwrap().verdict();
            assert_eq!(verdict, Verdict::Unknown, "{text}\n{json}");
            self.count(format!("mutants refused: {claim:?}"), 1);
            for (rule, mark) in RULES {
                self.count(format!("mutants refused: with {rule}"), usize::from(json.contains(mark)));
            }
        }
    }
}

fn examine(seed: u64, counts: &mut Counts) {
    let mut random = Random(seed);
    let network = generate::network(&mut random);
    let mut trial = Trial::new(&network, random, counts);
    trial.regions_contain_the_states();
    trial.no_state_passes_a_proved_bound();
    trial.a_reached_box_is_never_safe();
    trial.verdicts_agree();
    if seed.is_multiple_of(LONG_NUMBER_PERIOD) {
        trial.a_long_number_survives_in_a_proof();
    }
}

/// `check` confirms the proof for the model `holds`. For the model `fails` it refuses that proof, and each of
/// some mutants that can be read. Returns how many files it refused.
fn proof_is_confirmed_and_refused(
    verification: &Verification,
    [holds, fails]: [&str; 2],
    mutants: usize,
    options: &Options,
    random: &mut Random,
) -> usize {
    let original = verification.proof().to_json();
    let confirmed = parse(holds).check(&Proof::from_json(&original).unwrap(), &Options::default()).unwrap();
    assert_eq!(confirmed.verdict(), Verdict::Safe, "{holds}");
    let proof = serde_json::from_str(&original).unwrap();
    let mut refused = 0;
    for json in (0..mutants).map(|_| mutate::mutated(&proof, random)).chain([original]) {
        let Ok(mutant) = Proof::from_json(&json) else { continue };
        let verdict = parse(fails).check(&mutant, options).unwrap().verdict();
        assert_eq!(verdict, Verdict::Unknown, "{fails}\n{json}");
        refused += 1;
    }
    refused
}

/// Examines each seed, prints the counts and returns them. It fails only after the last seed, if any did.
fn examine_all(default_count: u64, examine: fn(u64, &mut Counts)) -> Counts {
    let first = setting("TIMECONE_FIRST_MODEL", 0);
    let mut counts = Counts::new();
    let failed: Vec<_> = (first..first + setting("TIMECONE_MODELS", default_count))
        .filter(|&seed| catch_unwind(AssertUnwindSafe(|| examine(seed, &mut counts))).is_err())
        .collect();
    for (what, count) in &counts {
        println!("{count:>9}  {what}");
    }
    assert!(failed.is_empty(), "these models failed: {failed:?}");
    counts
}

#[test]
fn no_verdict_on_a_random_network_is_wrong() {
    let counts = examine_all(DEFAULT_MODELS, examine);
    let is_one_model = counts["models"] == 1;
    assert!(
        is_one_model || counts.contains_key("reach: states inside"),
        "no engine answered in time, so nothing was tested"
    );
}

/// Random networks seldom need some of the rules. These proofs have one each, and their models are changed
/// so little that most of each proof still fits.
#[test]
fn no_mutant_of_a_small_proof_of_any_rule_gives_a_wrong_verdict() {
    let mut random = Random(0);
    for name in [
        "closed",
        "cell",
        "split",
        "steps",
        "within",
        "ellipsoid",
        "arrival",
        "quadratic",
        "loop",
        "linearised",
        "sparse",
        "projection",
        "symmetry",
        "run",
        "repeat",
    ] {
        let path = format!("{}/tests/fixtures/proofs/{name}.json", env!("CARGO_MANIFEST_DIR"));
        let proof = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        let mutants = (0..SMALL_MUTANTS).map(|_| mutate::mutated(&proof, &mut random));
        let still_true: Vec<_> = mutants.filter(|mutant| fuzz_targets::proof(mutant.as_bytes())).collect();
        assert!((1..SMALL_MUTANTS).contains(&still_true.len()), "{name}: {}", still_true.len());
        // What one checker still accepts, the other confirms, if it has a certificate.
        let model = crate::common::open(&format!("tests/fixtures/proofs/{name}.ha"), &[]);
        for mutant in &still_true {
            let verification = model.check(&Proof::from_json(mutant).unwrap(), &Options::default()).unwrap();
            certificates::confirmed(&verification, mutant, &mut Counts::new());
        }
    }
}
