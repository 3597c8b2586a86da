//! The values that expressions have during elaboration, and the lexical scopes that bind names to them.
//!
//! Affine forms and formulas here use the interleaved numbering of [`Coordinate`], as the network does until it
//! is complete.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::algebra::{form_size, size, weight};
use super::array::Array;
use super::syntax::{Definition, Name};
use crate::linear::Affine;
use crate::model::{Coordinate, Formula, LabelId};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// The result of evaluating an expression.
#[derive(Clone)]
pub enum Value {
    Number(Rational),
    /// A variable, by its index. Unlike a form, it can be primed and assigned.
    Variable(usize),
    /// An affine form that is not constant. A constant one is a `Number`.
    Form(Affine),
    Formula(Formula),
    Text(Rc<str>),
    Label(LabelId),
    /// The index of the first element, and the elements.
    List(i64, Rc<[Value]>),
    /// A matrix that was loaded or computed. It is indexed like a list of its rows.
    Matrix(Rc<Array>),
}

/// The size of a value.
pub struct Measure {
    /// The work of copying or walking it, where an operator costs one step.
    pub steps: usize,
    /// How deep its lists nest.
    pub depth: u32,
}

impl From<Affine> for Value {
    fn from(form: Affine) -> Self {
        if form.linear.is_zero() { Self::Number(form.constant) } else { Self::Form(form) }
    }
}

impl Value {
    /// The error for finding this value where `wanted` was expected.
    pub fn mismatch(&self, wanted: &str, span: Span) -> Diagnostic {
        let found = match self {
            Self::Number(number) => format!("this is the number {number}"),
            Self::Variable(_) => "this is a variable".to_owned(),
            Self::Form(_) => "this depends on a variable or an input".to_owned(),
            Self::Formula(formula) if formula.truth().is_some() => "this is true or false".to_owned(),
            Self::Formula(_) => "this is a condition on the state".to_owned(),
            Self::Text(_) => "this is a text".to_owned(),
            Self::Label(_) => "this is a label".to_owned(),
            Self::List(_, elements) => format!("this is a list of {}", elements.len()),
            Self::Matrix(matrix) => format!("this is {}", matrix.shape),
        };
        Diagnostic::error(format!("expected {wanted}")).at(span, found).or_decimal_comma()
    }

    pub fn is_array(&self) -> bool {
        matches!(self, Self::List(..) | Self::Matrix(_))
    }

    /// The first index of its rows and of its columns, each of which is 1 unless a list says otherwise.
    pub fn first_indices(&self) -> [i64; 2] {
        let Self::List(first, elements) = self else { return [1, 1] };
        [*first, elements.first().map_or(1, |row| row.first_indices()[0])]
    }

    /// A vector or a matrix with one entry counts as that entry.
    pub fn affine(&self, span: Span) -> Result<Affine, Diagnostic> {
        match self {
            Self::List(_, elements) if elements.len() == 1 => elements[0].affine(span),
            Self::Matrix(matrix) if matrix.shape.count() == 1 => Ok(matrix.get(0)),
            Self::Number(number) => Ok(number.clone().into()),
            Self::Variable(i) => Ok(Coordinate::Variable(*i).form()),
            Self::Form(form) => Ok(form.clone()),
            _ => Err(self.mismatch("a number or an affine expression", span)),
        }
    }

    pub fn number(&self, span: Span) -> Result<Rational, Diagnostic> {
        let number = self.affine(span).ok().filter(|form| form.linear.is_zero());
        number.map(|form| form.constant).ok_or_else(|| self.mismatch("a constant number", span))
    }

    pub fn integer(&self, span: Span) -> Result<i64, Diagnostic> {
        let small = self.number(span)?.to_i64().filter(|&value| i32::try_from(value).is_ok());
        small.ok_or_else(|| self.mismatch("a whole number within ±2^31", span))
    }

    pub fn formula(self, span: Span) -> Result<Formula, Diagnostic> {
        match self {
            Self::Formula(formula) => Ok(formula),
            _ => Err(self.mismatch("a condition, such as `x <= 1`", span)),
        }
    }

    /// The two ends of `[low, high]`, each of which may be a vector.
    pub fn interval(&self, span: Span) -> Result<[Self; 2], Diagnostic> {
        match self {
            Self::List(_, ends) if ends.len() == 2 => Ok([ends[0].clone(), ends[1].clone()]),
            _ => Err(self.mismatch("an interval `[low, high]`", span)),
        }
    }

