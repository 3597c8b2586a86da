//! The second pass of elaboration: builds the automata, the initial set and the properties.
//!
//! It also checks that every continuous variable has a flow, and that no two automata define the same one. It
//! assumes that the first pass has declared every variable, automaton and mode.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::algebra::size;
use super::changes::Changes;
use super::elaborator::{DeclaredMode, Deferred, Elaborator, Instance, TOP_LEVEL, Variable};
use super::interface::{GivenProperty, Overrides, ParsedModel};
use super::names::indexed;
use super::scope::{Scope, Value, declared_twice};
use super::syntax::{Expr, Init, Kind, PropertyDeclaration, Role};
use super::{lint, parse};
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Automaton, Coordinate, Formula, Property};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// The variables whose derivative some flow mentions. Each maps to the first automaton that defines it with
/// `x' = …` or `x' in …`, if any does, and to the span of that entry.
type Owners = BTreeMap<usize, Option<(usize, Span)>>;

impl Elaborator<'_> {
    /// Runs the second pass, and replaces the properties if options give others.
    pub(super) fn build(mut self, global: &Rc<Scope>) -> Result<ParsedModel, Diagnostic> {
        self.imply_mode(TOP_LEVEL)?;
        self.check_built_in_uses()?;
        self.is_second_pass = true;
        for (name, _) in self.overrides.set {
            if !self.settable.iter().any(|known| **known == **name) {
                self.sources.report(Overrides::unknown(name, &self.settable));
            }
        }
        // Only the top level may lack a mode. For any other automaton, the first pass has reported an error.
        let lacks_mode = |automaton: &Instance| automaton.modes.is_empty();
        if self.automata.iter().all(lacks_mode) || self.automata[TOP_LEVEL + 1..].iter().any(lacks_mode) {
            self.sources.fail_if_errors()?;
            let path = self.sources.path(self.automata[TOP_LEVEL].span.file).display();
            return Err(Diagnostic::error(format!("`{path}` has no mode"))
                .help("declare one: `mode run { flow x' = 1; }`"));
        }
        if self.has_higher_derivative {
            self.declare_derivatives()?;
        }
        for (index, span) in std::mem::take(&mut self.output_spans).into_iter().enumerate() {
            self.recover(self.check_unprimed(&self.network.outputs[index].value.linear, "an output", span))?;
        }
        self.build_automata()?;
        let start = self.finish_deferred()?;
        if let Some(properties) = self.overrides.properties {
            self.network.properties.clear();
            properties.iter().try_for_each(|given| self.given_property(given, global))?;
        }
        self.sources.fail_if_errors()?;
        self.check_terms()?;
        self.network.deinterleave();
        let declared = self.variables.iter().zip(&self.network.variables);
        let parameters = declared.filter(|(it, _)| it.role == Role::Parameter).map(|(_, name)| name.clone());
        let parameters = parameters.collect();
        Ok(ParsedModel {
            matrices: self.matrices,
            network: self.network,
            start,
            term_spans: self.terms.facts.iter().map(|facts| facts.span).collect(),
            rounded: self.rounded,
            parameters,
            with_input_variables: None,
        })
    }

    /// Adds what an option gives to the properties.
    fn given_property(&mut self, given: &GivenProperty, global: &Rc<Scope>) -> Result<(), Diagnostic> {
        self.meter.allow_text(given.text());
        let expr = parse::argument(self.sources, given.option(), given.text())?;
        if !matches!(given, GivenProperty::Expression(_)) {
            let bad = self.states(&expr, given.option(), global)?;
            self.network.properties.push(Property { name: given.name(), bad });
            return Ok(());
        }
        let value = self.value(&expr, global)?;
        let is_bare = !value.is_array() || matches!(expr.kind, Kind::Path(_) | Kind::List(_));
        let name = if is_bare { given.name() } else { format!("({})", given.name()) };
        for (name, form) in self.indexed_entries(&name, &[], &value, expr.span)? {
            self.check_unprimed(&form.linear, given.option(), expr.span)?;
            self.network
                .properties
                .push(Property { name, bad: Formula::holds(Constraint::new(form, Relation::Le)) });
        }
        Ok(())
    }

    /// Each scalar of a value, named with the indices that select it. `indices` are those of the enclosing lists.
    fn indexed_entries(
        &mut self,
        name: &str,
        indices: &[i64],
        value: &Value,
        span: Span,
    ) -> Result<Vec<(String, Affine)>, Diagnostic> {
        let Value::List(first, elements) = value else {
            let array = self.entries(value, span)?;
            let (_, columns) = array.shape.dimensions();
            self.meter.charge(array.shape.count() * (1 + name.len() / 16), span)?;
            let entry = |position: usize| {
                let own = [position / columns, position % columns].map(|index| index as i64 + 1);
                let own = if value.is_array() { &own[..] } else { &[] };
                (indexed(name, &[indices, own].concat()), array.get(position))
            };
            return Ok((0..array.shape.count()).map(entry).collect());
        };
        let mut entries = Vec::new();
        for (index, element) in (*first..).zip(elements.iter()) {
            entries.extend(self.indexed_entries(name, &[indices, &[index]].concat(), element, span)?);
        }
        Ok(entries)
    }

    /// Builds every location, and then adds the implied flows: the rate 1 for a `clock`, and 0 for a
    /// `discrete` or a `param`.
    fn build_automata(&mut self) -> Result<(), Diagnostic> {
        let mut owners = Owners::new();
        let failures = self.failures;
        for index in 0..self.automata.len() {
            let mut automaton = Automaton { name: self.automata[index].name.clone(), ..Automaton::default() };
            let mut flows = Vec::new();
            for DeclaredMode { name, syntax: mode, scope } in self.automata[index].modes.clone() {
                let (location, flow) = self.location(name, &mode, &scope)?;
                automaton.labels.extend(location.transitions.iter().filter_map(|jump| jump.label));
                automaton.locations.push(location);
                flows.push(flow);
            }
            if !flows.is_empty() {
                self.check_flows(index, &flows, &mut owners)?;
                self.network.automata.push(automaton);
            }
        }
        let has_failed = self.failures > failures;
        for variable in 0..self.variables.len() {
            let Variable { role, span, automaton, .. } = self.variables[variable];
            let position = self.network_index(automaton);
            if role != Role::Variable {
                let rate = if role == Role::Clock { Rational::ONE } else { Rational::ZERO };
                let flow = Constraint::equal(Coordinate::Primed(variable).form().linear, rate);
                let locations = &mut self.network.automata[position].locations;
                self.meter.charge(locations.len(), span)?;
                locations.iter_mut().for_each(|location| location.flow.push(flow.clone()));
            } else if !owners.contains_key(&variable) && !has_failed && self.network.automata.len() > 1 {
                let error = Diagnostic::error(format!(
                    "no automaton has a flow for `{}`",
                    self.network.variables[variable]
                ))
                .at(span, "declared here")
                .help("if only jumps change it, declare it with `discrete`");
                self.recover(Err(error))?;
            }
        }
        Ok(())
    }

    /// Checks the `flows` of one automaton, which has one for each mode. A variable that has a flow in one
    /// mode needs one in every mode that is not urgent, and the only automaton of a model needs one for every
    /// `var`. No other automaton may define the same derivative.
    fn check_flows(
        &mut self,
        index: usize,
        flows: &[Changes],
        owners: &mut Owners,
    ) -> Result<(), Diagnostic> {
        let is_alone = self.network_index(self.automata.len() - 1) == 0;
        let mut own: Vec<_> = match is_alone {
            true => (0..self.variables.len()).collect(),
            false => flows.iter().flat_map(|flow| flow.mentioned.iter().copied()).collect(),
        };
        own.retain(|&variable| self.variables[variable].role == Role::Variable);
        own.sort_unstable();
        own.dedup();
        for &variable in &own {
            owners.entry(variable).or_default();
        }
        for (flow, DeclaredMode { name, syntax: mode, .. }) in
            flows.iter().zip(self.automata[index].modes.clone())
        {
            let needs_all = !mode.urgent && !flow.is_faulty;
            let mut missing = own
                .iter()
                .filter(|&&it| !flow.mentioned.contains(&it) && self.variables[it].derivative.is_none());
            if needs_all && let Some(&first) = missing.next() {
                let name_of = |&variable: &usize| format!("`{}`", self.network.variables[variable]);
                let names: Vec<_> = [&first].into_iter().chain(missing).map(name_of).collect();
                let first = &self.network.variables[first];
                let error =
                    Diagnostic::error(format!("the mode `{name}` has no flow for {}", names.join(", ")))
                        .at(mode.name.span, "every variable needs a flow in every mode")
                        .help(format!("if `{first}` stands still here, add `flow {first}' = 0;`, or if only jumps change it, declare it `discrete`"));
                self.recover(Err(error))?;
            }
            for (&variable, &span) in
                flow.defined.iter().filter(|(variable, _)| !flow.free.contains(variable))
            {
                let (owner, first) = *owners.entry(variable).or_default().get_or_insert((index, span));
                if owner != index {
                    let error = Diagnostic::error(format!(
                        "two automata have a flow for `{}`",
                        self.network.variables[variable]
                    ))
                    .at(span, format!("in `{}`", self.automata[index].name))
                    .at(first, "the first")
                    .help("if both are meant to hold at once, write them as comparisons: `x' == …`");
                    self.recover(Err(error))?;
                }
            }
        }
        Ok(())
    }

    /// Elaborates the deferred statements, and gives the span of the first `init`. The `init`s of one
    /// automaton form a union. The initial set is the intersection of those unions and of the parameters'
    /// ranges.
    fn finish_deferred(&mut self) -> Result<Option<Span>, Diagnostic> {
        let mut starts = vec![Vec::new(); self.automata.len()];
        let mut start = None;
        let mut property_spans = FxHashMap::default();
        for (statement, span, scope) in std::mem::take(&mut self.deferred) {
            let result = match statement {
                Deferred::Init(init) => {
                    start.get_or_insert(span);
                    self.start(&init, &scope).map(|formula| starts[scope.automaton].push(formula))
                }
                Deferred::Property(property) => self.property(&property, &mut property_spans, &scope),
                Deferred::Definition(definition) => self.value(&definition.body, &scope).map(drop),
                Deferred::Every(task) => self.task(&task, &scope),
                Deferred::Sync(labels) => labels.iter().try_for_each(|label| {
                    let label = self.label(label, &scope)?;
                    let position = self.network_index(scope.automaton);
                    if self.automata[scope.automaton].modes.is_empty() {
                        return Err(
                            Diagnostic::error("`sync` belongs in an automaton").at(span, "not allowed here")
                        );
                    }
                    self.network.automata[position].labels.insert(label);
                    Ok(())
                }),
            };
            self.recover(result)?;
        }
        self.sources.fail_if_errors()?;
        let unions: Vec<_> =
            starts.into_iter().map(|list| (!list.is_empty()).then(|| Formula::any(list))).collect();
        if start.is_some() {
            self.check_starts(&unions)?;
            let ranges = std::mem::take(&mut self.parameter_ranges);
            self.network.initial = Formula::all(unions.into_iter().flatten().chain(ranges));
        }
        Ok(start)
    }

    /// Warns of modes that are never entered, and of automata that may start in any mode. `unions` has the
    /// union of the `init`s of each automaton that has any.
    fn check_starts(&mut self, unions: &[Option<Formula>]) -> Result<(), Diagnostic> {
        let shared_size = unions[TOP_LEVEL].as_ref().map_or(0, size);
        for (index, instance) in
            self.automata.iter().enumerate().filter(|(_, instance)| instance.modes.len() > 1)
        {
            self.meter.charge(shared_size / 16, instance.span)?;
            let position = self.network_index(index);
            let allowed = [TOP_LEVEL, index]
                .into_iter()
                .filter_map(|of| lint::allowed_locations(unions[of].as_ref()?, position));
            let Some(starts) = allowed.reduce(|a, b| &a & &b) else {
                if unions[index].is_none()
                    && unions[TOP_LEVEL].as_ref().is_none_or(|it| it.automata().is_empty())
                {
                    let warning =
                        Diagnostic::warning("no `init` names a mode of this automaton, so it starts in any");
                    self.sources.report(warning.at(instance.modes[0].syntax.name.span, "its first mode"));
                }
                continue;
            };
            for location in lint::never_entered(&self.network.automata[position], starts) {
                let DeclaredMode { name, syntax: mode, .. } = &instance.modes[location];
                let warning =
                    Diagnostic::warning(format!("nothing jumps to the mode `{}`", instance.qualify(name)));
                self.sources.report(warning.at(mode.name.span, "and no run starts here"));
            }
        }
        Ok(())
    }

    /// The states of one `init`. Errors in its mode and in its condition are both reported.
    fn start(&mut self, init: &Init, scope: &Rc<Scope>) -> Result<Formula, Diagnostic> {
        let mode = init.mode.as_ref().map_or(Ok(Formula::TRUE), |mode| self.at(mode, scope));
        let mode = self.sources.ok_or_report(mode);
        let states =
            init.condition.as_ref().map_or(Ok(Formula::TRUE), |expr| self.states(expr, "`init`", scope))?;
        let input = states.constraints().iter().find_map(|row| self.terms.input(&row.normal));
        if let Some((input, condition)) = input.zip(init.condition.as_ref()) {
            let error = Diagnostic::error(format!(
                "`init` cannot mention the input `{}`",
                self.network.inputs[input].name
            ));
            return Err(error.at(condition.span, "an input takes a new value at every instant"));
        }
        Ok(Formula::all([mode.ok_or_else(Diagnostic::already_reported)?, states]))
    }

    /// Adds a property to the network. `spans` has the names that are taken.
    fn property(
        &mut self,
        property: &PropertyDeclaration,
        spans: &mut FxHashMap<String, Span>,
        scope: &Rc<Scope>,
    ) -> Result<(), Diagnostic> {
        let name = self.indexed_name(&property.name, scope)?;
        let name = self.automata[scope.automaton].qualify(&name);
        if let Some(first) = spans.insert(name.clone(), property.name.span) {
            return Err(declared_twice(&format!("the property `{name}`"), property.name.span, first));
        }
        let states = self.states(&property.formula, "a property", scope)?;
        self.network
            .properties
            .push(Property { name, bad: if property.forbids { states } else { states.negated() } });
        Ok(())
    }

    /// A formula with no primes. `what` names it in the error.
    pub(super) fn states(
        &mut self,
        expr: &Expr,
        what: &str,
        scope: &Rc<Scope>,
    ) -> Result<Formula, Diagnostic> {
        let formula = self.formula(expr, scope)?;
        formula.constraints().iter().try_for_each(|c| self.check_unprimed(&c.normal, what, expr.span))?;
        Ok(formula)
    }

    /// Fails if `form` mentions a primed variable. `what` names its context in the error.
    pub(super) fn check_unprimed(&self, form: &Linear, what: &str, span: Span) -> Result<(), Diagnostic> {
        Coordinate::all(form).try_for_each(|coordinate| {
            let Coordinate::Primed(variable) = coordinate else { return Ok(()) };
            let name = &self.network.variables[variable];
            Err(Diagnostic::error(format!("{what} cannot mention `{name}'`"))
                .at(span, "a derivative or a new value")
                .help(format!(
                    "`{name}'` is a state only if a flow mentions `{name}''`; else name its value with `let`"
                )))
        })
    }
}
