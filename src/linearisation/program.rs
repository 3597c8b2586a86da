//! A flow or a reset as a list of operations on affine forms, with interval coefficients.
//!
//! A form's coordinates are the variables, then the *inputs*, and then the result of each operation. The inputs stand for
//! the free choices: one with a bounded range is an affine function of the state and of inputs from −1 to 1.

use std::ops::Range;

use super::chord::Unary;
use super::elementary::UNIT;
use crate::geometry::HPolyhedron;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Choice, Term, Update};
use crate::number::Interval;
use crate::periodic::parallelotope;

/// Added to the coordinate of a term that has not been compiled yet.
const PENDING: usize = 1 << 30;

/// An affine function whose coefficients are enclosed.
#[derive(Clone, Debug)]
pub struct Form {
    pub terms: Vec<(usize, Interval)>,
    pub constant: Interval,
}

impl Form {
    /// The same function, with the same coordinates.
    pub fn new(form: &Affine) -> Self {
        let terms = form.linear.terms().iter().map(|(i, c)| (*i, c.enclosure())).collect();
        Self { terms, constant: form.constant.enclosure() }
    }

    /// Its values, where each coordinate has a range.
    pub fn over(&self, ranges: &[Interval]) -> Interval {
        self.terms.iter().fold(self.constant, |sum, &(i, c)| sum + c * ranges[i])
    }
}

#[derive(Debug)]
pub struct Operation {
    /// `None` for a product.
    pub function: Option<Unary>,
    /// Indices into [`Program::arguments`]: two for a product, and otherwise one.
    pub arguments: Range<usize>,
    /// The index in the network of the term that it is a part of.
    pub term: usize,
}

impl Operation {
    pub fn is_root(&self) -> bool {
        matches!(&self.function, Some(Unary::Smooth(function)) if function.is_root())
    }
}

#[derive(Debug)]
pub struct Argument {
    pub form: Form,
    /// Its range within the mode's domain.
    pub allowed: Interval,
    /// For the argument of a root that mentions only variables: that it is not negative, and its derivative.
    pub root: Option<(Constraint, Form)>,
}

#[derive(Debug)]
pub struct Program {
    pub(super) variables: usize,
    /// The range of each input.
    pub(super) inputs: Vec<Interval>,
    pub(super) operations: Vec<Operation>,
    pub(super) arguments: Vec<Argument>,
    /// The derivative or the new value of each variable.
    pub(super) values: Vec<Form>,
    /// The value of each choice of the update, in these coordinates.
    choices: Vec<Affine>,
}

impl Program {
    /// The free choices satisfy `rows`, and the states satisfy `domain`. A variable for which the update has no value
    /// keeps its own.
    pub fn new(update: &Update, variables: usize, rows: &[Constraint], domain: &[Constraint]) -> Self {
        let (inputs, choices) = free_choices(update, variables, rows);
        let mut program = Self {
            variables,
            inputs,
            operations: Vec::new(),
            arguments: Vec::new(),
            values: Vec::new(),
            choices,
        };
        let first_term = variables + update.free_choices();
        let mut exact = Vec::new();
        for (index, term) in update.terms.iter().enumerate() {
            let Choice::Term(number) = update.choices[update.free_choices() + index] else {
                unreachable!("the last choices are the terms")
            };
            let value = program.compile(&term.map_forms(|form| program.exact(form)), number, &mut exact);
            // A choice that is bounded by terms, and that no term reads, refers to them by their old coordinates.
            let pending = PENDING + first_term + index;
            program
                .choices
                .iter_mut()
                .for_each(|it| *it = it.substitute(|i| (i == pending).then_some(&value)));
            program.choices.push(value);
        }
        let value = |i| program.form(&update.value(i).cloned().unwrap_or_else(|| Linear::unit(i).into()));
        program.values = (0..variables).map(value).collect();
        let mut domain = HPolyhedron::new(domain);
        for (argument, is_root) in exact {
            let is_of_state = argument.linear.dimension() <= variables;
            let mut allowed = Interval::ALL;
            if is_of_state && argument.linear.terms().len() > 1 && !domain.rows().is_empty() {
                let range = domain.extent(&argument.linear);
                allowed = if range.is_empty() { allowed } else { range + argument.constant.enclosure() };
            }
            let root = (is_root && is_of_state && !argument.linear.is_zero()).then(|| {
                (Constraint::new(-&argument, Relation::Le), program.form(&update.lie(&argument.linear)))
            });
            program.arguments.push(Argument { form: Form::new(&argument), allowed, root });
        }
        program
    }

