//! The numeric rules of the recursive-descent parser: sums, products, powers, functions and intervals.
//!
//! Each evaluates to an exact affine form. What is nonlinear or irrational becomes a term, if the context allows those.
//! Otherwise it is an error, unless the context supplies a placeholder for it.

use super::names::Names;
use super::parser::{Dialect, Parser, Value};
use crate::import::terms::is_term;
use crate::import::tokens::Token;
use crate::language::algebra::{Comparison, form_size, inexact, literal, unsupported};
use crate::language::nonlinear::Arithmetic;
use crate::linear::Affine;
use crate::model::{Formula, Function, Term};
use crate::number::{Elementary, Rational, Rounded};
use crate::source::Diagnostic;

/// The steps that deciding whether a function of a number is rational is charged.
const ROUNDING_STEPS: usize = 40;

/// The function with a name, for a number and for a variable.
fn function(name: &str) -> Option<(Elementary, Function)> {
    Some(match name {
        "sqrt" => (Elementary::Sqrt, Function::Power(Rational::new(1, 2))),
        "exp" => (Elementary::Exp, Function::Exp),
        "log" | "ln" => (Elementary::Ln, Function::Ln),
        "sin" => (Elementary::Sin, Function::Sin),
        "cos" => (Elementary::Cos, Function::Cos),
        "tan" => (Elementary::Tan, Function::Tan),
        "tanh" => (Elementary::Tanh, Function::Tanh),
        _ => return None,
    })
}

