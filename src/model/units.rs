//! A change of units, which gives a network with the same runs and other numbers.
//!
//! The searches and the checker compute in floats, and do best where a model's numbers are near one. So they
//! work on a *rescaled* network, whose variables, inputs and time each count multiples of a unit of their
//! own. The quantities of the model as it was read are the *stated* ones. The change is exact, and any units
//! are sound: `docs/proofs.md` has the argument. Verdicts rest on this code, so it is trusted.

use super::{Choice, Coordinate, Formula, Network};
use crate::linear::{Affine, Constraint, Linear};
use crate::number::Rational;

/// No exponent of a unit is larger than this in magnitude, so that each unit is a double too.
pub const MAX_EXPONENT: i32 = 300;

/// A power of ten. A stated value is the rescaled one times its unit, so a short decimal stays short.
#[derive(Clone, Debug, PartialEq)]
pub struct Scale {
    exponent: i32,
    value: Rational,
}

static ONE: Scale = Scale { exponent: 0, value: Rational::ONE };

impl Scale {
    /// `10^exponent`, with the exponent first moved into `±MAX_EXPONENT`.
    pub fn new(exponent: i32) -> Self {
        let exponent = exponent.clamp(-MAX_EXPONENT, MAX_EXPONENT);
        let ten = if exponent < 0 { Rational::new(1, 10) } else { Rational::from(10) };
        Self { exponent, value: (0..exponent.abs()).fold(Rational::ONE, |power, _| power * &ten) }
    }

    pub fn exponent(&self) -> i32 {
        self.exponent
    }

    /// The stated value of a rescaled float. A negative power of ten is no double, so it divides instead.
    fn stated(&self, value: f64) -> f64 {
        let power = 10f64.powi(self.exponent.abs());
        if self.exponent < 0 { value / power } else { value * power }
    }
}

impl Default for Scale {
    fn default() -> Self {
        ONE.clone()
    }
}

/// The unit of each variable, of each input and of time. The default changes nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Units {
    /// Either empty, or one for each of the model's variables.
    pub variables: Vec<Scale>,
    /// A missing one is one.
    pub inputs: Vec<Scale>,
    pub time: Scale,
}

impl Units {
    /// Whether every unit is one.
    pub fn are_stated(&self) -> bool {
        self.variables.iter().chain(&self.inputs).chain([&self.time]).all(|unit| unit.exponent == 0)
    }

    /// The unit of a variable. The clock of a horizon follows the model's own, and has the unit of time.
    pub fn variable(&self, variable: usize) -> &Rational {
        &self.variables.get(variable).unwrap_or(&self.time).value
    }

    fn input(&self, input: usize) -> &Rational {
        &self.inputs.get(input).unwrap_or(&ONE).value
    }

    pub fn time(&self) -> &Rational {
        &self.time.value
    }

    /// The size that suits the values of a form of the stated variables: its largest rescaled coefficient. It
    /// is one if every unit is.
    pub fn of_form(&self, form: &Linear) -> Rational {
        let sizes = form.terms().iter().map(|(i, c)| c.abs() * self.variable(*i));
        sizes.max().filter(|_| !self.are_stated()).unwrap_or(Rational::ONE)
    }

    /// The unit of a choice of a reset.
    pub fn of_reset(&self, choice: Choice) -> Rational {
        match choice {
            Choice::Primed(variable) => self.variable(variable).clone(),
            Choice::Input(input) => self.input(input).clone(),
            Choice::Term(_) => Rational::ONE,
        }
    }

    /// The unit of a choice of a flow.
    pub fn of_flow(&self, choice: Choice) -> Rational {
        match choice {
            Choice::Primed(variable) => self.variable(variable) / self.time(),
            Choice::Input(input) => self.input(input).clone(),
            Choice::Term(_) => Rational::ONE,
        }
    }

    /// The form of the rescaled variables that has the same values as a form of the stated ones.
    pub fn rescaled_form(&self, form: &Linear) -> Linear {
        form.terms().iter().map(|(i, c)| (*i, c * self.variable(*i))).collect()
    }

    /// The same constraint on the rescaled variables, with a largest coefficient of magnitude one. If every
    /// unit is one, it stays as it is.
    pub fn rescaled_constraint(&self, row: &Constraint) -> Constraint {
        if self.are_stated() { row.clone() } else { self.rescaled_atom(row) }
    }

    fn rescaled_atom(&self, row: &Constraint) -> Constraint {
        normalised(Constraint { normal: self.rescaled_form(&row.normal), ..row.clone() }, |_| false)
    }

