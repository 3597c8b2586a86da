//! The units in which a file's evidence is written, as the exponents of powers of ten.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::{MAX_EXPONENT, Network, Scale, Units, make_distinct};

/// Variables and inputs are listed by name, and what is missing has the exponent zero.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Exponents {
    time: i32,
    variables: BTreeMap<String, i32>,
    inputs: BTreeMap<String, i32>,
}

fn input_names(network: &Network) -> Vec<String> {
    let mut names: Vec<_> = network.inputs.iter().map(|input| input.name.clone()).collect();
    make_distinct(&mut names);
    names
}

impl Exponents {
    /// `None` if every unit is one.
    pub(super) fn new(units: &Units, model: &Network) -> Option<Self> {
        let named = |names: Vec<String>, scales: &[Scale]| {
            let all = names.into_iter().zip(scales.iter().map(Scale::exponent));
            all.filter(|(_, exponent)| *exponent != 0).collect()
        };
        (!units.are_stated()).then(|| Self {
            time: units.time.exponent(),
            variables: named(model.variables.clone(), &units.variables),
            inputs: named(input_names(model), &units.inputs),
        })
    }

    pub(super) fn are_in_range(&self) -> bool {
        let mut all = self.variables.values().chain(self.inputs.values()).chain([&self.time]);
        all.all(|exponent| (-MAX_EXPONENT..=MAX_EXPONENT).contains(exponent))
    }

    /// The units for a model. A name that it lacks is ignored, since any units are sound.
    pub(super) fn units(&self, model: &Network) -> Units {
        let scales = |names: &[String], exponents: &BTreeMap<String, i32>| {
            names.iter().map(|name| Scale::new(exponents.get(name).copied().unwrap_or(0))).collect()
        };
        Units {
            variables: scales(&model.variables, &self.variables),
            inputs: scales(&input_names(model), &self.inputs),
            time: Scale::new(self.time),
        }
    }
}
