//! Evaluates calls, of a `let` with parameters or of a built-in function. A `let` hides a built-in of its
//! name.
//!
//! Arguments are evaluated first. Results must be piecewise affine, so `sin` and the like take only constants.

use std::path::Path;
use std::rc::Rc;

use super::algebra::{Comparison, division_by_zero, literal, unsupported};
use super::array::{Array, Shape};
use super::elaborator::Elaborator;
use super::interface::RoundedConstant;
use super::linear_algebra::{Broadcast, Operand, identity};
use super::names::check_count;
use super::scope::{Binding, Scope, Value};
use super::syntax::{Expr, Name};
use crate::linear::Affine;
use crate::matrices;
use crate::model::{self, Formula, Term};
use crate::number::{Elementary, Rational, Rounded, Undefined};
use crate::source::{Diagnostic, Span};

/// The steps that rounding one value of an elementary function is charged.
const ROUNDING_STEPS: usize = 400;

type Function = fn(&mut Elaborator<'_>, &Call<'_>) -> Result<Value, Diagnostic>;

const BUILT_IN: [(&str, Function); 21] = [
    ("abs", |this, call| this.each_entry(call, |this, x| this.maximum(vec![x.clone(), -x], call.span))),
    ("all", |this, call| this.formulas(call).map(Formula::all).map(Value::Formula)),
    ("any", |this, call| this.formulas(call).map(Formula::any).map(Value::Formula)),
    ("ceil", |_, call| Ok(Value::Number(call.constant(call.only()?)?.ceil()))),
    ("clamp", |this, call| this.clamp(call)),
    ("diag", |this, call| this.diagonal(call)),
    ("eye", |this, call| this.identity(call)),
    ("floor", |_, call| Ok(Value::Number(call.constant(call.only()?)?.floor()))),
    ("inv", |this, call| this.matrix_power(call.only()?, -1, call.span)),
    ("len", |this, call| this.length(call)),
    ("load", |this, call| this.load(call)),
    ("max", |this, call| this.extreme(call, |this, operands, span| this.maximum(operands, span))),
    ("min", |this, call| this.extreme(call, |this, operands, span| this.minimum(&operands, span))),
    ("mod", |_, call| call.modulo()),
    ("number", |this, call| this.number(call)),
    ("ones", |this, call| this.filled(call, Rational::ONE)),
    ("sat", |this, call| this.clamp(call)),
    ("sign", |this, call| this.each_entry(call, |this, x| this.sign(x, call.span))),
    ("sum", |this, call| this.total(call)),
    ("transpose", |this, call| this.transposed(&call.only()?.value, call.span)),
    ("zeros", |this, call| this.filled(call, Rational::ZERO)),
];

const ELEMENTARY: [(&str, Elementary); 10] = [
    ("acos", Elementary::Acos),
    ("asin", Elementary::Asin),
    ("atan", Elementary::Atan),
    ("cos", Elementary::Cos),
    ("exp", Elementary::Exp),
    ("ln", Elementary::Ln),
    ("sin", Elementary::Sin),
    ("sqrt", Elementary::Sqrt),
    ("tan", Elementary::Tan),
    ("tanh", Elementary::Tanh),
];

/// Names that other languages have, with what to write here.
const FOREIGN: [(&[&str], &str); 7] = [
    (&["log"], "the natural logarithm is `ln`"),
    (&["saturate", "clip", "limit"], "write `clamp(value, low, high)`"),
    (&["d", "der", "diff", "dot"], "a derivative is written with a prime, as in `x'`"),
    (&["norm"], "write `max(abs(x))`, `sum(abs(x))`, or `x * x` for the square of the Euclidean norm"),
    (&["if", "ifelse", "where"], "a conditional is written `a if condition else b`"),
    (&["step", "heaviside"], "a step is written `1 if time >= 2 else 0`"),
    (&["deadzone", "dz"], "a dead zone is written `x - clamp(x, -width, width)`"),
];

/// A call of a built-in function, with its arguments evaluated.
struct Call<'a> {
    name: &'a str,
    arguments: &'a [Operand],
    span: Span,
}

