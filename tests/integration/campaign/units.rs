//! Each random network is decided as it was drawn, and with every variable, the input and time in a unit of
//! its own, up to `10^±9`. The verdicts may never contradict each other, and seldom differ at all.

use std::time::Duration;

use timecone::{Options, Proof, Verdict};

use super::generate::{self, Network, Row};
use super::random::Random;
use super::write::{Presentation, Units, Writer};
use super::{
    Counts, DEFAULT_MILLISECONDS, around, beyond, examine_all, parse, setting, simulate, simulated_states,
};

const DEFAULT_MODELS: u64 = 24;
/// Where only one of the two is decided, the other gets this many times as long, so that the speed of the
/// machine seldom counts as a change.
const PATIENCE: u32 = 16;
/// At most one question in this many may be decided in only one of its two forms.
const RARITY: usize = 20;
const CHANGED: &str = "units: decided in only one form";

/// One question in some units.
struct Form {
    text: String,
    options: Options,
}

impl Form {
    fn new(network: &Network, units: Units, bad: impl Fn(&Writer<'_>) -> String, has_horizon: bool) -> Self {
        let writer = Writer(network, Presentation::in_units(units));
        let mut options = Options::default();
        let horizon = format!("{}e{}", simulate::DURATION + 0.125, -units.time);
        options.horizon = has_horizon.then(|| timecone::parse_number(&horizon).unwrap());
        options.threads = Some(1);
        Self { text: writer.model(&bad(&writer)), options }
    }

    /// The verdict within a multiple of the usual time. Its proof file must be confirmed.
    fn verdict(&self, patience: u32) -> Verdict {
        let model = parse(&self.text);
        let mut options = self.options.clone();
        let timeout = Duration::from_millis(setting("TIMECONE_MILLISECONDS", DEFAULT_MILLISECONDS));
        options.timeout = Some(timeout * patience);
        let verification = model.verify(&options).unwrap();
        options.timeout = None;
        let proof = Proof::from_json(&verification.proof().to_json()).unwrap();
        let checked = parse(&self.text).check(&proof, &options).unwrap();
        assert_eq!(checked.verdict(), verification.verdict(), "{}", self.text);
        verification.verdict()
    }
}

fn examine(seed: u64, counts: &mut Counts) {
    let mut random = Random(seed);
    let network = generate::network(&mut random);
    let states = simulated_states(&network, &mut random);
    let mut exponent = || if random.one_in(2) { random.pick(&[-9, 9]) } else { random.below(19) as i32 - 9 };
    let other = Units { variables: std::array::from_fn(|_| exponent()), input: exponent(), time: exponent() };
    let has_horizon = random.one_in(2);
    let reached = random.one_in(4).then(|| &states[random.below(states.len())]);
    let open: Row = beyond(&states, &mut random);
    let bad = |writer: &Writer<'_>| match reached {
        Some(state) => around(writer, state),
        None => writer.any(std::slice::from_ref(&open)),
    };
    let drawn = Units { variables: [0; 6], input: 0, time: 0 };
    let forms = [drawn, other].map(|units| Form::new(&network, units, bad, has_horizon));
    let mut verdicts = forms.each_ref().map(|form| form.verdict(1));
    if let Some(late) =
        verdicts.iter().position(|it| *it == Verdict::Unknown).filter(|_| verdicts[0] != verdicts[1])
    {
        verdicts[late] = forms[late].verdict(PATIENCE);
    }
    let is_safe = verdicts.contains(&Verdict::Safe);
    let is_unsafe = verdicts.contains(&Verdict::Unsafe) || reached.is_some();
    assert!(!(is_safe && is_unsafe), "{verdicts:?}\n{}\n{}", forms[0].text, forms[1].text);
    let outcome = if verdicts[0] == verdicts[1] {
        format!("units: {} in both forms", verdicts[0])
    } else {
        println!("model {seed} is {} as drawn, and {} in {other:?}", verdicts[0], verdicts[1]);
        CHANGED.to_owned()
    };
    *counts.entry(outcome).or_default() += 1;
}

#[test]
fn other_units_never_change_a_verdict_and_seldom_whether_there_is_one() {
    let counts = examine_all(DEFAULT_MODELS, examine);
    let all: usize = counts.values().sum();
    let changed = counts.get(CHANGED).copied().unwrap_or(0);
    assert!(changed <= all.div_ceil(RARITY), "{changed} of {all} were decided in only one form");
    let open = counts.get("units: unknown in both forms").copied().unwrap_or(0);
    assert!(all == 1 || open < all, "nothing was decided in time, so nothing was tested");
}
