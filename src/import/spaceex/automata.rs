//! Builds the automaton of each instance, and adds what SpaceEx implies where a file says nothing.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::flatten::{Flat, Instance, Symbol, twice};
use super::names::{Local, Prime};
use super::xml::{self, Word};
use crate::import::expression::{Dialect, Parser};
use crate::import::listed;
use crate::import::tokens::{Snippet, Token, tokens};
use crate::language::algebra::{Meter, conjunction};
use crate::linear::{Constraint, Linear};
use crate::model::{Automaton, Formula, LabelId, Location, LocationId, Transition};
use crate::number::Rational;
use crate::source::{Diagnostic, Sources};

/// A location or a transition costs about as much as this many operators.
const ELEMENT_STEPS: usize = 10;

/// A formula, and the variables that it primes.
type Reading = (Formula, BTreeSet<usize>);

pub struct Builder<'a> {
    pub flat: &'a Flat<'a>,
    pub sources: &'a mut Sources,
    pub meter: &'a mut Meter,
    /// For each variable, whether any flow mentions its derivative.
    pub has_flow: Vec<bool>,
    /// For each variable, whether some automaton has a flow for it wherever time passes.
    pub always_flows: Vec<bool>,
    /// The texts of this instance so far. A flattened product repeats a few of them thousands of times.
    pub known: FxHashMap<(&'a str, Prime), Reading>,
}

impl<'a> Builder<'a> {
    pub fn automata(&mut self) -> Result<Vec<Automaton>, Diagnostic> {
        let automata: Result<Vec<_>, _> =
            self.flat.instances.iter().map(|instance| self.automaton(instance)).collect();
        let mut automata = automata?;
        self.sources.checkpoint()?;
        self.hold_constants(&mut automata)?;
        self.keep_controlled(&mut automata)?;
        Ok(automata)
    }

    /// Reports an error, and fails only if there is no use in going on.
    fn survive<T>(&mut self, result: Result<T, Diagnostic>) -> Result<Option<T>, Diagnostic> {
        let value = self.sources.keep(result);
        if self.sources.is_full() || self.meter.is_spent() { Err(Diagnostic::echo()) } else { Ok(value) }
    }

