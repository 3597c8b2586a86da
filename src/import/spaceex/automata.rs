//! Builds the automaton of each instance of a SpaceEx base component, by parsing that component's formulas.
//!
//! It assumes that the hierarchy is flattened and that constants have their values. With `n` variables,
//! coordinate `i` is a variable and `n + i` is its derivative or new value. There are no inputs yet.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::control::{self, keep};
use super::flatten::{FlatSystem, Instance, Symbol, declared_twice};
use super::names::{InstanceNames, Prime};
use super::xml::{self, Attribute};
use crate::import::expression::{Dialect, Parser};
use crate::import::tokens::{Snippet, Token, tokens};
use crate::language::algebra::{Meter, conjunction};
use crate::linear::{Constraint, Linear};
use crate::model::{Automaton, Formula, Location, LocationId, Transition};
use crate::number::Rational;
use crate::source::{Diagnostic, Sources, Span};

/// The work that is charged for a location or a transition, where an operator costs one step.
const ELEMENT_STEPS: usize = 10;

/// A formula, and the variables that it primes.
type ParsedFormula = (Formula, BTreeSet<usize>);

/// Builds the automata, and records which variables have flows.
pub struct Builder<'a> {
    pub flat: &'a FlatSystem<'a>,
    pub sources: &'a mut Sources,
    pub meter: &'a mut Meter,
    /// For each variable, whether any flow mentions its derivative.
    pub has_flow: Vec<bool>,
    /// For each variable, whether some automaton has a flow for it wherever time passes.
    pub always_flows: Vec<bool>,
    /// The formulas of the current instance that have been parsed, by their text. A flattened product of
    /// automata repeats a few texts thousands of times.
    pub known: FxHashMap<(&'a str, Prime), ParsedFormula>,
}

impl<'a> Builder<'a> {
    /// The automaton of each instance, with SpaceEx's rules for constants and controlled variables made
    /// explicit.
    pub fn automata(&mut self) -> Result<Vec<Automaton>, Diagnostic> {
        let built: Result<Vec<_>, _> =
            self.flat.instances.iter().map(|instance| self.automaton(instance)).collect();
        let (mut automata, spans): (Vec<_>, Vec<_>) = built?.into_iter().unzip();
        self.sources.fail_if_errors()?;
        self.hold_constants(&mut automata)?;
        control::apply(&mut automata, &spans, self.flat, &self.has_flow, self.sources, self.meter)?;
        Ok(automata)
    }

    /// Gives the value of `result`, or reports its error and gives `None`. Fails only once the limit on work
    /// or on errors has been reached.
    fn recover<T>(&mut self, result: Result<T, Diagnostic>) -> Result<Option<T>, Diagnostic> {
        let value = self.sources.ok_or_report(result);
        if self.sources.has_too_many_errors() || self.meter.is_spent() {
            Err(Diagnostic::already_reported())
        } else {
            Ok(value)
        }
    }

    /// The automaton, and the place of each of its jumps, location by location.
    fn automaton(&mut self, instance: &Instance<'a>) -> Result<(Automaton, Vec<Span>), Diagnostic> {
        let component = instance.component;
        self.known = FxHashMap::default();
        self.meter.charge(
            ELEMENT_STEPS * (component.locations.len() + component.transitions.len()),
            component.id.span,
        )?;
        let mut ids = FxHashMap::default();
        let mut names = FxHashMap::default();
        let mut locations = Vec::new();
        let mut everywhere: Option<BTreeSet<usize>> = None;
        for (location, index) in component.locations.iter().zip(0..) {
            if let Some(first) = ids.insert(&*location.id.text, LocationId(index)) {
                return Err(declared_twice(
                    "the location id",
                    &location.id,
                    component.locations[first.index()].id.span,
                ));
            } else if let Some(first) = names.insert(&location.name.text, location.name.span) {
                return Err(declared_twice("the location", &location.name, first));
            }
            let result = self.location(location, instance);
            if let Some((location, primed)) = self.recover(result)? {
                primed.iter().for_each(|&variable| self.has_flow[variable] = true);
                if !location.urgent {
                    everywhere = Some(everywhere.map_or_else(|| primed.clone(), |before| &before & &primed));
                }
                locations.push(location);
            }
        }
        match everywhere {
            Some(variables) => variables.into_iter().for_each(|variable| self.always_flows[variable] = true),
            None => self.always_flows.fill(true),
        }
        let find = |id: &Attribute| {
            let error = || {
                Diagnostic::error(format!("`{}` has no location with the id {}", component.id.text, id.text))
            };
            ids.get(&*id.text).copied().ok_or_else(|| error().at(id.span, "named here"))
        };
        let mut spans = vec![Vec::new(); locations.len()];
        for transition in &component.transitions {
            let result = find(&transition.source).and_then(|source| {
                Ok((source, self.transition(transition, find(&transition.target)?, instance)?))
            });
            if let Some((source, jump)) = self.recover(result)?
                && let Some(location) = locations.get_mut(source.index())
            {
                location.transitions.push(jump);
                spans[source.index()].push(transition_span(transition));
            }
        }
        let label = |symbol: &Symbol| if let Symbol::Label(label) = symbol { Some(*label) } else { None };
        let labels = instance.symbols.values().filter_map(label).collect();
        Ok((Automaton { name: instance.name.clone(), locations, labels }, spans.concat()))
    }

