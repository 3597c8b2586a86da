//! Elaborates the entries of flows and resets.
//!
//! They become conjunctions of linear constraints over variables, primed variables, inputs and terms. An entry for
//! a vector stands for one for each of its elements.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::algebra::{check_nonempty, conjunction, within};
use super::derivatives::{not_a_variable, primed_variable};
use super::elaborator::Elaborator;
use super::linear_algebra::Operand;
use super::scope::{Scope, Value};
use super::syntax::{Change, Expr, Kind, Role};
use crate::linear::{Affine, Constraint, Relation};
use crate::model::{Coordinate, Formula};
use crate::source::{Diagnostic, Span};

/// The entries of a flow or of a reset so far.
#[derive(Default)]
pub(super) struct Changes {
    pub constraints: Vec<Constraint>,
    /// The variables whose derivative or new value is mentioned.
    pub mentioned: BTreeSet<usize>,
    /// The variables on the left of an entry such as `x' = …`, `x' in …` or `x := …`, each with its span
    /// there.
    pub defined: BTreeMap<usize, Span>,
    /// The defined variables whose value is `*`, which is any value.
    pub free: BTreeSet<usize>,
    /// Whether an entry had an error. If so, a variable that is not mentioned is not reported as missing.
    pub is_faulty: bool,
}

/// Whether a primed variable is a derivative or a new value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ChangeKind {
    Flow,
    Reset,
}

impl ChangeKind {
    fn name(self) -> &'static str {
        if self == Self::Flow { "flow" } else { "reset" }
    }

    /// The error for an entry that has something else on its left.
    fn malformed(self, span: Span) -> Diagnostic {
        let form = if self == Self::Flow { "x' = …" } else { "x := …" };
        Diagnostic::error(format!("a {} is written `{form}`", self.name())).at(span, "not of that form")
    }
}

