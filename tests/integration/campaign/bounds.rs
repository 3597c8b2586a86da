//! The brackets of `bound`, against values that independent simulations reach.

use num_rational::BigRational;
use num_traits::ToPrimitive;
use timecone::{BoundOptions, Bounds, Engine, Extremes, Model, Options, Proof};

use super::write::{Presentation, Writer};
use super::{TOLERANCE, Trial, parse};

fn float(value: &Option<BigRational>) -> Option<f64> {
    value.as_ref()?.to_f64()
}

/// Brackets within the options' limits, which `check` has confirmed from their file with no limit.
fn confirmed_bounds(model: &Model, wanted: &BoundOptions, options: &Options) -> Bounds {
    let bounds = model.bound(wanted, options).unwrap();
    let mut patient = options.clone();
    patient.timeout = None;
    let checked =
        model.check_bounds(&Proof::from_json(&bounds.proof().to_json()).unwrap(), wanted, &patient).unwrap();
    let limits = |it: Extremes| [it.min.proved, it.min.reached, it.max.reached, it.max.proved];
    assert!(bounds.extremes().map(limits).eq(checked.extremes().map(limits)), "{}", checked.to_text());
    assert!(bounds.extremes().map(limits).all(|it| it.iter().flatten().is_sorted()) || bounds.is_empty());
    bounds
}

/// Asserts that the bracket around a maximum meets the range in which an oracle has put it, and says how wide it is.
pub fn bracket_meets(
    text: &str,
    wanted: (&str, Option<String>),
    [low, high]: [f64; 2],
    options: &Options,
) -> String {
    let mut asked = BoundOptions::default();
    asked.of.push(wanted.0.to_owned());
    asked.filter = wanted.1;
    let bounds = confirmed_bounds(&parse(text), &asked, options);
    let max = bounds.extremes().next().unwrap().max;
    assert!(float(&max.proved).is_none_or(|proved| proved >= low), "{max:?} misses {low}\n{text}");
    assert!(float(&max.reached).is_none_or(|reached| reached <= high), "{max:?} passes {high}\n{text}");
    assert!(!max.diverges, "{text}");
    format!("bound: {}", if bounds.is_within_gap() { "within 1%" } else { "wider" })
}

impl Trial<'_> {
    pub(super) fn no_state_passes_a_proved_bound(&mut self) {
        let text = Writer(self.network, Presentation::PLAIN).model("false");
        let bounds =
            confirmed_bounds(&parse(&text), &BoundOptions::default(), &self.options(Engine::Auto, 1));
        for Extremes { name, min, max, .. } in bounds.extremes() {
            let variable: usize = name[1..].parse().unwrap();
            for (sign, proved) in [(-1.0, float(&min.proved)), (1.0, float(&max.proved))] {
                let Some(proved) = proved else { continue };
                let mut values = self.states.iter().map(|state| state.values[variable]);
                let passing = values.find(|value| sign * (value - proved) > TOLERANCE * (1.0 + value.abs()));
                assert_eq!(passing, None, "{name} passes {proved} in\n{text}");
                self.count("bound: proved ends that no state passes", 1);
            }
        }
    }
}
