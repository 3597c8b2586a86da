//! The network as the user wrote it, which is kept beside the lowered one for output, since its names are those that
//! the user knows. The floats here serve only that output.

use super::{Formula, LocationId, Network, Term};
use crate::linear::{Affine, Linear, Relation};

impl Network {
    /// The network as the user wrote it. Its variables, inputs, labels and automata are the first ones of this
    /// network, and its locations and properties have the same indices. It is in the model's own units.
    pub fn written(&self) -> &Self {
        self.written.as_deref().unwrap_or(self)
    }

    /// The coordinate of a term, which follows those of the inputs.
    pub fn term(&self, term: usize) -> usize {
        self.input(self.inputs.len()) + term
    }

    /// The part of a vector of locations that the user knows of.
    pub fn shown<'a>(&self, locations: &'a [LocationId]) -> &'a [LocationId] {
        &locations[..locations.len().min(self.written().automata.len())]
    }

    /// Whether a step between two vectors of locations that keeps the state is one of the crossings that may
    /// accumulate.
    pub fn is_crossing(&self, source: &[LocationId], target: &[LocationId]) -> bool {
        self.may_chatter && source != target && self.shown(source) == self.shown(target)
    }

    /// Whether a form mentions only variables that are declared to keep their values during every wait.
    pub fn is_at_rest(&self, form: &Linear) -> bool {
        form.support().all(|i| self.written().notation.discrete.contains(&i))
    }

    /// For a written network: the value of each coordinate at one instant, roughly. Primed ones are zero. What
    /// follows the network's own values in `state` and `inputs` is ignored.
    pub fn valuation(&self, time: f64, state: &[f64], inputs: &[f64]) -> Valuation {
        let mut values = state[..self.variables.len()].to_vec();
        values.resize(self.input(0), 0.0);
        values.extend(&inputs[..self.inputs.len()]);
        let mut valuation = Valuation(values);
        for term in &self.notation.terms {
            let value = match term {
                Term::Time => time,
                Term::Max(forms) => forms.iter().map(|form| valuation.of(form)).fold(f64::MIN, f64::max),
                Term::Conditional { condition, then, otherwise } => {
                    valuation.of(if valuation.satisfies(condition, &[]) { then } else { otherwise })
                }
                Term::Product(left, right) => valuation.of(left) * valuation.of(right),
                Term::Function(function, argument) => function.roughly(valuation.of(argument)),
            };
            valuation.0.push(value);
        }
        valuation
    }
}

/// A float for each coordinate of a written network.
#[derive(Clone, Debug)]
pub struct Valuation(Vec<f64>);

impl Valuation {
    pub fn of(&self, form: &Affine) -> f64 {
        form.linear.evaluate_f64(&self.0) + form.constant.to_f64()
    }

    /// By how much a formula fails: a sum for a conjunction, and the least term for a disjunction. It is zero
    /// on the closure of the formula.
    pub fn shortfall(&self, formula: &Formula, locations: &[LocationId]) -> f64 {
        let of = |part| self.shortfall(part, locations);
        match formula {
            Formula::Holds(row) if row.relation == Relation::Eq => self.of(&row.form()).abs(),
            Formula::Holds(row) => self.of(&row.form()).max(0.0),
            Formula::Curved(_) => unreachable!("a written comparison has terms in place of a quadric"),
            Formula::At { .. } if self.satisfies(formula, locations) => 0.0,
            Formula::At { .. } => f64::INFINITY,
            Formula::All(parts) => parts.iter().map(of).sum(),
            Formula::Any(parts) => parts.iter().map(of).fold(f64::INFINITY, f64::min),
        }
    }

    /// The atoms of a case of the formula that holds, or else of the one that comes nearest.
    pub fn nearest_case<'a>(&self, formula: &'a Formula, locations: &[LocationId]) -> Vec<&'a Formula> {
        match formula {
            Formula::All(parts) => parts.iter().flat_map(|part| self.nearest_case(part, locations)).collect(),
            Formula::Any(parts) => {
                let holding = parts.iter().find(|part| self.satisfies(part, locations));
                let gaps = parts.iter().map(|part| (self.shortfall(part, locations), part));
                let nearest = holding.or_else(|| Some(gaps.min_by(|a, b| a.0.total_cmp(&b.0))?.1));
                nearest.map(|part| self.nearest_case(part, locations)).unwrap_or_default()
            }
            atom => vec![atom],
        }
    }

    /// Whether a formula holds, as far as floats can tell.
    pub fn satisfies(&self, formula: &Formula, locations: &[LocationId]) -> bool {
        match formula {
            Formula::Holds(row) => match (self.of(&row.form()), row.relation) {
                (value, Relation::Lt) => value < 0.0,
                (value, Relation::Le) => value <= 0.0,
                (value, Relation::Eq) => value == 0.0,
            },
            Formula::Curved(_) => unreachable!("a written comparison has terms in place of a quadric"),
            Formula::At { automaton, location, is } => (locations[*automaton] == *location) == *is,
            Formula::All(parts) => parts.iter().all(|part| self.satisfies(part, locations)),
            Formula::Any(parts) => parts.iter().any(|part| self.satisfies(part, locations)),
        }
    }
}
