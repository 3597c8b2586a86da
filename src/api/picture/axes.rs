//! What a picture can have on its axes, and which of them say most about a model.

use crate::api::{Error, Quantity, Sample};
use crate::linear::{Affine, Linear};
use crate::model::{Formula, Network};
use crate::number::Rational;
use crate::source::composed_name;

/// So many variables, and so many outputs and inputs, are offered before the other variables.
const LEADING_VARIABLES: usize = 4;
const LEADING_SIGNALS: usize = 2;

/// A variable, an output, an input or the time, and a scale for it.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub name: String,
    pub quantity: Quantity,
    /// Over the variables, and then the time. `None` if the state does not determine it in that way, so that
    /// only runs can be drawn along it.
    pub form: Option<Affine>,
    /// The middle of the values that the runs take.
    pub centre: f64,
    /// A power of two near the width of those values.
    pub unit: f64,
}

impl Axis {
    pub fn value(&self, sample: &Sample) -> f64 {
        self.quantity.value(sample)
    }

    pub fn is_time(&self) -> bool {
        self.quantity == Quantity::Time
    }

    /// Takes its scale from some samples.
    pub fn fit<'a>(&mut self, samples: impl Iterator<Item = &'a Sample>) {
        let values = samples.map(|sample| self.value(sample)).filter(|value| value.abs() < 1e290);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
        let is_flat = high - low <= 1e-9 * high.abs() + 1e-200;
        self.unit = if is_flat { high.abs().max(1.0) } else { high - low }.log2().round().exp2();
        self.centre = (8.0 * (low + high) / self.unit).round() * self.unit / 16.0;
    }

    /// `(value − centre) / unit`, or zero if it has no form.
    pub fn scaled(&self) -> Affine {
        let Some(form) = &self.form else { return Affine::default() };
        let exact = |value| Rational::from_f64(value).unwrap_or(Rational::ONE);
        (form - &Affine::from(exact(self.centre))).scale(&exact(1.0 / self.unit))
    }

    pub fn unscaled(&self, value: f64) -> f64 {
        self.centre + value * self.unit
    }
}

/// The bad states of any property, with each location that they name replaced by its invariant.
pub(super) fn bad_values(network: &Network) -> Formula {
    let values = |atom: &Formula| match *atom {
        Formula::At { automaton, location, is: true } => {
            network.automata[automaton].locations[location.index()].invariant.clone()
        }
        Formula::At { .. } => Formula::TRUE,
        _ => atom.clone(),
    };
    Formula::any(network.properties.iter().map(|property| property.bad.map_atoms(&values)))
}

/// The time, and then the variables, the outputs and the inputs. Those that the properties test come first, and
/// then the first few of each kind. The number is that of the tested ones.
pub(super) fn ranked(network: &Network) -> (Vec<Axis>, usize) {
    let written = network.written();
    let form = |quantity| match quantity {
        Quantity::Time => Some(Linear::unit(network.variables.len()).into()),
        Quantity::Variable(i) => Some(Linear::unit(i).into()),
        Quantity::Output(j) => Some(written.outputs[j].value.clone())
            .filter(|value| value.linear.dimension() <= written.variables.len()),
        Quantity::Input(_) => None,
    };
    let mut tested = Quantity::tested_by(written, &bad_values(written));
    // The regions can be drawn only along the variables behind such an output.
    for (j, output) in written.outputs.iter().enumerate() {
        if form(Quantity::Output(j)).is_none() && tested.contains(&Quantity::Output(j)) {
            tested.extend(Quantity::behind(written, &output.value.linear));
        }
    }
    let rank = |quantity: &Quantity| match *quantity {
        _ if tested.contains(quantity) && form(*quantity).is_some() => 0,
        _ if tested.contains(quantity) => 1,
        Quantity::Variable(..LEADING_VARIABLES) => 1,
        Quantity::Output(..LEADING_SIGNALS) | Quantity::Input(..LEADING_SIGNALS) => 1,
        _ => 2,
    };
    let mut quantities: Vec<_> = Quantity::all(written).collect();
    quantities.sort_by_cached_key(rank);
    let count = quantities.partition_point(|quantity| rank(quantity) == 0);
    let is_taken = quantities.iter().any(|quantity| quantity.name(written) == "time");
    let axis = |quantity: Quantity| {
        let name = if quantity == Quantity::Time && is_taken { "(time)" } else { quantity.name(written) };
        Axis { name: name.to_owned(), quantity, form: form(quantity), centre: 0.0, unit: 1.0 }
    };
    ([Quantity::Time].into_iter().chain(quantities).map(axis).collect(), count)
}

/// The plane of two tested variables or of the only two, and else one variable against time. So it is too if
/// the properties test the time.
pub(super) fn usual(network: &Network, axes: &[Axis], tested: usize) -> [usize; 2] {
    let written = network.written();
    let place = |i: usize| axes.iter().position(|axis| axis.quantity == Quantity::Variable(i)).unwrap_or(0);
    let is_timed = Quantity::tested_by(written, &bad_values(written)).contains(&Quantity::Time);
    match (tested, written.variables.len()) {
        (_, 2) if !is_timed => [place(0), place(1)],
        (2.., _) if !is_timed => [1, 2],
        _ => [0, 1.min(axes.len() - 1)],
    }
}

pub(super) fn named(axes: &[Axis], name: &str) -> Result<usize, Error> {
    let name = composed_name(name);
    axes.iter().position(|axis| axis.name == name).ok_or_else(|| {
        let names: Vec<_> = axes.iter().take(12).map(|axis| &*axis.name).collect();
        let more = if axes.len() > names.len() { " and more" } else { "" };
        Error::input(format!("there is no axis `{name}`; the model has {}{more}", names.join(", ")))
    })
}