    /// The same set of states, in the rescaled variables.
    pub fn rescaled_formula(&self, formula: &Formula) -> Formula {
        if self.are_stated() { formula.clone() } else { self.rescaled_atoms(formula) }
    }

    /// The formula keeps its shape, so its cases keep their order.
    fn rescaled_atoms(&self, formula: &Formula) -> Formula {
        let each = |parts: &[Formula]| parts.iter().map(|part| self.rescaled_atoms(part)).collect();
        match formula {
            Formula::Holds(row) => Formula::Holds(self.rescaled_atom(row)),
            Formula::Curved(curved) => {
                let rescaled =
                    |form: &Affine| Affine { linear: self.rescaled_form(&form.linear), ..form.clone() };
                Formula::quadratic(curved.quadric.function(rescaled), curved.quadric.relation)
            }
            Formula::At { .. } => formula.clone(),
            Formula::All(parts) => Formula::All(each(parts)),
            Formula::Any(parts) => Formula::Any(each(parts)),
        }
    }

    /// The same constraint on the stated variables. Its first coefficient stays as it is.
    pub fn stated_constraint(&self, row: &Constraint) -> Constraint {
        let Some(first) = row.normal.support().next() else { return row.clone() };
        let factor = self.variable(first);
        let terms = row.normal.terms().iter().map(|(i, c)| (*i, c * factor / self.variable(*i)));
        Constraint { normal: terms.collect(), relation: row.relation, bound: &row.bound * factor }
    }

    /// The stated values of a rescaled state, approximately.
    pub fn stated_state(&self, state: &[f64]) -> Vec<f64> {
        state
            .iter()
            .enumerate()
            .map(|(i, value)| self.variables.get(i).unwrap_or(&self.time).stated(*value))
            .collect()
    }

    /// The stated value of a rescaled input, approximately.
    pub fn stated_input(&self, input: usize, value: f64) -> f64 {
        self.inputs.get(input).unwrap_or(&ONE).stated(value)
    }

    /// The stated value of a rescaled time, approximately.
    pub fn stated_time(&self, time: f64) -> f64 {
        self.time.stated(time)
    }

    /// The network in these units. Nothing is added, dropped or reordered.
    pub(super) fn rescaled_network(&self, stated: &Network) -> Network {
        let n = stated.variables.len();
        // A term keeps its value, so its operands keep theirs.
        let rescaled = |form: &Linear, of_choice: fn(&Self, Choice) -> Rational| -> Linear {
            let unit = |i: usize| match stated.coordinate(i) {
                Coordinate::Variable(variable) => self.variable(variable).clone(),
                _ => of_choice(self, Choice::at(stated, i)),
            };
            form.terms().iter().map(|(i, c)| (*i, c * unit(*i))).collect()
        };
        let relation = |row: &mut Constraint, of_choice| {
            let normal = rescaled(&row.normal, of_choice);
            *row = normalised(Constraint { normal, ..row.clone() }, |i| (n..2 * n).contains(&i));
        };
        let mut network = stated.clone();
        for location in network.automata.iter_mut().flat_map(|automaton| &mut automaton.locations) {
            location.invariant = self.rescaled_atoms(&location.invariant);
            location.flow.iter_mut().for_each(|row| relation(row, Self::of_flow));
            for transition in &mut location.transitions {
                transition.guard = self.rescaled_atoms(&transition.guard);
                transition.reset.iter_mut().for_each(|row| relation(row, Self::of_reset));
            }
        }
        for term in &mut network.notation.terms {
            *term = term
                .map_forms(|form| Affine { linear: rescaled(&form.linear, Self::of_reset), ..form.clone() });
        }
        for (index, input) in network.inputs.iter_mut().enumerate() {
            input.low.iter_mut().chain(&mut input.high).for_each(|end| *end = &*end / self.input(index));
        }
        for output in &mut network.outputs {
            output.value.linear = self.rescaled_form(&output.value.linear);
        }
        for property in &mut network.properties {
            property.bad = self.rescaled_atoms(&property.bad);
        }
        network.initial = self.rescaled_atoms(&network.initial);
        network
    }
}

/// The positive multiple of a constraint in which the first primed coordinate, or else the one with the
/// largest coefficient, has a coefficient of magnitude one.
fn normalised(row: Constraint, is_primed: impl Fn(usize) -> bool) -> Constraint {
    let terms = row.normal.terms();
    let primed = terms.iter().find(|(i, _)| is_primed(*i)).map(|(_, c)| c.abs());
    let Some(pivot) = primed.or_else(|| terms.iter().map(|(_, c)| c.abs()).max()) else { return row };
    let factor = pivot.recip();
    Constraint { normal: row.normal.scale(&factor), relation: row.relation, bound: &row.bound * factor }
}
