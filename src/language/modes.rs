//! Elaborates the body of a mode into a location, with its flow, its invariant and its jumps, and `every` into a
//! task.
//!
//! This is part of the second pass, so it assumes that all variables and modes are declared.

use std::rc::Rc;

use super::algebra::check_nonempty;
use super::changes::{ChangeKind, Changes};
use super::elaborator::{Elaborator, misplaced};
use super::lint;
use super::scope::{Binding, Scope};
use super::syntax::{Every, Expr, Item, Jump, Mode, Statement};
use crate::model::{Formula, Location, Task, Transition};
use crate::source::{Diagnostic, Span};

/// What the statements of a mode have said so far.
#[derive(Default)]
struct Body {
    flow: Changes,
    invariant: Vec<Formula>,
    /// Each with the span of its guard, if it has one.
    jumps: Vec<(Transition, Option<Span>)>,
}

impl Elaborator<'_> {
    /// The location of a mode, and the record of which variables its flow mentions.
    pub(super) fn location(
        &mut self,
        name: String,
        mode: &Mode,
        scope: &Rc<Scope>,
    ) -> Result<(Location, Changes), Diagnostic> {
        let mut body = Body::default();
        for (entries, scope) in self.automata[scope.automaton].common_flows.clone() {
            self.changes(&entries, ChangeKind::Flow, &mut body.flow, &scope)?;
        }
        self.walk(&mode.body, &scope.child(), &mut |this, item, scope| {
            this.mode_statement(item, &mut body, scope)
        })?;
        self.add_lower_derivatives(&mut body.flow, mode.name.span)?;
        let invariant = Formula::all(body.invariant);
        for (jump, span) in &body.jumps {
            if let Some(span) = span.filter(|_| lint::rules_out(&invariant, &jump.guard)) {
                let warning = Diagnostic::warning(format!("this jump can never be taken from `{name}`"));
                self.sources.report(warning.at(span, "the mode's invariant rules this guard out"));
            }
        }
        let transitions = body.jumps.into_iter().map(|(jump, _)| jump).collect();
        let flow = std::mem::take(&mut body.flow.constraints);
        Ok((Location { name, invariant, flow, urgent: mode.urgent, sliding: None, transitions }, body.flow))
    }

    fn mode_statement(&mut self, item: &Item, body: &mut Body, scope: &Rc<Scope>) -> Result<(), Diagnostic> {
        match &item.kind {
            Statement::Flow(entries) => self.changes(entries, ChangeKind::Flow, &mut body.flow, scope)?,
            Statement::Invariant(expr) => body.invariant.push(self.condition(expr, "an invariant", scope)?),
            Statement::Jump(jump) => {
                body.jumps.push((self.transition(jump, scope)?, jump.guard.as_ref().map(|guard| guard.span)));
            }
            _ => self
                .local_definition(item, scope)
                .unwrap_or_else(|| Err(misplaced(item, "outside any mode")))?,
        }
        Ok(())
    }

    /// Carries out a `const` or a `let` in a mode. `None` for any other statement.
    pub(super) fn local_definition(
        &mut self,
        item: &Item,
        scope: &Rc<Scope>,
    ) -> Option<Result<(), Diagnostic>> {
        match &item.kind {
            Statement::Constants(list) => Some(self.constants(list, scope)),
            Statement::Let(it) => Some(scope.define(&it.name, Binding::Definition(it.clone()))),
            _ => None,
        }
    }

    /// A formula with no primes and no `at`.
    fn condition(&mut self, expr: &Expr, what: &str, scope: &Rc<Scope>) -> Result<Formula, Diagnostic> {
        let formula = self.states(expr, what, scope)?;
        if !formula.automata().is_empty() {
            return Err(Diagnostic::error(format!("{what} cannot mention a mode"))
                .at(expr.span, "`at` can stand only in a property or in `init`")
                .help("automata see each other through shared variables and labels"));
        }
        Ok(formula)
    }

    /// The transition of a `jump`. Errors in its target, label, guard and reset are all reported.
    fn transition(&mut self, jump: &Jump, scope: &Rc<Scope>) -> Result<Transition, Diagnostic> {
        let target = self.mode(scope.automaton, &jump.target, scope);
        let target = self.sources.ok_or_report(target);
        let label = jump.label.as_ref().map(|label| self.label(label, scope)).transpose();
        let label = self.sources.ok_or_report(label);
        let guard =
            jump.guard.as_ref().map_or(Ok(Formula::TRUE), |guard| self.condition(guard, "a guard", scope));
        let guard = self.sources.ok_or_report(guard);
        let mut reset = Changes::default();
        self.changes(&jump.reset, ChangeKind::Reset, &mut reset, scope)?;
        let ((target, label), guard) =
            target.zip(label).zip(guard).ok_or_else(Diagnostic::already_reported)?;
        let assigned = reset.mentioned.into_iter().collect();
        Ok(Transition { target, label, guard, assigned, reset: reset.constraints, urgent: jump.urgent })
    }

    /// Adds a periodic task to the network.
    pub(super) fn task(&mut self, task: &Every, scope: &Rc<Scope>) -> Result<(), Diagnostic> {
        let span = task.period.span;
        let period = self.value(&task.period, scope)?;
        let [shortest, longest] =
            if period.is_array() { period.interval(span)? } else { [period.clone(), period] };
        let shortest = shortest.number(span)?;
        let longest = longest.number(span)?;
        check_nonempty(&shortest.clone().into(), &longest.clone().into(), span)?;
        if !shortest.is_positive() {
            return Err(
                Diagnostic::error("a period must be positive").at(span, "time would never have to pass")
            );
        }
        let mut reset = Changes::default();
        self.changes(&task.reset, ChangeKind::Reset, &mut reset, scope)?;
        let assigned = reset.mentioned.into_iter().collect();
        self.network.notation.tasks.push(Task { shortest, longest, assigned, reset: reset.constraints });
        Ok(())
    }
}
