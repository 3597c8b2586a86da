//! A numbering of coordinates that does not depend on how many there are of each kind.
//!
//! A network numbers its coordinates in blocks, which move whenever a variable is added. So a reader that is
//! still adding some interleaves the kinds, and renumbers the network when it is complete.

use super::{Formula, Network, Term};
use crate::linear::{Affine, Constraint, Linear};

/// What a coordinate stands for. In the interleaved numbering, the `i`-th of each kind are `4i` to `4i + 3`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coordinate {
    Variable(usize),
    Primed(usize),
    Input(usize),
    Term(usize),
}

impl Coordinate {
    /// Decodes an interleaved index.
    pub fn of(index: usize) -> Self {
        [Self::Variable, Self::Primed, Self::Input, Self::Term][index % 4](index / 4)
    }

    /// The interleaved index.
    pub fn index(self) -> usize {
        match self {
            Self::Variable(i) => 4 * i,
            Self::Primed(i) => 4 * i + 1,
            Self::Input(i) => 4 * i + 2,
            Self::Term(i) => 4 * i + 3,
        }
    }

    /// The affine form that is just this coordinate, in the interleaved numbering.
    pub fn form(self) -> Affine {
        Linear::unit(self.index()).into()
    }

    /// The coordinates that a form in the interleaved numbering mentions.
    pub fn all(form: &Linear) -> impl Iterator<Item = Self> + '_ {
        form.support().map(Self::of)
    }
}

impl Term {
    /// The term with each form replaced.
    pub fn map_forms(&self, replace: impl Fn(&Affine) -> Affine) -> Self {
        match self {
            Self::Time => Self::Time,
            Self::Max(forms) => Self::Max(forms.iter().map(replace).collect()),
            Self::Conditional { condition, then, otherwise } => Self::Conditional {
                condition: condition
                    .map_constraints(|row| Constraint::new(replace(&row.form()), row.relation)),
                then: replace(then),
                otherwise: replace(otherwise),
            },
            Self::Product(left, right) => Self::Product(replace(left), replace(right)),
            Self::Function(function, argument) => Self::Function(function.clone(), replace(argument)),
        }
    }

    /// The linear part of each form and comparison in the term.
    pub fn forms(&self) -> Vec<&Linear> {
        match self {
            Self::Time => Vec::new(),
            Self::Max(forms) => forms.iter().map(|form| &form.linear).collect(),
            Self::Conditional { condition, then, otherwise } => {
                let tested = condition.constraints().into_iter().map(|row| &row.normal);
                tested.chain([&then.linear, &otherwise.linear]).collect()
            }
            Self::Product(left, right) => vec![&left.linear, &right.linear],
            Self::Function(_, argument) => vec![&argument.linear],
        }
    }
}

impl Network {
    /// What a coordinate of a network in blocks stands for.
    pub fn coordinate(&self, index: usize) -> Coordinate {
        Self::decode(self.variables.len(), self.inputs.len(), index)
    }

    fn decode(variables: usize, inputs: usize, index: usize) -> Coordinate {
        match index {
            _ if index < variables => Coordinate::Variable(index),
            _ if index < 2 * variables => Coordinate::Primed(index - variables),
            _ if index < 2 * variables + inputs => Coordinate::Input(index - 2 * variables),
            _ => Coordinate::Term(index - 2 * variables - inputs),
        }
    }

    /// Renumbers the network from blocks to the interleaved numbering.
    pub fn interleave(&mut self) {
        let variables = self.variables.len();
        let inputs = self.inputs.len();
        self.map_forms(|form| form.rename(|i| Self::decode(variables, inputs, i).index()));
    }

    /// Renumbers the network from the interleaved numbering to blocks.
    pub fn deinterleave(&mut self) {
        let starts = [0, self.primed(0), self.input(0), self.term(0)];
        self.map_forms(|form| form.rename(|i| starts[i % 4] + i / 4));
    }

    /// Replaces each form of the network, those of its constraints included.
    pub fn map_forms(&mut self, replace: impl Fn(&Affine) -> Affine) {
        self.map_constraints(|row| Constraint::new(replace(&row.form()), row.relation));
        self.outputs.iter_mut().for_each(|output| output.value = replace(&output.value));
        self.notation.terms.iter_mut().for_each(|term| *term = term.map_forms(&replace));
    }

    /// Replaces each constraint outside the terms. Those that become trivially true are dropped.
    pub fn map_constraints(&mut self, replace: impl Fn(&Constraint) -> Constraint) {
        let rows = |rows: &mut Vec<Constraint>| {
            *rows = rows.iter().map(&replace).filter(|row| row.truth() != Some(true)).collect();
        };
        self.automata.iter_mut().flat_map(|it| &mut it.locations).for_each(|it| rows(&mut it.flow));
        self.automata.iter_mut().flat_map(|it| it.transitions_mut()).for_each(|it| rows(&mut it.reset));
        self.notation.tasks.iter_mut().for_each(|task| rows(&mut task.reset));
        self.formulas_mut().for_each(|formula| *formula = formula.map_constraints(&replace));
    }

    /// Each invariant, guard and bad set, and the initial set.
    pub fn formulas_mut(&mut self) -> impl Iterator<Item = &mut Formula> {
        let locations = self.automata.iter_mut().flat_map(|automaton| &mut automaton.locations);
        let conditions = locations.flat_map(|location| {
            location.transitions.iter_mut().map(|jump| &mut jump.guard).chain([&mut location.invariant])
        });
        conditions
            .chain(self.properties.iter_mut().map(|property| &mut property.bad))
            .chain([&mut self.initial])
    }
}
