//! Chooses the units in which a model is analysed, so that its numbers are near one.
//!
//! The method is the scaling of Curtis and Reid (1972). Each constraint of the network asks that its terms,
//! the constant included, be equally large. In the logarithms of the units that is a linear least-squares
//! problem, which conjugate gradients solve. A change of the model's own units only shifts the solution, so
//! the rescaled model does not depend on them. Any result is sound.

use rustc_hash::FxHashMap;

use crate::linear::Constraint;
use crate::model::{Formula, Network, Scale, Units};
use crate::number::Rational;

/// A model keeps its own units if none would change by more than this many powers of ten.
const BALANCED: f64 = 3.5;
/// The weight of a derivative beside the other terms of its equation. It is small because the terms of a fast
/// variable's equation cancel, and so say more about each other than about the derivative.
const DERIVATIVE_WEIGHT: f64 = 1.0 / 16.0;
/// A term that misses the others by more than this many powers of ten counts less in the next round, as in
/// Huber's estimator. It may stand for "no limit", or be a rounding error of the program that wrote the model.
const OUTLIER: f64 = 1.0;
const ROUNDS: usize = 4;
/// One round visits about this many terms, in at least [`FEWEST_ITERATIONS`] iterations.
const VISITS: usize = 2_000_000;
const FEWEST_ITERATIONS: usize = 8;
/// A row with more terms is represented by an even sample of about this many.
const MAX_TERMS: usize = 32;
/// Exponents are rounded up from this fraction. It is not a half, which simple models hit exactly, so that
/// the noise of the floats would decide.
const ROUNDING: f64 = 0.5137;

/// The units that balance a network, or its own if they nearly do.
pub fn balancing_units(network: &Network) -> Units {
    // The enclosures of a nonlinear flow do not depend on the units.
    if network.is_nonlinear() {
        return Units::default();
    }
    let exponents = Fit::of(network).solve();
    if exponents.iter().all(|exponent| exponent.abs() <= BALANCED) {
        return Units::default();
    }
    let mut scales = exponents.iter().map(|exponent| Scale::new((exponent + 1.0 - ROUNDING).floor() as i32));
    Units {
        variables: scales.by_ref().take(network.variables.len()).collect(),
        inputs: scales.by_ref().take(network.inputs.len()).collect(),
        time: scales.next().unwrap_or_default(),
    }
}

/// What a term of a constraint multiplies. The unknowns are the exponents of the units: those of the
/// variables, then those of the inputs, and last that of time.
#[derive(Clone, Copy)]
enum Quantity {
    One,
    Value(usize),
    Derivative(usize),
}

struct Term {
    quantity: Quantity,
    /// The decimal logarithm of the coefficient's magnitude.
    size: f64,
    /// How often the network has its row.
    count: f64,
    weight: f64,
}

impl Term {
    fn new(quantity: Quantity, coefficient: &Rational, count: f64) -> Self {
        let mut term = Self { quantity, size: logarithm(coefficient), count, weight: 0.0 };
        term.weigh(0.0);
        term
    }

    /// Sets the weight, given by how much the term misses the others of its row.
    fn weigh(&mut self, miss: f64) {
        let full = if matches!(self.quantity, Quantity::Derivative(_)) { DERIVATIVE_WEIGHT } else { 1.0 };
        self.weight = self.count * full * OUTLIER / miss.abs().max(OUTLIER);
    }

    /// The exponent of the quantity's unit.
    fn unit(&self, exponents: &[f64]) -> f64 {
        match self.quantity {
            Quantity::One => 0.0,
            Quantity::Value(i) => exponents[i],
            Quantity::Derivative(i) => exponents[i] - exponents[exponents.len() - 1],
        }
    }
}

/// The decimal logarithm of a magnitude that is not zero. Beyond the range of doubles, it is that of the end.
fn logarithm(value: &Rational) -> f64 {
    value.to_f64().abs().clamp(f64::MIN_POSITIVE, f64::MAX).log10()
}

/// The weighted mean of a value over the terms of a row.
fn mean(row: &[Term], value: impl Fn(&Term) -> f64) -> f64 {
    let total: f64 = row.iter().map(|term| term.weight).sum();
    row.iter().map(|term| term.weight * value(term)).sum::<f64>() / total
}

