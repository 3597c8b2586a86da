//! Verdicts on random networks, against a simulator and against each other. See `docs/trust.md`.
//!
//! `TIMECONE_MODELS` is the number of models, and `TIMECONE_FIRST_MODEL` the seed of the first.

mod generate;
mod mutate;
mod random;
mod simulate;
mod write;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use generate::{Form, Network, Row};
use num_traits::ToPrimitive;
use random::Random;
use simulate::State;
use timecone::{Engine, LoadOptions, Model, Options, Proof, Region, Relation, Verdict, Verification};
use write::{Presentation, Writer};

const ENGINES: [Engine; 4] = [Engine::Auto, Engine::TimePass, Engine::Conic, Engine::Flowpipe];
const DEFAULT_MODELS: u64 = 12;
/// For each of at most 13 analyses of a model. Running out gives `unknown`, which is never wrong.
const TIMEOUT: Duration = Duration::from_millis(120);
const RUNS: usize = 6;
const MUTANTS: usize = 20;
/// Far above the simulator's error.
const TOLERANCE: f64 = 1e-5;
/// Half the width of the box around a simulated state.
const BOX: f64 = 1.0 / 1024.0;

type Counts = BTreeMap<String, usize>;

struct Trial<'a> {
    network: &'a Network,
    random: Random,
    has_horizon: bool,
    /// States that are reachable, within the horizon too.
    states: Vec<State>,
    counts: &'a mut Counts,
}