impl Parser<'_> {
    /// Reads a numeric expression.
    pub fn affine(&mut self, names: &mut dyn Names) -> Result<Affine, Diagnostic> {
        self.form(Self::sum, names)
    }

    /// A sum that ends before the token `end`, whatever follows.
    pub fn affine_until(&mut self, end: usize, names: &mut dyn Names) -> Result<Affine, Diagnostic> {
        let hidden = std::mem::replace(&mut self.tokens[end].0, Token::End);
        let sum = self.affine(names);
        self.tokens[end].0 = hidden;
        sum
    }

    /// Reads an expression whose value must be a number.
    pub fn constant(&mut self, names: &mut dyn Names) -> Result<Rational, Diagnostic> {
        let start = self.position;
        let value = self.affine(names)?;
        let error = || match self.meter.reads(&value.linear).into_iter().all(is_term) {
            true => inexact(self.since(start)),
            false => Diagnostic::error("expected a constant number")
                .at(self.since(start), "this depends on a variable"),
        };
        value.as_constant().cloned().ok_or_else(error)
    }

    /// `[low, high]`.
    pub fn interval(&mut self, names: &mut dyn Names) -> Result<[Affine; 2], Diagnostic> {
        let start = self.position;
        self.expect("[")?;
        let low = self.affine(names)?;
        self.expect(",")?;
        let high = self.affine(names)?;
        self.expect("]")?;
        if Comparison::Greater.of(&low, &high) == Formula::TRUE {
            return Err(Diagnostic::error("this interval is empty")
                .at(self.since(start), "the lower end comes first"));
        }
        Ok([low, high])
    }

    /// `[low, high]`, where both are numbers.
    pub fn constant_interval(&mut self, names: &mut dyn Names) -> Result<[Rational; 2], Diagnostic> {
        let start = self.position;
        match self.interval(names)?.map(|end| end.as_constant().cloned()) {
            [Some(low), Some(high)] => Ok([low, high]),
            _ => {
                Err(Diagnostic::error("the ends of this interval must be numbers")
                    .at(self.since(start), "here"))
            }
        }
    }

    pub(super) fn sum(&mut self, names: &mut dyn Names) -> Result<Value, Diagnostic> {
        let start = self.position;
        let first = self.product(names)?;
        if !self.sees("+") && !self.sees("-") {
            return Ok(first);
        }
        let mut terms = vec![(false, self.as_form(first, start)?)];
        while let Token::Sign(sign @ ("+" | "-")) = self.peek(0) {
            self.position += 1;
            terms.push((sign == "-", self.form(Self::product, names)?));
        }
        let span = self.since(start);
        self.meter.sum(terms, span).map(Value::Form)
    }

    fn product(&mut self, names: &mut dyn Names) -> Result<Value, Diagnostic> {
        let start = self.position;
        let mut value = self.power(names)?;
        while let Token::Sign(sign @ ("*" | "/")) = self.peek(0) {
            let left = self.as_form(value, start)?;
            self.position += 1;
            let right = self.form(Self::power, names)?;
            let span = self.since(start);
            let result = match (sign, names.allows_terms()) {
                ("*", true) => self.meter.product_of(&left, &right, span),
                ("*", false) => self.meter.multiply(&left, &right, span),
                (_, true) => self.meter.quotient_of(&left, &right, span),
                (_, false) => self.meter.divide(&left, &right, span),
            };
            value = self.or_placeholder(result, names)?;
        }
        Ok(value)
    }

    /// The result or, if it is an error, the context's placeholder. Passing the limit on work always stays an
    /// error.
    fn or_placeholder(
        &self,
        result: Result<Affine, Diagnostic>,
        names: &mut dyn Names,
    ) -> Result<Value, Diagnostic> {
        result
            .or_else(|error| names.nonlinear_placeholder().filter(|_| !self.meter.is_spent()).ok_or(error))
            .map(Value::Form)
    }

    /// In SpaceEx and Flow* a minus sign that touches a number belongs to it, so that `-2^2` is 4.
    fn sees_negative_number(&self) -> bool {
        let touches = || self.tokens[self.position].1.end == self.tokens[self.position + 1].1.start;
        self.dialect != Dialect::Option
            && matches!([self.peek(0), self.peek(1)], [Token::Sign("-"), Token::Number(_)])
            && touches()
    }

    /// A factor with any number of exponents. Powers group to the left: `a^b^c` is `(a^b)^c`.
    fn power(&mut self, names: &mut dyn Names) -> Result<Value, Diagnostic> {
        let start = self.position;
        let is_negative_number = self.sees_negative_number();
        if !is_negative_number && (self.sees("-") || self.sees("+")) {
            return self.signed(Self::power, names);
        }
        let mut value = self.factor(names)?;
        while self.sees("^") {
            let base = self.as_form(value, start)?;
            self.position += 1;
            let exponent = self.form(Self::factor, names)?;
            let span = self.since(start);
            let result = match names.allows_terms() {
                true => self.meter.power_of(&base, &exponent, span),
                false => self.meter.power(&base, &exponent, span),
            };
            value = self.or_placeholder(result, names)?;
        }
        if is_negative_number && matches!(&value, Value::Form(power) if power.constant.is_positive()) {
            let tool = if self.dialect == Dialect::FlowStar { "Flow*" } else { "SpaceEx" };
            let warning =
                Diagnostic::warning("the minus sign belongs to the number, so this power is positive")
                    .at(self.since(start), format!("read as {tool} does"))
                    .help("brackets say which is meant: `(-2)^2` or `-(2^2)`");
            self.warnings.push(warning);
        }
        Ok(value)
    }

    /// A unary `+` or `-`, and then an operand by the rule `read`.
    fn signed(
        &mut self,
        read: fn(&mut Self, &mut dyn Names) -> Result<Value, Diagnostic>,
        names: &mut dyn Names,
    ) -> Result<Value, Diagnostic> {
        let start = self.position;
        let is_negated = self.sees("-");
        self.position += 1;
        let operand = self.nested(|this| this.form(read, names))?;
        self.meter.charge(form_size(&operand.linear, &operand.constant), self.since(start))?;
        Ok(Value::Form(if is_negated { -&operand } else { operand }))
    }

    /// A number, a truth value, a name, a call, a bracket or an interval, with any unary signs before it.
    fn factor(&mut self, names: &mut dyn Names) -> Result<Value, Diagnostic> {
        let start = self.position;
        match self.peek(0) {
            Token::Sign("-" | "+") => self.signed(Self::factor, names),
            Token::Number(digits) => {
                let number = literal(digits, self.here())?;
                let span = self.here();
                self.position += 1;
                self.meter.weigh(&number, span).map(|()| Value::Form(number.into()))
            }
            Token::Sign("(") => self.bracket(names),
            Token::Sign("[") => {
                let [low, high] = self.nested(|this| this.constant_interval(names))?;
                if low == high && self.dialect == Dialect::FlowStar {
                    return Ok(Value::Form(low.into()));
                }
                names.interval([low, high], self.since(start)).map(Value::Form)
            }
            Token::Name(word @ ("true" | "false")) => {
                self.position += 1;
                Ok(Value::Formula(Formula::constant(word == "true")))
            }
            Token::Name(name) => {
                self.position += 1;
                // In Flow* a bracket after a name may begin the next constraint.
                let is_function = function(name).is_some() && !matches!(name, "ln" | "tanh");
                if self.sees("(") && (self.dialect != Dialect::FlowStar || is_function) {
                    return self.call(name, start, names);
                }
                let is_primed = self.eat("'");
                let span = self.since(start);
                let value = names.value(name, is_primed, span)?;
                self.meter.weigh(&value.constant, span).map(|()| Value::Form(value))
            }
            _ => Err(self.unexpected("an expression")),
        }
    }

    fn bracket(&mut self, names: &mut dyn Names) -> Result<Value, Diagnostic> {
        self.position += 1;
        let value = self.nested(|this| this.disjunction(names))?;
        self.expect(")").map(|()| value)
    }

    /// Reads the argument of the function `name`, whose name is the token `start`, and applies the function.
    fn call(&mut self, name: &str, start: usize, names: &mut dyn Names) -> Result<Value, Diagnostic> {
        let Some((of_number, of_variable)) = function(name) else {
            let error = Diagnostic::error(format!("the function `{name}` is not supported"));
            return Err(
                error.at(self.since(start), "there are `sqrt`, `exp`, `log`, `sin`, `cos`, `tan` and `tanh`")
            );
        };
        let argument = self.form(Self::bracket, names)?;
        let span = self.since(start);
        self.meter.charge(ROUNDING_STEPS, span)?;
        let result = match argument.as_constant().map(|number| of_number.of(number)) {
            Some(Ok(Rounded::Exact(value))) => Ok(value.into()),
            Some(Ok(Rounded::Nearest(_))) | None if names.allows_terms() => {
                self.meter.nonlinear(Term::Function(of_variable, argument), span)
            }
            Some(_) => Err(inexact(span)),
            None => Err(unsupported(span, "a function of a variable")),
        };
        self.or_placeholder(result, names)
    }
}