impl Elaborator<'_> {
    pub(super) fn changes(
        &mut self,
        entries: &[Change],
        kind: ChangeKind,
        changes: &mut Changes,
        scope: &Rc<Scope>,
    ) -> Result<(), Diagnostic> {
        entries.iter().try_for_each(|entry| {
            let result = self.change(entry, kind, changes, scope);
            changes.is_faulty |= result.is_err();
            self.recover(result)
        })
    }

    /// Adds one entry of a flow or a reset to `changes`.
    fn change(
        &mut self,
        entry: &Change,
        kind: ChangeKind,
        changes: &mut Changes,
        scope: &Rc<Scope>,
    ) -> Result<(), Diagnostic> {
        let (formula, span) = match entry {
            Change::Free(target) => {
                // `*` adds no constraint, so it cannot conflict with another automaton's flow.
                let target = self.operand(target, scope)?;
                let primed = self.define(&target, kind, changes)?;
                changes.free.extend(leaves(&primed.value).into_iter().filter_map(primed_variable));
                return Ok(());
            }
            // An equation such as `m * v' = f` defines no variable by itself.
            Change::Set(left @ Expr { kind: Kind::Sum(_) | Kind::Product(_), .. }, right)
                if kind == ChangeKind::Flow =>
            {
                let left = self.operand(left, scope)?;
                let right = self.operand(right, scope)?;
                let equation = self.equation(&left, &right)?;
                return self.relation(equation, left.span.to(right.span), kind, changes);
            }
            Change::Set(target, value) => {
                (self.set([target, value], false, kind, changes, scope)?, value.span)
            }
            Change::Relation(Expr { kind: Kind::Within(pair), span, .. })
                if matches!(pair[0].kind, Kind::Primed(..)) && kind == ChangeKind::Flow =>
            {
                (self.set([&pair[0], &pair[1]], true, kind, changes, scope)?, *span)
            }
            Change::Relation(relation) => {
                let formula = self.formula(relation, scope)?;
                return self.relation(formula, relation.span, kind, changes);
            }
        };
        changes.constraints.extend(self.convex(formula, span)?);
        Ok(())
    }

    /// Adds an entry that is a comparison, such as `x' <= 2 * y'`. Each of its constraints must mention a
    /// primed variable or an input.
    fn relation(
        &mut self,
        formula: Formula,
        span: Span,
        kind: ChangeKind,
        changes: &mut Changes,
    ) -> Result<(), Diagnostic> {
        for constraint in self.convex(formula, span)? {
            // Only a product may have a prime in it.
            let is_primed = |it: &Coordinate| matches!(it, Coordinate::Primed(_));
            let primes: Vec<_> = self.reads(&constraint.normal).filter(is_primed).collect();
            let coordinates = || Coordinate::all(&constraint.normal).chain(primes.iter().copied());
            if coordinates()
                .all(|coordinate| matches!(coordinate, Coordinate::Variable(_) | Coordinate::Term(_)))
            {
                let (what, help) = match kind {
                    ChangeKind::Flow => {
                        ("derivative", "write `x' = …`; a condition on the state is an `invariant`")
                    }
                    ChangeKind::Reset => {
                        ("new value", "write `x := …`; a condition on the old state goes after `when`")
                    }
                };
                return Err(Diagnostic::error(format!("this constrains no {what}"))
                    .at(span, "no prime here")
                    .help(help));
            }
            for coordinate in coordinates() {
                if let Coordinate::Primed(variable) = coordinate {
                    // A flow may mention the rate of a clock or a parameter, but a reset may not mention a
                    // parameter's new value.
                    if kind == ChangeKind::Reset {
                        self.check_resettable(variable, span)?;
                    }
                    changes.mentioned.insert(variable);
                }
            }
            changes.constraints.push(constraint);
        }
        Ok(())
    }

    /// The constraints of a formula that must be a conjunction.
    fn convex(&self, formula: Formula, span: Span) -> Result<Vec<Constraint>, Diagnostic> {
        conjunction(formula).ok_or_else(|| {
            Diagnostic::error("a flow or a reset must be a conjunction of comparisons")
                .at(span, "this has alternatives, or mentions a mode")
                .help("write a conditional value, as in `x' = a if c else b`, or a mode or a jump for each alternative")
        })
    }

    /// The formula `x' == value` for each variable `x` of `target`, or `low ≤ x' ≤ high` if the value is an
    /// interval. A pair is one if `is_range` says so, or if the target is a scalar and the pair is no result of linear
    /// algebra.
    fn set(
        &mut self,
        [target, value]: [&Expr; 2],
        is_range: bool,
        kind: ChangeKind,
        changes: &mut Changes,
        scope: &Rc<Scope>,
    ) -> Result<Formula, Diagnostic> {
        let is_written_right = match target.kind {
            Kind::Path(_) => kind == ChangeKind::Reset,
            Kind::Primed(..) | Kind::List(_) | Kind::Comprehension(_) => true,
            _ => false,
        };
        if !is_written_right {
            return Err(kind.malformed(target.span));
        }
        let target = self.operand(target, scope)?;
        let primed = self.define(&target, kind, changes)?;
        let is_computed = match &value.kind {
            Kind::Call(name, _) => scope.find(&name.text).is_none(),
            kind => matches!(kind, Kind::Sum(_) | Kind::Product(_) | Kind::Power(_) | Kind::Primed(..)),
        };
        let given = if is_range { self.interval(value, scope)? } else { self.operand(value, scope)? };
        let is_pair = matches!(&given.value, Value::List(_, ends) if ends.len() == 2);
        let formula = if is_range || (is_pair && !is_computed && !target.value.is_array()) {
            if !is_range && matches!(value.kind, Kind::Path(_)) && !given.value.is_constant() {
                let warning =
                    Diagnostic::warning("a scalar is given a vector of two, which is read as an interval");
                self.sources.report(warning.at(given.span, "any value between its two entries"));
            }
            let ranges = self.ranges(&primed, &given)?;
            ranges.iter().try_for_each(|[_, low, high]| check_nonempty(low, high, given.span))?;
            Formula::all(ranges.iter().map(|[primed, low, high]| within(primed, low, high)))
        } else {
            self.equation(&primed, &given)?
        };
        let mut coordinates = leaves(&given.value).into_iter().flat_map(|leaf| match leaf {
            Value::Form(form) => Vec::from_iter(Coordinate::all(&form.linear)),
            _ => Vec::new(),
        });
        if let Some(Coordinate::Primed(variable)) = coordinates.find(|it| matches!(it, Coordinate::Primed(_)))
        {
            if kind == ChangeKind::Reset {
                return Err(Diagnostic::error("a prime cannot stand on the right of `:=`")
                    .at(
                        given.span,
                        format!("this has the new value of `{}`", self.network.variables[variable]),
                    )
                    .help("relate new values with a comparison, as in `x' == 2 * y'`"));
            } else if formula.truth().is_some() {
                return Err(kind.malformed(given.span));
            }
        }
        Ok(formula)
    }

    /// Records the variables on the left of an entry, and gives their primed copies in the same shape. Fails if an
    /// earlier entry defines one of them too.
    fn define(
        &mut self,
        target: &Operand,
        kind: ChangeKind,
        changes: &mut Changes,
    ) -> Result<Operand, Diagnostic> {
        let span = target.span;
        let variable = match (&target.value, kind) {
            (Value::List(first, elements), _) => {
                self.meter.charge(elements.len(), span)?;
                let mut define =
                    |value: &Value| self.define(&Operand { value: value.clone(), span }, kind, changes);
                let primed = elements.iter().map(|element| Ok(define(element)?.value));
                return Ok(Operand {
                    value: Value::List(*first, primed.collect::<Result<_, Diagnostic>>()?),
                    span,
                });
            }
            (Value::Variable(variable), ChangeKind::Reset) => *variable,
            (Value::Variable(variable), ChangeKind::Flow) => {
                return Err(self.is_no_derivative(*variable, span));
            }
            (value, ChangeKind::Flow) => primed_variable(value).ok_or_else(|| kind.malformed(span))?,
            (value, ChangeKind::Reset) if primed_variable(value).is_some() => {
                return Err(kind.malformed(span));
            }
            (value, ChangeKind::Reset) => return Err(not_a_variable(value, span)),
        };
        match kind {
            ChangeKind::Flow => self.check_flowing(variable, span)?,
            ChangeKind::Reset => self.check_resettable(variable, span)?,
        }
        changes.mentioned.insert(variable);
        if let Some(first) = changes.defined.insert(variable, span) {
            let what = kind.name();
            return Err(Diagnostic::error(format!(
                "`{}` has a second {what}",
                self.network.variables[variable]
            ))
            .at(span, format!("the second {what}"))
            .at(first, "the first"));
        }
        Ok(Operand { value: Value::Form(Coordinate::Primed(variable).form()), span })
    }

    /// The error for a state on the left of a flow.
    fn is_no_derivative(&self, variable: usize, span: Span) -> Diagnostic {
        let name = &self.network.variables[variable];
        if !self.variables.iter().any(|it| it.derivative == Some(variable)) {
            return ChangeKind::Flow.malformed(span);
        }
        Diagnostic::error(format!("`{name}` is a state, since a flow mentions `{name}'`"))
            .at(span, "a flow gives the highest derivative")
            .help(format!("write `{name}' = …` here, and set `{name}` in the jump that enters this mode"))
    }

    /// Adds `(x)' == x'` for each state `x'` whose derivative the flow mentions.
    pub(super) fn add_lower_derivatives(&mut self, flow: &mut Changes, span: Span) -> Result<(), Diagnostic> {
        // A derivative is declared after its variable, so the highest comes first here.
        for variable in (0..self.variables.len()).rev().take_while(|_| self.has_higher_derivative) {
            self.meter.charge(1, span)?;
            if let Some(state) = self.variables[variable].derivative.filter(|it| flow.mentioned.contains(it))
            {
                let difference: Affine =
                    &Coordinate::Primed(variable).form() - &Coordinate::Variable(state).form();
                flow.constraints.push(Constraint::new(difference, Relation::Eq));
                flow.mentioned.insert(variable);
            }
        }
        Ok(())
    }

    /// Fails if the variable's declaration gives it a rate.
    pub(super) fn check_flowing(&self, variable: usize, span: Span) -> Result<(), Diagnostic> {
        match self.variables[variable].role {
            Role::Clock => Err(self.unchangeable(variable, "is a clock, whose rate is always 1", span)),
            Role::Discrete => Err(self.unchangeable(variable, "is discrete, so only jumps change it", span)),
            _ => self.check_resettable(variable, span),
        }
    }

    fn check_resettable(&self, variable: usize, span: Span) -> Result<(), Diagnostic> {
        match self.variables[variable].role {
            Role::Parameter => Err(self.unchangeable(variable, "is a parameter, which never changes", span)),
            _ => Ok(()),
        }
    }

    fn unchangeable(&self, variable: usize, why: &str, span: Span) -> Diagnostic {
        Diagnostic::error(format!("`{}` {why}", self.network.variables[variable]))
            .at(span, "changed here")
            .at(self.variables[variable].span, "declare it with `var` to allow that")
    }
}

/// What a value's lists hold in the end, or else the value itself.
fn leaves(value: &Value) -> Vec<&Value> {
    if let Value::List(_, elements) = value {
        elements.iter().flat_map(leaves).collect()
    } else {
        vec![value]
    }
}
