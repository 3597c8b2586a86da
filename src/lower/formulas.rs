//! Removes the terms from invariants, guards, properties and the initial set, by distinguishing their cases.
//!
//! The result is convex wherever the comparison plainly is: `abs(x) <= 1` becomes `x <= 1 and -x <= 1`. A comparison that has
//! only products left becomes a quadric.

use super::lowering::{Lowering, Refusal, terms_of};
use crate::limits::TooLarge;
use crate::linear::{Affine, Constraint, Relation};
use crate::model::{Coordinate, Formula, Term};

/// The most terms that are taken apart one within the other. The recursion is this deep.
const MAX_DEPTH: usize = 400;

impl Lowering {
    pub fn expand_formulas(&mut self) -> Result<(), Refusal> {
        for automaton in 0..self.network.automata.len() {
            for index in 0..self.network.automata[automaton].locations.len() {
                let place = self.place(automaton, index);
                let mut location = self.network.automata[automaton].locations[index].clone();
                let guards = location.transitions.iter_mut().map(|jump| &mut jump.guard);
                for formula in guards.chain([&mut location.invariant]) {
                    *formula = self.expanded(formula, 0).map_err(|it| Refusal::from(it).within(&place))?;
                }
                self.network.automata[automaton].locations[index] = location;
            }
        }
        for (index, property) in self.network.properties.clone().iter().enumerate() {
            let place = |it| Refusal::from(it).within(&format!("the property `{}`", property.name));
            self.network.properties[index].bad = self.expanded(&property.bad, 0).map_err(place)?;
        }
        let initial = std::mem::take(&mut self.network.initial);
        self.network.initial = self.expanded(&initial, 0).map_err(|it| Refusal::from(it).within("`init`"))?;
        Ok(())
    }

    fn expanded(&mut self, formula: &Formula, depth: usize) -> Result<Formula, TooLarge> {
        if depth > MAX_DEPTH {
            return Err(TooLarge { what: "a comparison", limit: MAX_DEPTH, unit: "levels of cases" });
        }
        let mut each = |parts: &[Formula]| {
            parts.iter().map(|it| self.expanded(it, depth + 1)).collect::<Result<Vec<_>, _>>()
        };
        match formula {
            Formula::All(parts) => each(parts).map(Formula::all),
            Formula::Any(parts) => each(parts).map(Formula::any),
            Formula::Holds(row) => match terms_of(&row.normal)
                .filter(|&it| !self.network.notation.terms[it].is_nonlinear())
                .last()
            {
                Some(term) => {
                    let cases = self.by_cases(row, term);
                    self.charge(cases.constraints())?;
                    self.expanded(&cases, depth + 1)
                }
                None if terms_of(&row.normal).next().is_none() => Ok(formula.clone()),
                None => {
                    let too_high = TooLarge { what: "the degree of a comparison", limit: 2, unit: "factors" };
                    let quadric =
                        Formula::quadratic(self.quadratic(&row.form()).ok_or(too_high)?, row.relation);
                    self.charge(quadric.constraints()).map(|()| quadric)
                }
            },
            Formula::At { .. } | Formula::Curved(_) => Ok(formula.clone()),
        }
    }

    /// A formula that holds exactly where `row` does, and has the operands of `term` in its place.
    fn by_cases(&self, row: &Constraint, term: usize) -> Formula {
        let coordinate = Coordinate::Term(term).index();
        let with = |row: &Constraint, value: &Affine| {
            Formula::holds(row.substitute(|i| (i == coordinate).then_some(value)))
        };
        match &self.network.notation.terms[term] {
            Term::Time => unreachable!("`time` has become a clock"),
            Term::Product(..) | Term::Function(..) => unreachable!("a nonlinear term has no cases"),
            Term::Conditional { condition, then, otherwise } => Formula::any([
                Formula::all([condition.clone(), with(row, then)]),
                Formula::all([condition.negated(), with(row, otherwise)]),
            ]),
            // A maximum is below a bound if all its operands are, and above one if any of them is.
            Term::Max(operands) => {
                let side = |side: Constraint| {
                    let cases = operands.iter().map(|operand| with(&side, operand));
                    match side.normal.coefficient(coordinate).is_positive() {
                        true => Formula::all(cases),
                        false => Formula::any(cases),
                    }
                };
                match row.relation {
                    Relation::Eq => Formula::all(row.inequalities().map(side)),
                    _ => side(row.clone()),
                }
            }
        }
    }
}