    /// A formula, which is true if there is no text, and the variables that it primes.
    fn formula(
        &mut self,
        text: Option<&'a Snippet>,
        prime: Prime,
        instance: &Instance<'_>,
    ) -> Result<ParsedFormula, Diagnostic> {
        let Some(text) = text else { return Ok((Formula::TRUE, BTreeSet::new())) };
        if let Some(known) = self.known.get(&(&text.text, prime)) {
            self.meter.charge(1 + text.text.len() / 2, text.span(0..0))?;
            return Ok(known.clone());
        }
        let mut names = InstanceNames {
            variables: &self.flat.variables,
            symbols: &instance.symbols,
            prime,
            primed: BTreeSet::new(),
        };
        let dialect = if prime == Prime::NewValue { Dialect::Assignment } else { Dialect::SpaceEx };
        let parser = Parser::new(text, dialect, self.meter)?;
        let formula = parser.read(self.sources, |parser| parser.whole_formula(&mut names))?;
        let reading = (formula, names.primed);
        self.known.insert((&text.text, prime), reading.clone());
        Ok(reading)
    }

    /// Splits a conjunction into the constraints that have a primed variable, and those that have none.
    fn split(&self, formula: Formula, span: Span) -> Result<(Vec<Constraint>, Vec<Constraint>), Diagnostic> {
        let mut constraints = conjunction(formula).ok_or_else(|| {
            Diagnostic::error("a flow or an assignment must be a conjunction")
                .at(span, "this has alternatives")
        })?;
        let unprimed =
            constraints.extract_if(.., |c| c.normal.dimension() <= self.flat.variables.len()).collect();
        Ok((constraints, unprimed))
    }

    /// A location without its transitions, and the variables whose derivatives its flow mentions. The flow
    /// `false` makes it urgent.
    fn location(
        &mut self,
        location: &'a xml::Location,
        instance: &Instance<'_>,
    ) -> Result<(Location, BTreeSet<usize>), Diagnostic> {
        let invariant = self.formula(location.invariant.as_ref(), Prime::Nothing, instance);
        let invariant = self.sources.ok_or_report(invariant);
        let (flow, primed) = self.formula(location.flow.as_ref(), Prime::Rate, instance)?;
        let span = location.flow.as_ref().map_or(location.id.span, Snippet::trimmed_span);
        let urgent = flow == Formula::FALSE;
        let (flow, unprimed) = self.split(if urgent { Formula::TRUE } else { flow }, span)?;
        let says_false = |text: &Snippet| tokens(&text.text).any(|(token, _)| token == Token::Name("false"));
        if (urgent && !location.flow.as_ref().is_some_and(says_false))
            || flow.iter().any(|rate| self.moves_constant(rate))
        {
            let warning = Diagnostic::warning(format!("no time passes in `{}`", location.name.text));
            self.sources.report(warning.at(span, "this flow can never hold"));
        }
        if !unprimed.is_empty() {
            return Err(Diagnostic::error("a constraint in this flow has no derivative")
                .at(span, "in this flow")
                .help("a condition on the state belongs in the invariant"));
        }
        let name = location.name.text.clone();
        let (invariant, _) = invariant.ok_or_else(Diagnostic::already_reported)?;
        Ok((Location { name, invariant, flow, urgent, sliding: None, transitions: Vec::new() }, primed))
    }

