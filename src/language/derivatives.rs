//! Gives primes their meaning. A flow that mentions `x''` declares the state `x'`.
//!
//! From then on, `x'` is that variable wherever it stands, and `x''` is its derivative or its new value. So the
//! flows are searched for such derivatives before anything else is built. A prime on constants or parameters is their
//! transpose.

use std::rc::Rc;

use super::elaborator::{Elaborator, Variable};
use super::scope::{Scope, Value};
use super::syntax::{Change, Item, Role, Statement};
use crate::linear::Affine;
use crate::model::Coordinate;
use crate::source::{Diagnostic, Span};

/// The variable whose derivative or new value a value is.
pub(super) fn primed_variable(value: &Value) -> Option<usize> {
    let Value::Form(form) = value else { return None };
    match Coordinate::all(&form.linear).next()? {
        primed @ Coordinate::Primed(variable) if *form == primed.form() => Some(variable),
        _ => None,
    }
}

impl Elaborator<'_> {
    /// Declares the states that higher derivatives in flows imply. The errors of flows are left to the second pass.
    pub(super) fn declare_derivatives(&mut self) -> Result<(), Diagnostic> {
        self.may_declare_derivatives = true;
        for index in 0..self.automata.len() {
            for (entries, scope) in self.automata[index].common_flows.clone() {
                self.scan(&entries, &scope)?;
            }
            for mode in self.automata[index].modes.clone() {
                self.walk(
                    &mode.syntax.body,
                    &mode.scope.child(),
                    &mut |this, item: &Item, scope| match &item.kind {
                        Statement::Flow(entries) => this.scan(entries, scope),
                        _ => this.local_definition(item, scope).unwrap_or(Ok(())),
                    },
                )?;
            }
        }
        self.may_declare_derivatives = false;
        let terms = self.network.notation.terms.iter().map(|term| term.map_forms(|form| self.resolved(form)));
        self.network.notation.terms = terms.collect();
        for index in 0..self.network.outputs.len() {
            self.network.outputs[index].value = self.resolved(&self.network.outputs[index].value);
        }
        Ok(())
    }

    fn scan(&mut self, entries: &[Change], scope: &Rc<Scope>) -> Result<(), Diagnostic> {
        for entry in entries {
            let (first, second) = match entry {
                Change::Set(target, value) => (target, Some(value)),
                Change::Free(only) | Change::Relation(only) => (only, None),
            };
            for expr in [first].into_iter().chain(second) {
                if let Err(error) = self.value(expr, scope)
                    && self.meter.is_spent()
                {
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    /// A form from before the derivatives were declared, with each of them in place of its prime.
    fn resolved(&self, form: &Affine) -> Affine {
        form.rename(|i| match Coordinate::of(i) {
            Coordinate::Primed(variable) => {
                self.variables[variable].derivative.map_or(i, |state| Coordinate::Variable(state).index())
            }
            _ => i,
        })
    }

    /// The same for a value, which an output may have given its name before.
    pub(super) fn with_derivatives(&mut self, value: Value, span: Span) -> Result<Value, Diagnostic> {
        Ok(match value {
            Value::Form(form) => self.resolved(&form).into(),
            Value::List(first, elements) if elements.iter().any(|it| matches!(it, Value::Form(_))) => {
                self.meter.charge(elements.iter().map(Value::cost).sum(), span)?;
                let resolved = elements.iter().map(|it| self.with_derivatives(it.clone(), span));
                Value::List(first, resolved.collect::<Result<_, _>>()?)
            }
            other => other,
        })
    }

    /// The value with one more prime.
    pub(super) fn prime(&mut self, value: &Value, span: Span) -> Result<Value, Diagnostic> {
        if let Some(variable) = primed_variable(value) {
            if !self.may_declare_derivatives {
                let name = &self.network.variables[variable];
                let error =
                    Diagnostic::error(format!("no flow mentions `{name}''`, so it has no meaning here"));
                return Err(error.at(span, "a higher derivative"));
            }
            return Ok(Value::Form(Coordinate::Primed(self.declare_derivative(variable, span)?).form()));
        }
        match value {
            Value::Variable(variable) => Ok(match self.variables[*variable].derivative {
                Some(state) => Value::Variable(state),
                None => Value::Form(Coordinate::Primed(*variable).form()),
            }),
            Value::List(..) | Value::Matrix(_) if self.has_fixed_entries(value) => {
                self.transposed(value, span)
            }
            Value::List(first, elements) => {
                self.meter.charge(elements.len(), span)?;
                Ok(Value::List(
                    *first,
                    elements.iter().map(|it| self.prime(it, span)).collect::<Result<_, _>>()?,
                ))
            }
            _ => Err(not_a_variable(value, span)),
        }
    }

    /// Whether a value holds only constants and parameters.
    fn has_fixed_entries(&self, value: &Value) -> bool {
        match value {
            Value::List(_, elements) => elements.iter().all(|it| self.has_fixed_entries(it)),
            Value::Matrix(matrix) => matrix.entries.iter().all(|(_, it)| self.is_fixed(&it.linear)),
            Value::Variable(variable) => self.variables[*variable].role == Role::Parameter,
            Value::Form(form) => self.is_fixed(&form.linear),
            other => other.is_constant(),
        }
    }

    fn declare_derivative(&mut self, variable: usize, span: Span) -> Result<usize, Diagnostic> {
        let Variable { automaton, derivative, .. } = self.variables[variable];
        if let Some(state) = derivative {
            return Ok(state);
        }
        self.check_flowing(variable, span)?;
        let name = format!("{}'", self.network.variables[variable]);
        let state = self.variables.len();
        self.scalar(Role::Variable, name, &[None, None], self.variables[variable].span, automaton)?;
        self.variables[variable].derivative = Some(state);
        Ok(state)
    }
}

/// The error for a value that is primed or assigned, and is no variable.
pub(super) fn not_a_variable(value: &Value, span: Span) -> Diagnostic {
    match value {
        Value::Form(_) => Diagnostic::error("only a variable has a flow or can be reset")
            .at(span, "this is an input or an expression"),
        other => other.mismatch("a variable", span),
    }
}
