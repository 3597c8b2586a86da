//! The symbol table of a Flow* file, and the provisional coordinates that its names have while it is read.
//!
//! Reading may add variables, such as a clock for `t`, so their number is not known until the end. Until
//! then, variables are numbered from 0, and each other block of coordinates starts at a multiple of the limit
//! on their number.

use rustc_hash::FxHashMap;

use crate::import::expression::Names;
use crate::import::messages::misplaced_prime;
use crate::language::algebra::MAX_NAMES;
use crate::linear::{Affine, Linear};
use crate::model::{Formula, Input, LocationId};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// The first coordinate of the derivatives or new values.
pub const PRIMED: usize = MAX_NAMES;
/// The first coordinate of the inputs.
pub const INPUTS: usize = 2 * MAX_NAMES;
/// The first coordinate of the uncertain terms of one expression or one Taylor model.
pub const TERMS: usize = 3 * MAX_NAMES;

/// The name of time in an `ltv ode`.
pub const TIME: &str = "t";

/// Where a variable comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Declared with `state var`.
    State,
    /// Declared with `discrete var`.
    Discrete,
    /// Added to measure time, from zero.
    Clock,
    /// Added for a `time-inv` parameter, which is fixed somewhere from -1 to 1.
    Parameter,
    /// Added for a variable of a Taylor model that cannot be eliminated.
    Generator,
    /// Stands for a constant whose value is to vary.
    Varied,
}

/// Something that the reader adds to the model, beyond the declared variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Added {
    Variable(Role),
    /// An input with the range `[-1, 1]`, for a `time-var` parameter.
    Input,
}

pub struct Variable {
    pub name: String,
    pub role: Role,
}

/// The variables, inputs, constants and modes of a file so far.
#[derive(Default)]
pub struct Symbols<'a> {
    pub variables: Vec<Variable>,
    pub inputs: Vec<Input>,
    /// The variables that the file declares.
    pub declared: FxHashMap<&'a str, usize>,
    /// The coordinates of the variables and inputs that were added, by name.
    added: FxHashMap<String, (usize, Added)>,
    pub constants: FxHashMap<&'a str, Rational>,
    pub modes: FxHashMap<&'a str, LocationId>,
}

impl Symbols<'_> {
    pub fn variable(&self, name: &str, span: Span) -> Result<usize, Diagnostic> {
        self.declared.get(name).copied().ok_or_else(|| {
            Diagnostic::error(format!("there is no variable `{name}`"))
                .at(span, "not in `state var`")
                .suggest(name, self.declared.keys().chain(self.constants.keys()))
        })
    }

    pub fn mode(&self, name: &str, span: Span) -> Result<LocationId, Diagnostic> {
        self.modes.get(name).copied().ok_or_else(|| {
            Diagnostic::error(format!("there is no mode `{name}`"))
                .at(span, "not in `modes`")
                .suggest(name, self.modes.keys())
        })
    }

    /// Whether a `par` block declares a name, even if its value is to vary.
    pub fn is_constant(&self, name: &str) -> bool {
        self.constants.contains_key(name)
            || self.declared.get(name).is_some_and(|&variable| self.variables[variable].role == Role::Varied)
    }

    /// Refuses a name that is a variable or a constant already.
    pub fn check_new(&self, name: &str, span: Span) -> Result<(), Diagnostic> {
        if self.declared.contains_key(name) || self.constants.contains_key(name) {
            return Err(declared_twice(name, span));
        }
        Ok(())
    }

    /// Appends a variable, and gives its index. This does not make its name visible to expressions.
    pub fn push(&mut self, name: &str, role: Role, span: Span) -> Result<usize, Diagnostic> {
        check_count(self.variables.len(), "variables", span)?;
        self.variables.push(Variable { name: name.to_owned(), role });
        Ok(self.variables.len() - 1)
    }

    /// The coordinate of the added variable or input `name`, which is created on first use. All modes share
    /// it.
    pub fn add(&mut self, name: &str, kind: Added, span: Span) -> Result<usize, Diagnostic> {
        let coordinate = match (self.added.get(name), kind) {
            (Some(&(coordinate, first)), _) if first == kind => return Ok(coordinate),
            (Some(_), _) => {
                let help = "all modes share this name, so it must be of one kind in all of them";
                return Err(declared_twice(name, span).help(help));
            }
            (None, Added::Variable(role)) => self.push(name, role, span)?,
            (None, Added::Input) => {
                check_count(self.inputs.len(), "inputs", span)?;
                let input = Input {
                    name: name.to_owned(),
                    low: Some(-Rational::ONE),
                    high: Some(Rational::ONE),
                    is_algebraic: false,
                };
                self.inputs.push(input);
                INPUTS + self.inputs.len() - 1
            }
        };
        self.added.insert(name.to_owned(), (coordinate, kind));
        Ok(coordinate)
    }

    /// The coordinate of a new input with this range.
    pub fn add_interval(&mut self, [low, high]: &[Rational; 2], span: Span) -> Result<usize, Diagnostic> {
        let coordinate = self.add(&format!("(interval {})", self.inputs.len() + 1), Added::Input, span)?;
        let input = &mut self.inputs[coordinate - INPUTS];
        input.low = Some(low.clone());
        input.high = Some(high.clone());
        Ok(coordinate)
    }
}

pub fn declared_twice(name: &str, span: Span) -> Diagnostic {
    Diagnostic::error(format!("`{name}` is declared twice")).at(span, "declared again here")
}

fn check_count(count: usize, what: &str, span: Span) -> Result<(), Diagnostic> {
    if count >= MAX_NAMES {
        let error = Diagnostic::error(format!("a model may have at most {MAX_NAMES} {what}"));
        return Err(error.at(span, "one too many"));
    }
    Ok(())
}

impl Names for Symbols<'_> {
    fn allows_terms(&self) -> bool {
        true
    }

    fn value(&mut self, name: &str, is_primed: bool, span: Span) -> Result<Affine, Diagnostic> {
        match self.constants.get(name) {
            _ if is_primed => Err(misplaced_prime(span).help("and there only on the left")),
            Some(value) => Ok(value.clone().into()),
            None => match self.added.get(name).filter(|_| !self.declared.contains_key(name)) {
                Some(&(input, Added::Input)) => Ok(Linear::unit(input).into()),
                _ => Ok(Linear::unit(self.variable(name, span)?).into()),
            },
        }
    }

    fn location(&mut self, _: Option<&str>, location: &str, span: Span) -> Result<Formula, Diagnostic> {
        Ok(Formula::At { automaton: 0, location: self.mode(location, span)?, is: true })
    }

    fn interval(&mut self, _: [Rational; 2], span: Span) -> Result<Affine, Diagnostic> {
        Err(Diagnostic::error("an interval can be a term only in a flow, a reset or a Taylor model")
            .at(span, "here"))
    }
}