/// Each distinct row with its count, in the order of their first occurrences.
fn counted<'a>(rows: impl Iterator<Item = &'a Constraint>) -> Vec<(&'a Constraint, f64)> {
    let mut places = FxHashMap::default();
    let mut counted = Vec::new();
    for row in rows {
        let place = *places.entry(row).or_insert(counted.len());
        counted.extend((place == counted.len()).then_some((row, 0.0)));
        counted[place].1 += 1.0;
    }
    counted
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The problem of minimising `Σ weight·(size + unit − the mean of that in the row)²` over all terms.
struct Fit {
    variables: usize,
    unknowns: usize,
    rows: Vec<Vec<Term>>,
}

impl Fit {
    fn of(network: &Network) -> Self {
        let variables = network.variables.len();
        let mut fit = Self { variables, unknowns: variables + network.inputs.len() + 1, rows: Vec::new() };
        let sets = (network.locations().map(|location| &location.invariant))
            .chain(network.transitions().map(|transition| &transition.guard))
            .chain(network.properties.iter().map(|property| &property.bad))
            .chain([&network.initial]);
        let resets = network.transitions().flat_map(|transition| &transition.reset);
        for (row, count) in counted(sets.flat_map(Formula::constraints).chain(resets)) {
            fit.add(row, count, Quantity::Value);
        }
        for (row, count) in counted(network.locations().flat_map(|location| &location.flow)) {
            fit.add(row, count, Quantity::Derivative);
        }
        for (index, input) in network.inputs.iter().enumerate() {
            for end in input.low.iter().chain(&input.high).filter(|end| !end.is_zero()) {
                let value = Term::new(Quantity::Value(variables + index), &Rational::ONE, 1.0);
                fit.rows.push(vec![value, Term::new(Quantity::One, end, 1.0)]);
            }
        }
        fit
    }

    /// Adds a constraint `count` times, in which `primed` says what the primed coordinate of a variable stands for.
    fn add(&mut self, row: &Constraint, count: f64, primed: fn(usize) -> Quantity) {
        let n = self.variables;
        let terms = row.normal.terms();
        let constant = Some(&row.bound).filter(|bound| !bound.is_zero());
        if terms.len() + usize::from(constant.is_some()) < 2 {
            return;
        }
        // The sample starts elsewhere in each row, so that no variable is left out of all of them.
        let stride = terms.len().div_ceil(MAX_TERMS);
        let first = self.rows.len() % stride;
        let term = |(at, (i, coefficient)): (usize, &(usize, Rational))| {
            let quantity = match *i {
                i if i < n => (at % stride == first).then_some(Quantity::Value(i))?,
                i if i < 2 * n => primed(i - n),
                i => Quantity::Value(i - n),
            };
            Some(Term::new(quantity, coefficient, count))
        };
        let constant = constant.map(|bound| Term::new(Quantity::One, bound, count));
        self.rows.push(terms.iter().enumerate().filter_map(term).chain(constant).collect());
    }

    /// Half the gradient of the sum of squares, if each term has the given value in place of `size + unit`.
    fn gradient(&self, value: impl Fn(&Term) -> f64) -> Vec<f64> {
        let mut gradient = vec![0.0; self.unknowns];
        for row in &self.rows {
            let mean = mean(row, &value);
            for term in row {
                let pull = term.weight * (value(term) - mean);
                match term.quantity {
                    Quantity::One => {}
                    Quantity::Value(i) => gradient[i] += pull,
                    Quantity::Derivative(i) => {
                        gradient[i] += pull;
                        gradient[self.unknowns - 1] -= pull;
                    }
                }
            }
        }
        gradient
    }

    /// For each unknown, the sum of the weights of its terms. It stands in for the diagonal of the Hessian.
    fn stiffness(&self) -> Vec<f64> {
        let mut stiffness = vec![f64::MIN_POSITIVE; self.unknowns];
        for term in self.rows.iter().flatten() {
            match term.quantity {
                Quantity::One => {}
                Quantity::Value(i) => stiffness[i] += term.weight,
                Quantity::Derivative(i) => {
                    stiffness[i] += term.weight;
                    stiffness[self.unknowns - 1] += term.weight;
                }
            }
        }
        stiffness
    }

    /// Moves the exponents to the minimum, by conjugate gradients with a diagonal preconditioner. An exponent
    /// that no constraint bears on stays as it is.
    fn descend(&self, exponents: &mut [f64]) {
        let terms: usize = self.rows.iter().map(Vec::len).sum();
        let stiffness = self.stiffness();
        let mut gradient = self.gradient(|term| term.size + term.unit(exponents));
        let mut direction = vec![0.0; self.unknowns];
        let mut previous = f64::INFINITY;
        for _ in 0..(VISITS / terms.max(1)).max(FEWEST_ITERATIONS) {
            let steepest: Vec<_> = gradient.iter().zip(&stiffness).map(|(slope, own)| slope / own).collect();
            if steepest.iter().all(|move_| move_.abs() < 1e-6) {
                return;
            }
            let slope = dot(&gradient, &steepest);
            direction.iter_mut().zip(&steepest).for_each(|(old, new)| *old = *old * slope / previous - new);
            previous = slope;
            let change = self.gradient(|term| term.unit(&direction));
            let length = slope / dot(&direction, &change);
            if !length.is_finite() {
                return;
            }
            exponents.iter_mut().zip(&direction).for_each(|(exponent, step)| *exponent += length * step);
            gradient.iter_mut().zip(&change).for_each(|(slope, step)| *slope += length * step);
        }
    }

    /// The exponents, by iteratively reweighted least squares.
    fn solve(mut self) -> Vec<f64> {
        let mut exponents = vec![0.0; self.unknowns];
        for _ in 0..ROUNDS {
            self.descend(&mut exponents);
            for row in &mut self.rows {
                let size = |term: &Term| term.size + term.unit(&exponents);
                let mean = mean(row, size);
                row.iter_mut().for_each(|term| term.weigh(size(term) - mean));
            }
        }
        exponents
    }
}
