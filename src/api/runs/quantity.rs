//! The things that have a value in a sample, and which of them say most about a run.

use std::collections::BTreeSet;

use super::sample::Sample;
use super::terms::leaves;
use crate::linear::Linear;
use crate::model::{Choice, Formula, Network, Units};
use crate::number::Rational;

/// The time, or a variable, an output or an input by its index in the written network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Quantity {
    Time,
    Variable(usize),
    Output(usize),
    Input(usize),
}

impl Quantity {
    /// The variables, the outputs and the inputs.
    pub fn all(written: &Network) -> impl Iterator<Item = Self> + use<> {
        let variables = (0..written.variables.len()).map(Self::Variable);
        let outputs = (0..written.outputs.len()).map(Self::Output);
        variables.chain(outputs).chain((0..written.inputs.len()).map(Self::Input))
    }

    pub fn name(self, written: &Network) -> &str {
        match self {
            Self::Time => "time",
            Self::Variable(i) => &written.variables[i],
            Self::Output(j) => &written.outputs[j].name,
            Self::Input(k) => &written.inputs[k].name,
        }
    }

    pub fn value(self, sample: &Sample) -> f64 {
        match self {
            Self::Time => sample.time,
            Self::Variable(i) => sample.state[i],
            Self::Output(j) => sample.outputs[j],
            Self::Input(k) => sample.inputs[k],
        }
    }

    /// A size beside which a tiny value of it is only noise.
    pub fn unit(self, written: &Network, units: &Units) -> Rational {
        match self {
            Self::Time => units.time().clone(),
            Self::Variable(i) => units.variable(i).clone(),
            Self::Output(j) => unit_of(written, units, &written.outputs[j].value.linear),
            Self::Input(k) => units.of_reset(Choice::Input(k)),
        }
    }

    /// The output of which a form is a multiple, but for a constant. A form of one variable counts only if it has
    /// the output's own coefficient and that is not ±1, since the user may else have named the variable.
    pub fn output_like(written: &Network, form: &Linear) -> Option<usize> {
        let fits = |ratio: Rational| match form.terms() {
            [(i, factor)] if *i < written.variables.len() => {
                ratio.abs() == Rational::ONE && factor.abs() != Rational::ONE
            }
            _ => !ratio.is_zero(),
        };
        written.outputs.iter().position(|output| form.ratio_to(&output.value.linear).is_some_and(fits))
    }

    /// Those that a written formula compares: its outputs where it spells one out, and else their parts.
    pub fn tested_by(written: &Network, formula: &Formula) -> BTreeSet<Self> {
        let mut outputs = Vec::new();
        let mut is_output =
            |form: &Linear| Self::output_like(written, form).map(|j| outputs.push(j)).is_some();
        let rows = formula.constraints().into_iter();
        let coordinates: Vec<_> = rows.flat_map(|row| leaves(written, &row.normal, &mut is_output)).collect();
        let parts = coordinates.into_iter().map(|i| Self::at(written, i));
        parts.chain(outputs.into_iter().map(Self::Output)).collect()
    }

    /// The variables, the inputs and the time that a written form depends on.
    pub fn behind(written: &Network, form: &Linear) -> impl Iterator<Item = Self> {
        leaves(written, form, &mut |_| false).into_iter().map(|i| Self::at(written, i))
    }

    /// The one at a coordinate that [`leaves`] gives.
    pub fn at(written: &Network, coordinate: usize) -> Self {
        match coordinate.checked_sub(written.input(0)) {
            None => Self::Variable(coordinate),
            Some(k) if k < written.inputs.len() => Self::Input(k),
            Some(_) => Self::Time,
        }
    }

    /// Up to `most` of some quantities, in their order. The tested ones are preferred, then those that change
    /// along a run, and then those that are not zero.
    pub fn most_telling(
        among: impl Iterator<Item = Self>,
        tested: &BTreeSet<Self>,
        samples: &[Sample],
        most: usize,
    ) -> Vec<Self> {
        let mut chosen: Vec<_> = among.collect();
        if chosen.len() > most {
            chosen.sort_by_cached_key(|it| {
                let first = it.value(&samples[0]);
                let is_constant = samples.iter().all(|sample| it.value(sample) == first);
                (!tested.contains(it), is_constant, is_constant && first == 0.0)
            });
            chosen.truncate(most);
            chosen.sort();
        }
        chosen
    }
}

/// A size that suits the values of a written form.
pub(super) fn unit_of(written: &Network, units: &Units, form: &Linear) -> Rational {
    units.of_form(&form.split_at(written.variables.len()).0)
}