fn parse(text: &str) -> Model {
    Model::parse(text, &LoadOptions::default()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn contains(region: &Region, state: &State) -> bool {
    let modes =
        region.mode.split(", ").map(|name| name.rsplit('m').next().unwrap().parse::<usize>().unwrap());
    modes.eq(state.modes.iter().copied())
        && region.constraints.iter().all(|row| {
            let (mut excess, mut size) = (-row.bound.to_f64().unwrap(), 0.0);
            for (name, factor) in &row.coefficients {
                let (factor, value) =
                    (factor.to_f64().unwrap(), state.values[name[1..].parse::<usize>().unwrap()]);
                (excess, size) = (excess + factor * value, size + factor.abs() * (1.0 + value.abs()));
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

impl Trial<'_> {
    fn count(&mut self, what: impl Into<String>, times: usize) {
        *self.counts.entry(what.into()).or_default() += times;
    }

    fn options(&self, engine: Engine, threads: usize) -> Options {
        let mut options = Options::default();
        (options.engine, options.threads, options.timeout) = (engine, Some(threads), Some(TIMEOUT));
        // The simulator's last step may begin just before its duration ends.
        let horizon = timecone::parse_number(&(simulate::DURATION + 0.125).to_string()).unwrap();
        options.horizon = self.has_horizon.then_some(horizon);
        options
    }

    fn verify(&mut self, what: &str, text: &str, engine: Engine) -> Verification {
        let threads = self.random.pick(&[1, 1, 3]);
        let verification = parse(text).verify(&self.options(engine, threads)).unwrap();
        self.count(format!("{what}: {:?}", verification.verdict()), 1);
        verification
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
                Err(error) => assert!(error.is_inconclusive(), "{error}\n{text}"),
            }
        }
    }

    fn a_reached_box_is_never_safe(&mut self) {
        for engine in ENGINES {
            let writer = Writer(self.network, Presentation::random(&mut self.random));
            let text = writer.model(&around(&writer, &self.states[self.random.below(self.states.len())]));
            assert_ne!(
                self.verify("reached box", &text, engine).verdict(),
                Verdict::Safe,
                "{engine:?}\n{text}"
            );
        }
    }

    /// The bad set lies a little or a long way beyond all simulated states, so its verdict is not known.
    fn verdicts_agree(&mut self) {
        let (n, sign) = (self.network.start.len(), self.random.pick(&[-1.0, 1.0]));
        let i = self.random.below(n);
        let farthest = self.states.iter().map(|state| sign * state.values[i]).fold(f64::MIN, f64::max);
        let bound = (16.0 * farthest).ceil() / 16.0 + self.random.pick(&[0.0, 0.25, 2.0, 50.0]);
        let bad = [Row(Form::single(n, i, -sign, bound), self.random.pick(&["<", "<="]))];
        let mut decided: Vec<(Verdict, String)> = Vec::new();
        for (index, engine) in [Engine::Auto].into_iter().chain(ENGINES).enumerate() {
            let is_plain = index == 0 || self.random.one_in(4);
            let presentation =
                if is_plain { Presentation::PLAIN } else { Presentation::random(&mut self.random) };
            let writer = Writer(self.network, presentation);
            let mut text = writer.model(&writer.any(&bad));
            if index == 1 {
                text = parse(&text).to_ha();
            }
            let verification = self.verify("open question", &text, engine);
            if verification.verdict() != Verdict::Unknown {
                if is_plain && index != 1 {
                    self.mutants_are_refused(&verification);
                }
                decided.push((verification.verdict(), format!("{engine:?}\n{text}")));
            }
        }
        for pair in decided.windows(2) {
            assert_eq!(pair[0].0, pair[1].0, "{}\n{}", pair[0].1, pair[1].1);
            self.count("open question: pairs that agree", 1);
        }
    }

    /// A certificate meets a bad set that the simulator reached, and a run one outside the invariant.
    fn mutants_are_refused(&mut self, verification: &Verification) {
        let (writer, claim) = (Writer(self.network, Presentation::PLAIN), verification.verdict());
        // A copy, so that the later choices do not depend on which analyses ended in time.
        let mut random = Random(self.random.0);
        let outside = self.network.automata.iter().enumerate().flat_map(|(a, automaton)| {
            let modes = automaton.modes.iter().map(|mode| writer.any(&mode.invariant)).enumerate();
            modes.map(move |(at, invariant)| format!("(at a{a}.m{at} and not {invariant})"))
        });
        let bad = match claim {
            Verdict::Safe => around(&writer, &self.states[random.below(self.states.len())]),
            _ => outside.collect::<Vec<_>>().join(" or "),
        };
        let (text, original) = (writer.model(&bad), verification.proof().to_json());
        let (model, proof) = (parse(&text), serde_json::from_str(&original).unwrap());
        for index in 0..MUTANTS {
            let json = if index == 0 { original.clone() } else { mutate::mutated(&proof, &mut random) };
            let Ok(mutant) = Proof::from_json(&json) else { continue };
            let verdict = model.check(&mutant, &self.options(Engine::Auto, 1)).unwrap().verdict();
            assert_eq!(verdict, Verdict::Unknown, "{text}\n{json}");
            self.count(format!("mutants refused: {claim:?}"), 1);
        }
    }
}

fn examine(seed: u64, counts: &mut Counts) {
    let mut random = Random(seed);
    let network = generate::network(&mut random);
    let mut states = Vec::new();
    // The lowest corner of the initial box is always a start, so this ends.
    for run in 0.. {
        if run >= RUNS && !states.is_empty() {
            break;
        }
        states.extend(simulate::run(&network, &mut random));
    }
    let mut trial = Trial { network: &network, has_horizon: random.one_in(2), random, states, counts };
    trial.count("models", 1);
    trial.count(
        "models that left their first modes",
        usize::from(trial.states.iter().any(|state| state.modes.iter().any(|at| *at > 0))),
    );
    trial.regions_contain_the_states();
    trial.a_reached_box_is_never_safe();
    trial.verdicts_agree();
}

#[test]
fn no_verdict_on_a_random_network_is_wrong() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let (first, mut counts) = (setting("TIMECONE_FIRST_MODEL", 0), Counts::new());
    let failed: Vec<_> = (first..first + setting("TIMECONE_MODELS", DEFAULT_MODELS))
        .filter(|&seed| catch_unwind(AssertUnwindSafe(|| examine(seed, &mut counts))).is_err())
        .collect();
    for (what, count) in &counts {
        println!("{count:>9}  {what}");
    }
    assert!(failed.is_empty(), "these models failed: {failed:?}");
    let is_one_model = counts["models"] == 1;
    assert!(
        is_one_model || counts.contains_key("reach: states inside"),
        "no engine answered in time, so nothing was tested"
    );
}