    fn automaton(&mut self, instance: &Instance<'a>) -> Result<Automaton, Diagnostic> {
        let component = instance.component;
        self.known = FxHashMap::default();
        self.meter.charge(
            ELEMENT_STEPS * (component.locations.len() + component.transitions.len()),
            component.id.span,
        )?;
        let (mut ids, mut names, mut locations) = (FxHashMap::default(), FxHashMap::default(), Vec::new());
        let mut everywhere: Option<BTreeSet<usize>> = None;
        for (location, index) in component.locations.iter().zip(0..) {
            if let Some(first) = ids.insert(&*location.id.text, LocationId(index)) {
                return Err(twice(
                    "the location id",
                    &location.id,
                    component.locations[first.index()].id.span,
                ));
            } else if let Some(first) = names.insert(&location.name.text, location.name.span) {
                return Err(twice("the location", &location.name, first));
            }
            let result = self.location(location, instance);
            if let Some((location, primed)) = self.survive(result)? {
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
        let find = |id: &Word| {
            let error = || {
                Diagnostic::error(format!("`{}` has no location with the id {}", component.id.text, id.text))
            };
            ids.get(&*id.text).copied().ok_or_else(|| error().at(id.span, "named here"))
        };
        for transition in &component.transitions {
            let result = find(&transition.source).and_then(|source| {
                Ok((source, self.transition(transition, find(&transition.target)?, instance)?))
            });
            if let Some((source, transition)) = self.survive(result)?
                && let Some(location) = locations.get_mut(source.index())
            {
                location.transitions.push(transition);
            }
        }
        let label = |symbol: &Symbol| if let Symbol::Label(label) = symbol { Some(*label) } else { None };
        Ok(Automaton {
            name: instance.name.clone(),
            locations,
            labels: instance.symbols.values().filter_map(label).collect(),
        })
    }

    /// The conjunction of the formulas, and the variables that they prime.
    fn formula(
        &mut self,
        texts: &'a [Snippet],
        prime: Prime,
        instance: &Instance<'_>,
    ) -> Result<Reading, Diagnostic> {
        let [only] = texts else { return self.parse(texts, prime, instance) };
        if let Some(known) = self.known.get(&(&only.text, prime)) {
            self.meter.charge(1 + only.text.len() / 2, only.span(0..0))?;
            return Ok(known.clone());
        }
        let reading = self.parse(texts, prime, instance)?;
        self.known.insert((&only.text, prime), reading.clone());
        Ok(reading)
    }

    fn parse(
        &mut self,
        texts: &[Snippet],
        prime: Prime,
        instance: &Instance<'_>,
    ) -> Result<Reading, Diagnostic> {
        let mut names = Local {
            variables: &self.flat.variables,
            symbols: &instance.symbols,
            prime,
            primed: BTreeSet::new(),
        };
        let dialect = if prime == Prime::NewValue { Dialect::Assignment } else { Dialect::SpaceEx };
        let parts =
            texts.iter().map(|text| Parser::new(text, dialect, self.meter)?.whole_formula(&mut names));
        Ok((Formula::all(parts.collect::<Result<Vec<_>, _>>()?), names.primed))
    }

    /// The constraints that have a prime, and those that have none.
    fn split(
        &self,
        formula: Formula,
        texts: &[Snippet],
    ) -> Result<(Vec<Constraint>, Vec<Constraint>), Diagnostic> {
        let mut constraints = conjunction(formula).ok_or_else(|| {
            Diagnostic::error("a flow or an assignment must be a conjunction")
                .at(texts[0].trimmed_span(), "this has alternatives")
        })?;
        let unprimed =
            constraints.extract_if(.., |c| c.normal.dimension() <= self.flat.variables.len()).collect();
        Ok((constraints, unprimed))
    }

    fn location(
        &mut self,
        location: &'a xml::Location,
        instance: &Instance<'_>,
    ) -> Result<(Location, BTreeSet<usize>), Diagnostic> {
        let invariant = self.formula(&location.invariant, Prime::Nothing, instance);
        let invariant = self.sources.keep(invariant);
        let (flow, primed) = self.formula(&location.flow, Prime::Rate, instance)?;
        let urgent = flow == Formula::FALSE;
        if urgent
            && !location
                .flow
                .iter()
                .any(|text| tokens(&text.text).any(|(token, _)| token == Token::Name("false")))
        {
            let warning = Diagnostic::warning(format!("no time passes in `{}`", location.name.text));
            self.sources.report(warning.at(location.flow[0].trimmed_span(), "this flow can never hold"));
        }
        let (flow, unprimed) = self.split(if urgent { Formula::TRUE } else { flow }, &location.flow)?;
        if !unprimed.is_empty() {
            return Err(Diagnostic::error("a constraint in this flow has no derivative")
                .at(location.flow[0].trimmed_span(), "in this flow")
                .help("a condition on the state belongs in the invariant"));
        }
        let (name, (invariant, _)) = (location.name.text.clone(), invariant.ok_or_else(Diagnostic::echo)?);
        Ok((Location { name, invariant, flow, urgent, transitions: Vec::new() }, primed))
    }

    fn transition(
        &mut self,
        transition: &'a xml::Transition,
        target: LocationId,
        instance: &Instance<'_>,
    ) -> Result<Transition, Diagnostic> {
        let (guard, _) = self.formula(&transition.guard, Prime::Nothing, instance)?;
        let (assignment, primed) = self.formula(&transition.assignment, Prime::NewValue, instance)?;
        let (reset, unprimed) = self.split(assignment, &transition.assignment)?;
        if !unprimed.is_empty() {
            let warning =
                Diagnostic::warning("a constraint in this assignment has no prime, so it is read as a guard");
            let span = transition.assignment[0].trimmed_span();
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

    /// A constant that has no single value is a variable with the rate zero.
    fn hold_constants(&mut self, automata: &mut [Automaton]) -> Result<(), Diagnostic> {
        let (variables, Some(smallest)) =
            (&self.flat.variables, automata.iter_mut().min_by_key(|a| a.locations.len()))
        else {
            return Ok(());
        };
        for (index, variable) in variables.iter().enumerate().filter(|(_, v)| v.is_const && v.value.is_none())
        {
            self.meter.charge(smallest.locations.len(), variable.span)?;
            let still = Constraint::equal(Linear::unit(variables.len() + index), Rational::ZERO);
            smallest.locations.iter_mut().for_each(|location| location.flow.push(still.clone()));
            (self.has_flow[index], self.always_flows[index]) = (true, true);
        }
        Ok(())
    }

    /// An instance keeps a variable that it controls and does not prime, even when a partner of the
    /// jump assigns it. A variable that no instance controls is free at every jump.
    fn keep_controlled(&mut self, automata: &mut [Automaton]) -> Result<(), Diagnostic> {
        let (variables, n) = (&self.flat.variables, self.flat.variables.len());
        let mut assigners = FxHashMap::<LabelId, BTreeMap<usize, BTreeSet<usize>>>::default();
        for (index, automaton) in automata.iter().enumerate().filter(|_| automata.len() > 1) {
            for jump in automaton.locations.iter().flat_map(|location| &location.transitions) {
                for (label, &variable) in
                    jump.label.iter().flat_map(|&label| jump.assigned.iter().map(move |v| (label, v)))
                {
                    assigners.entry(label).or_default().entry(variable).or_default().insert(index);
                }
            }
        }
        let free: Vec<_> = uncontrolled(self.flat).into_iter().collect();
        let mut has_jumps = false;
        for (index, (automaton, instance)) in automata.iter_mut().zip(&self.flat.instances).enumerate() {
            let (controlled, mut contested) = (controlled(instance), BTreeSet::new());
            for jump in automaton.locations.iter_mut().flat_map(|location| &mut location.transitions) {
                let others = jump.label.and_then(|label| assigners.get(&label));
                self.meter
                    .charge(free.len() + others.map_or(0, BTreeMap::len), instance.component.id.span)?;
                let own = jump.assigned.len();
                for (&variable, by) in others.into_iter().flatten() {
                    if by.iter().any(|&other| other != index)
                        && controlled.contains(&variable)
                        && jump.assigned[..own].binary_search(&variable).is_err()
                    {
                        jump.assigned.push(variable);
                        let change = &Linear::unit(n + variable) - &Linear::unit(variable);
                        jump.reset.push(Constraint::equal(change, Rational::ZERO));
                        contested.insert(&variables[variable].name);
                    }
                }
                jump.assigned.extend(&free);
                jump.assigned.sort_unstable();
                jump.assigned.dedup();
                has_jumps = true;
            }
            if !contested.is_empty() {
                let message = format!(
                    "`{}` keeps {} at a jump in which a partner assigns it",
                    instance.name,
                    listed(contested)
                );
                let warning = Diagnostic::warning(message)
                    .at(instance.component.id.span, "this controls it too, so both must hold");
                self.sources.report(
                    warning.help("to let the partner decide, declare it `controlled=\"false\"` here"),
                );
            }
        }
        let surprising: Vec<_> =
            free.iter().filter(|&&i| has_jumps && self.has_flow[i]).map(|&i| &variables[i]).collect();
        if let Some(first) = surprising.first() {
            let names = listed(surprising.iter().map(|variable| &variable.name));
            let warning = Diagnostic::warning(format!(
                "no instance controls {names}, so a jump that does not assign it may change it freely"
            ));
            self.sources.report(warning.at(first.span, "uncontrolled in every instance"));
        }
        Ok(())
    }
}

fn declared<'a>(instance: &'a Instance<'_>) -> impl Iterator<Item = (usize, &'a xml::Param)> {
    instance.component.params.iter().filter_map(|param| match instance.symbols[&*param.name.text] {
        Symbol::Variable(variable) => Some((variable, param)),
        Symbol::Label(_) => None,
    })
}

fn controlled(instance: &Instance<'_>) -> BTreeSet<usize> {
    declared(instance).filter(|(_, param)| param.is_controlled).map(|(variable, _)| variable).collect()
}

/// The variables that some instance declares, and none controls.
pub fn uncontrolled(flat: &Flat<'_>) -> BTreeSet<usize> {
    let all = flat.instances.iter().flat_map(declared).map(|(variable, _)| variable);
    let all: BTreeSet<_> = all.filter(|&variable| !flat.variables[variable].is_const).collect();
    &all - &BTreeSet::from_iter(flat.instances.iter().flat_map(controlled))
}