    /// The size of the value, with all that its lists hold.
    pub fn measure(&self) -> Measure {
        let flat = |steps| Measure { steps, depth: 0 };
        match self {
            Self::Number(number) => flat(1 + weight(number)),
            Self::Form(form) => flat(form_size(&form.linear, &form.constant)),
            Self::Formula(formula) => flat(size(formula)),
            Self::List(_, elements) => {
                elements.iter().map(Self::measure).fold(Measure { steps: 1, depth: 1 }, |total, inner| {
                    Measure { steps: total.steps + inner.steps, depth: total.depth.max(inner.depth + 1) }
                })
            }
            Self::Matrix(matrix) => {
                flat(matrix.entries.iter().map(|(_, it)| 1 + form_size(&it.linear, &it.constant)).sum())
            }
            _ => flat(1),
        }
    }

    /// The steps to charge for one use of the value. A list or a matrix is shared and costs none, since the operations
    /// that walk it are charged themselves. A list of two may be used as an interval, so its ends are charged
    /// here.
    pub fn cost(&self) -> usize {
        let flat = |value: &Self| if value.is_array() { 0 } else { value.measure().steps };
        match self {
            Self::List(_, ends) if ends.len() == 2 => ends.iter().map(flat).sum(),
            _ => flat(self),
        }
    }

    pub fn is_constant(&self) -> bool {
        match self {
            Self::Number(_) | Self::Text(_) => true,
            Self::Formula(formula) => formula.truth().is_some(),
            Self::List(_, elements) => elements.iter().all(Self::is_constant),
            Self::Matrix(matrix) => matrix.is_constant(),
            Self::Variable(_) | Self::Form(_) | Self::Label(_) => false,
        }
    }
}

/// What a name stands for.
#[derive(Clone)]
pub enum Binding {
    Value(Value),
    /// A `let`, which is evaluated at each use.
    Definition(Rc<Definition>),
    /// A name whose declaration had an error. Its uses fail without a further message.
    Faulty,
}

/// The names of the top level, of an automaton, of a mode, of a call or of one iteration of a loop.
pub struct Scope {
    names: RefCell<FxHashMap<Rc<str>, (Binding, Span)>>,
    parent: Option<Rc<Scope>>,
    /// The automaton that modes declared here belong to.
    pub automaton: usize,
}

impl Scope {
    pub fn new(parent: Option<&Rc<Self>>, automaton: usize) -> Rc<Self> {
        Rc::new(Self { names: RefCell::default(), parent: parent.cloned(), automaton })
    }

    pub fn child(self: &Rc<Self>) -> Rc<Self> {
        Self::new(Some(self), self.automaton)
    }

    pub fn is_global(&self) -> bool {
        self.parent.is_none()
    }

    /// Binds a name. It may hide one of an enclosing scope, but not repeat one of this scope.
    pub fn define(&self, name: &Name, binding: Binding) -> Result<(), Diagnostic> {
        let mut names = self.names.borrow_mut();
        if let Some((_, first)) = names.get(&name.text) {
            return Err(declared_twice(&format!("`{}`", name.text), name.span, *first));
        }
        names.insert(name.text.clone(), (binding, name.span));
        Ok(())
    }

    /// This scope and those around it, innermost first.
    fn outwards(self: &Rc<Self>) -> impl Iterator<Item = &Rc<Self>> {
        std::iter::successors(Some(self), |scope| scope.parent.as_ref())
    }

    /// What a name stands for, and the scope that declares it.
    pub fn find(self: &Rc<Self>, name: &str) -> Option<(Binding, Rc<Self>)> {
        self.outwards().find_map(|scope| Some((scope.names.borrow().get(name)?.0.clone(), scope.clone())))
    }

    /// Every name in this scope and those around it, for suggestions.
    pub fn visible(self: &Rc<Self>) -> Vec<Rc<str>> {
        self.outwards().flat_map(|scope| scope.names.borrow().keys().cloned().collect::<Vec<_>>()).collect()
    }
}

pub fn declared_twice(what: &str, second: Span, first: Span) -> Diagnostic {
    Diagnostic::error(format!("{what} is declared twice"))
        .at(second, "declared again here")
        .at(first, "first declared here")
}