impl Call<'_> {
    fn exactly<const N: usize>(&self) -> Result<[&Operand; N], Diagnostic> {
        check_count(self.name, N, self.arguments.len(), self.span)?;
        Ok(std::array::from_fn(|k| &self.arguments[k]))
    }

    fn only(&self) -> Result<&Operand, Diagnostic> {
        self.exactly().map(|[only]| only)
    }

    fn constant(&self, argument: &Operand) -> Result<Rational, Diagnostic> {
        match argument.value {
            Value::Variable(_) | Value::Form(_) => {
                Err(unsupported(self.span, &format!("`{}` of a variable", self.name)))
            }
            _ => argument.value.number(argument.span),
        }
    }

    fn modulo(&self) -> Result<Value, Diagnostic> {
        let [value, modulus] = self.exactly()?;
        let whole = |it: &Operand| self.constant(it).and_then(|_| it.value.integer(it.span));
        let rest = whole(value)?.checked_rem_euclid(whole(modulus)?);
        Ok(Value::Number(rest.ok_or_else(|| division_by_zero(self.span))?.into()))
    }
}

/// The error for calling a name that is no function. It `is_declared` if it names something else.
fn unknown_function(name: &Name, is_declared: bool, scope: &Rc<Scope>) -> Diagnostic {
    let error =
        Diagnostic::error(format!("there is no function `{}`", name.text)).at(name.span, "called here");
    match FOREIGN.iter().find(|(names, _)| names.contains(&&*name.text)) {
        _ if is_declared => error
            .help("an index goes in square brackets, a product needs its `*`, and a signal needs no `(t)`"),
        Some((_, help)) => error.help(*help),
        None => {
            let built_in = BUILT_IN.iter().map(|it| it.0).chain(ELEMENTARY.iter().map(|it| it.0));
            error.suggest(&name.text, scope.visible().iter().map(|name| &**name).chain(built_in))
        }
    }
}

fn text(argument: &Operand) -> Result<&str, Diagnostic> {
    if let Value::Text(text) = &argument.value {
        Ok(text)
    } else {
        Err(argument.value.mismatch("a text", argument.span))
    }
}

/// A number of rows or columns.
fn extent(argument: &Operand) -> Result<usize, Diagnostic> {
    let extent = usize::try_from(argument.value.integer(argument.span)?).ok().filter(|&extent| extent > 0);
    extent.ok_or_else(|| argument.value.mismatch("a positive size", argument.span))
}