    /// Appends the operations of a term, and their arguments to `exact`. Returns the term's value.
    fn compile(&mut self, term: &Term, number: usize, exact: &mut Vec<(Affine, bool)>) -> Affine {
        let mut apply = |function: Option<Unary>, arguments: &[&Affine]| {
            let operation =
                Operation { function, arguments: exact.len()..exact.len() + arguments.len(), term: number };
            exact.extend(arguments.iter().map(|&argument| (argument.clone(), operation.is_root())));
            self.operations.push(operation);
            Affine::from(Linear::unit(self.variables + self.inputs.len() + self.operations.len() - 1))
        };
        match term {
            Term::Product(left, right) => apply(None, &[left, right]),
            Term::Function(function, argument) => apply(Some(Unary::Smooth(function.clone())), &[argument]),
            Term::Max(operands) => operands[1..].iter().fold(operands[0].clone(), |greatest, next| {
                let [base, other] =
                    if greatest.linear.is_zero() { [&greatest, next] } else { [next, &greatest] };
                match *base == -other {
                    true => apply(Some(Unary::Absolute), &[other]),
                    false => base + &apply(Some(Unary::Ramp), &[&(other - base)]),
                }
            }),
            Term::Time | Term::Conditional { .. } => {
                unreachable!("lowering leaves no time and no conditional")
            }
        }
    }

    fn exact(&self, form: &Affine) -> Affine {
        form.substitute(|i| self.choices.get(i.checked_sub(self.variables)?))
    }

    /// A form of the variables and the update's choices, in these coordinates.
    pub(super) fn form(&self, form: &Affine) -> Form {
        Form::new(&self.exact(form))
    }

    /// For each root whose argument mentions only variables, the constraint that this is not negative.
    pub fn roots(&self) -> impl Iterator<Item = &Constraint> {
        self.arguments.iter().filter_map(|argument| Some(&argument.root.as_ref()?.0))
    }

    /// Whether some choice is not fixed.
    pub fn has_inputs(&self) -> bool {
        !self.inputs.is_empty()
    }
}

/// The range of each input, and each free choice as a function of the variables, the inputs and the terms.
fn free_choices(update: &Update, variables: usize, rows: &[Constraint]) -> (Vec<Interval>, Vec<Affine>) {
    let free: Vec<_> = (variables..variables + update.free_choices()).collect();
    let terms = variables + free.len()..variables + update.choices.len();
    // A choice's own range is preferred to a constraint that ties it to the state.
    let mut rows = rows.to_vec();
    rows.sort_by_key(|row| row.normal.terms().len() > 1);
    let mut solved = parallelotope(&rows, &free, |_| true, terms.end);
    let is_operand = |i: usize| update.terms.iter().flat_map(Term::forms).any(|form| form.mentions(i));
    solved.retain(|&i, value| !is_operand(i) || !value.linear.support().any(|j| terms.contains(&j)));
    let value = |i: &usize| solved.get(i).cloned().unwrap_or_else(|| Linear::unit(*i).into());
    let values: Vec<_> = free.iter().map(value).collect();
    let mut inputs: Vec<_> = values.iter().flat_map(|value| value.linear.support()).collect();
    inputs.retain(|i| *i >= variables && !terms.contains(i));
    inputs.sort_unstable();
    inputs.dedup();
    let stated = HPolyhedron::new(&rows);
    let renamed = |i: usize| match inputs.binary_search(&i) {
        Ok(rank) => variables + rank,
        Err(_) if terms.contains(&i) => PENDING + i,
        Err(_) => i,
    };
    (
        inputs.iter().map(|&i| if i < terms.start { stated.range(i) } else { UNIT }).collect(),
        values.iter().map(|value| value.rename(renamed)).collect(),
    )
}