    /// Whether a constraint of a flow is on the rates of constants alone, and rules out zero.
    fn moves_constant(&self, rate: &Constraint) -> bool {
        let variables = &self.flat.variables;
        let is_constant = |i: usize| {
            i.checked_sub(variables.len()).and_then(|i| variables.get(i)).is_some_and(|it| it.is_const)
        };
        rate.normal.support().all(is_constant) && !rate.relation.accepts(Rational::ZERO.cmp(&rate.bound))
    }

    /// A transition to `target`. Constraints of the assignment that have no primed variable join the guard.
    fn transition(
        &mut self,
        transition: &'a xml::Transition,
        target: LocationId,
        instance: &Instance<'_>,
    ) -> Result<Transition, Diagnostic> {
        let variables = &self.flat.variables;
        let span = transition_span(transition);
        let (guard, _) = self.formula(transition.guard.as_ref(), Prime::Nothing, instance)?;
        let (assignment, mut primed) =
            self.formula(transition.assignment.as_ref(), Prime::NewValue, instance)?;
        let (mut reset, unprimed) = self.split(assignment, span)?;
        // In SpaceEx no jump changes a constant. If its value is known, `c' == e` was read as `value == e`,
        // which is among the unprimed constraints. Otherwise `c' == c` is added.
        let mut changed_constant = None;
        for &index in primed.iter().filter(|&&index| variables[index].is_const) {
            self.meter.charge(reset.len() / 4, span)?;
            let may_change = match variables[index].value {
                Some(_) => !unprimed.is_empty(),
                None => keep(&mut reset, index, variables.len()),
            };
            changed_constant = changed_constant.or(may_change.then_some(&variables[index]));
        }
        primed.retain(|&index| variables[index].value.is_none());
        if let Some(constant) = changed_constant {
            let warning =
                Diagnostic::warning(format!("this jump cannot fire if it would change `{}`", constant.name))
                    .at(span, "as in SpaceEx, every jump keeps every constant")
                    .at(constant.span, "this is constant")
                    .help("to let jumps change it, declare it `dynamics=\"any\"`, and give it the rate 0");
            self.sources.report(warning);
        } else if !unprimed.is_empty() {
            let warning =
                Diagnostic::warning("a constraint in this assignment has no prime, so it is read as a guard");
            self.sources.report(
                warning.at(span, "in this assignment").help("to assign, write `x := …` or `x' == …`"),
            );
        }
        let guard = Formula::all(unprimed.into_iter().map(Formula::holds).chain([guard]));
        let label = match transition.label.as_ref().map(|label| instance.symbols[&*label.text]) {
            Some(Symbol::Label(label)) => Some(label),
            _ => None,
        };
        Ok(Transition {
            target,
            label,
            guard,
            assigned: primed.into_iter().collect(),
            reset,
            urgent: transition.is_urgent,
        })
    }

    /// Gives the rate zero to each constant whose value is not known. One automaton is enough, so the one
    /// with the fewest locations is taken.
    fn hold_constants(&mut self, automata: &mut [Automaton]) -> Result<(), Diagnostic> {
        let variables = &self.flat.variables;
        let Some(smallest) = automata.iter_mut().min_by_key(|a| a.locations.len()) else {
            return Ok(());
        };
        for (index, variable) in variables.iter().enumerate().filter(|(_, v)| v.is_const && v.value.is_none())
        {
            self.meter.charge(smallest.locations.len(), variable.span)?;
            let still = Constraint::equal(Linear::unit(variables.len() + index), Rational::ZERO);
            smallest.locations.iter_mut().for_each(|location| location.flow.push(still.clone()));
            self.has_flow[index] = true;
            self.always_flows[index] = true;
        }
        Ok(())
    }
}

/// Where a message about a transition points: at its assignment, if it has one.
fn transition_span(transition: &xml::Transition) -> Span {
    transition.assignment.as_ref().map_or(transition.source.span, Snippet::trimmed_span)
}