impl Elaborator<'_> {
    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[Expr],
        span: Span,
        scope: &Rc<Scope>,
    ) -> Result<Value, Diagnostic> {
        let found = scope.find(&name.text);
        let built_in = BUILT_IN.iter().find(|(known, _)| **known == *name.text).map(|it| it.1);
        let elementary = ELEMENTARY.iter().find(|(known, _)| **known == *name.text).map(|it| it.1);
        let mut evaluated =
            || arguments.iter().map(|it| self.operand(it, scope)).collect::<Result<Vec<_>, _>>();
        match (found, built_in, elementary) {
            (Some((Binding::Definition(definition), defining_scope)), ..) => {
                let values = evaluated()?.into_iter().map(|it| it.value).collect();
                self.expand(&definition, values, span, &defining_scope)
            }
            (Some((Binding::Faulty, _)), ..) => Err(Diagnostic::already_reported()),
            (_, Some(function), _) => {
                let arguments = evaluated()?;
                function(self, &Call { name: &name.text, arguments: &arguments, span })
            }
            (_, _, Some(function)) => {
                let arguments = evaluated()?;
                self.elementary(function, &Call { name: &name.text, arguments: &arguments, span })
            }
            (found, ..) => Err(unknown_function(name, found.is_some(), scope)),
        }
    }

    /// The arguments, or the elements of the only one: `max(a, b)` and `max([a, b])` are the same.
    fn elements(&mut self, call: &Call<'_>) -> Result<Vec<Value>, Diagnostic> {
        let elements = match call.arguments {
            [Operand { value: Value::List(_, elements), .. }] => elements.to_vec(),
            [Operand { value: Value::Matrix(matrix), .. }] if matrix.shape.is_flat() => {
                (0..matrix.shape.count()).map(|position| matrix.get(position).into()).collect()
            }
            arguments => arguments.iter().map(|argument| argument.value.clone()).collect(),
        };
        self.meter.charge(elements.iter().map(|element| element.measure().steps).sum(), call.span)?;
        Ok(elements)
    }

    fn formulas(&mut self, call: &Call<'_>) -> Result<Vec<Formula>, Diagnostic> {
        self.elements(call)?.into_iter().map(|part| part.formula(call.span)).collect()
    }

    fn total(&mut self, call: &Call<'_>) -> Result<Value, Diagnostic> {
        let terms = self.elements(call)?.into_iter().map(|value| (false, Operand { value, span: call.span }));
        self.add(&Vec::from_iter(terms), call.span)
    }

    fn each_entry(
        &mut self,
        call: &Call<'_>,
        function: impl Fn(&mut Self, &Affine) -> Result<Affine, Diagnostic>,
    ) -> Result<Value, Diagnostic> {
        self.entrywise([call.only()?], Broadcast::Scalars, call.span, |this, [entry]| function(this, &entry))
    }

    /// The extreme of some scalars, or of two vectors or matrices entry by entry.
    fn extreme(
        &mut self,
        call: &Call<'_>,
        of: impl Fn(&mut Self, Vec<Affine>, Span) -> Result<Affine, Diagnostic>,
    ) -> Result<Value, Diagnostic> {
        if let [first, second] = call.arguments {
            return self.entrywise([first, second], Broadcast::Scalars, call.span, |this, it| {
                of(this, it.into(), call.span)
            });
        }
        let operands =
            self.elements(call)?.iter().map(|it| it.affine(call.span)).collect::<Result<Vec<_>, _>>()?;
        if operands.is_empty() {
            return Err(Diagnostic::error(format!("`{}` of nothing", call.name)).at(call.span, "empty"));
        }
        of(self, operands, call.span).map(Value::from)
    }

    fn clamp(&mut self, call: &Call<'_>) -> Result<Value, Diagnostic> {
        self.entrywise(call.exactly()?, Broadcast::Scalars, call.span, |this, [value, low, high]| {
            if Comparison::Greater.of(&low, &high) == Formula::TRUE {
                let error = Diagnostic::error("the lower limit of `clamp` is above its upper limit");
                return Err(error.at(call.span, "this is written `clamp(value, low, high)`"));
            }
            let raised = this.maximum(vec![value, low], call.span)?;
            this.minimum(&[raised, high], call.span)
        })
    }

    fn length(&mut self, call: &Call<'_>) -> Result<Value, Diagnostic> {
        Ok(Value::Number(Rational::from(match &call.only()?.value {
            Value::List(_, elements) => elements.len() as i64,
            Value::Matrix(matrix) => matrix.shape.dimensions().0 as i64,
            Value::Text(text) => {
                self.meter.charge(text.len() / 64, call.span)?;
                text.chars().count() as i64
            }
            other => return Err(other.mismatch("an array, a list or a text", call.span)),
        })))
    }

    fn number(&mut self, call: &Call<'_>) -> Result<Value, Diagnostic> {
        let digits = text(call.only()?)?;
        self.meter.charge(digits.len(), call.span)?;
        literal(digits, call.span).map(Value::Number)
    }

    fn identity(&mut self, call: &Call<'_>) -> Result<Value, Diagnostic> {
        let n = extent(call.only()?)?;
        self.meter.charge(n, call.span)?;
        self.arranged(identity(n), call.span)
    }

    /// A vector, or with two arguments a matrix, whose entries are all `entry`.
    fn filled(&mut self, call: &Call<'_>, entry: Rational) -> Result<Value, Diagnostic> {
        let shape = match call.arguments {
            [rows, columns] => Shape::Matrix(extent(rows)?, extent(columns)?),
            _ => Shape::Vector(extent(call.only()?)?),
        };
        let count = if entry.is_zero() { 0 } else { shape.count() };
        self.meter.charge(count, call.span)?;
        self.arranged(
            Array::new(shape, (0..count).map(|position| (position, entry.clone().into()))),
            call.span,
        )
    }

    fn diagonal(&mut self, call: &Call<'_>) -> Result<Value, Diagnostic> {
        let entries =
            self.elements(call)?.iter().map(|it| it.affine(call.span)).collect::<Result<Vec<_>, _>>()?;
        let n = entries.len();
        let placed = entries.into_iter().enumerate().map(|(i, entry)| (i * n + i, entry));
        self.arranged(Array::new(Shape::Matrix(n, n), placed), call.span)
    }

    /// A matrix from a file, whose path is relative to the file of the call. Each is read once.
    fn load(&mut self, call: &Call<'_>) -> Result<Value, Diagnostic> {
        let (file, name) = match call.arguments {
            [file, name] => (text(file)?, Some(text(name)?)),
            _ => (text(call.only()?)?, None),
        };
        let path = self.sources.path(call.span.file).parent().unwrap_or(Path::new("")).join(file);
        let key = (path, name.map(str::to_owned));
        if let Some(known) = self.loaded.get(&key) {
            return known.clone().ok_or_else(Diagnostic::already_reported);
        }
        self.loaded.insert(key.clone(), None);
        self.sources.note_file(&key.0);
        let matrix = match self.matrices.get(&key) {
            Some(matrix) => matrix.clone(),
            None => matrices::read(&key.0, name).map_err(|error| error.at(call.span, "loaded here"))?.into(),
        };
        self.matrices.insert(key.clone(), matrix.clone());
        if matrix.may_have_header {
            let warning = Diagnostic::warning(format!("the first row of `{file}` is read as data"))
                .at(call.span, "it could also be the header that pandas writes")
                .help("if it is data, write its 0 as 0.0; otherwise save with `header=False`");
            self.sources.report(warning);
        }
        self.meter.allow_entries(matrix.entries.len(), call.span)?;
        let shape = [Shape::Scalar, Shape::Vector(matrix.rows), Shape::Matrix(matrix.rows, matrix.columns)]
            [matrix.rank];
        let entries = matrix
            .entries
            .iter()
            .map(|(row, column, entry)| (row * matrix.columns + column, entry.clone().into()));
        let value = self.arranged(Array::new(shape, entries), call.span)?;
        self.loaded.insert(key, Some(value.clone()));
        Ok(value)
    }

    fn elementary(&mut self, function: Elementary, call: &Call<'_>) -> Result<Value, Diagnostic> {
        self.each_entry(call, |this, argument| match (argument.as_constant(), of_variable(function)) {
            (Some(number), _) => this.of_number(function, number, call)?.affine(call.span),
            (None, Some(function)) => this.term(Term::Function(function, argument.clone()), call.span),
            (None, None) => Err(unsupported(call.span, &format!("`{}` of a variable", call.name))
                .help("of variables, there are `sqrt`, `exp`, `ln`, `sin`, `cos`, `tan` and `tanh`")),
        })
    }

    fn of_number(
        &mut self,
        function: Elementary,
        argument: &Rational,
        call: &Call<'_>,
    ) -> Result<Value, Diagnostic> {
        self.meter.charge(ROUNDING_STEPS, call.span)?;
        let spelled = format!("{}({})", call.name, brief(argument));
        let fault = match function.of(argument) {
            Ok(Rounded::Exact(value)) => return Ok(Value::Number(value)),
            Ok(Rounded::Nearest(value)) => return Ok(self.rounded(spelled, value)),
            Err(Undefined::OutsideDomain) => "is not defined",
            Err(Undefined::OutOfRange) => "is outside the range of doubles, or its argument is too long",
        };
        Err(Diagnostic::error(format!("`{spelled}` {fault}")).at(call.span, "called here"))
    }

    /// Records that `value` stands for the irrational number `expression`.
    pub(super) fn rounded(&mut self, expression: String, value: Rational) -> Value {
        let constant = RoundedConstant { expression, value: value.to_f64() };
        if self.rounded_expressions.insert(constant.expression.clone()) {
            self.rounded.push(constant);
        }
        Value::Number(value)
    }
}

/// The same function as a term has it, if a term may.
fn of_variable(function: Elementary) -> Option<model::Function> {
    Some(match function {
        Elementary::Sqrt => model::Function::Power(Rational::new(1, 2)),
        Elementary::Exp => model::Function::Exp,
        Elementary::Ln => model::Function::Ln,
        Elementary::Sin => model::Function::Sin,
        Elementary::Cos => model::Function::Cos,
        Elementary::Tan => model::Function::Tan,
        Elementary::Tanh => model::Function::Tanh,
        Elementary::Asin | Elementary::Acos | Elementary::Atan => return None,
    })
}

/// A number as the shortest decimal that gives the same double.
fn brief(number: &Rational) -> String {
    format!("{:?}", number.to_f64()).trim_end_matches(".0").to_owned()
}
