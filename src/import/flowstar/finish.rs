//! Assembles the network of a Flow* file, and makes the defaults of the file's tool explicit.
//!
//! Those are the start of a variable that an initial set omits, the rate of one that has no flow, and the
//! clock of timed jumps. Outputs are substituted away. It assumes that the whole file has been read, so that
//! the tool and the number of variables are known.

use super::dialect::Tool;
use super::initial::InitialSet;
use super::reader::Reader;
use super::symbols::{INPUTS, PRIMED, Role, TIME};
use crate::import::messages::listed;
use crate::import::options::replace_properties;
use crate::import::reduce::{self, Definitions, VariableClass};
use crate::import::terms;
use crate::language::algebra::within;
use crate::language::{Overrides, ParsedModel};
use crate::linear::{Constraint, Linear};
use crate::model::{Automaton, Formula};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// The name of the added clock that measures the time since the last jump.
const DWELL: &str = "(dwell)";

fn equals(coordinate: usize, value: Rational) -> Constraint {
    Constraint::equal(Linear::unit(coordinate), value)
}

impl Reader<'_> {
    /// Builds the network. Errors about the model as a whole point at `head`, the first token of the file.
    pub(super) fn finish(mut self, head: Span) -> Result<ParsedModel, Diagnostic> {
        let constants = &self.symbols.constants;
        if let Some((name, _)) = self.overrides.set.iter().find(|(name, _)| !constants.contains_key(&**name))
        {
            return Err(Overrides::unknown(name, constants.keys()));
        } else if self.locations.is_empty() {
            return Err(Diagnostic::error("the model has no mode").at(head, "in this model"));
        }
        self.report_warnings();
        self.encode_timed_jumps()?;
        replace_properties(
            &mut self.network,
            self.overrides.properties,
            &mut self.symbols,
            self.sources,
            self.parser.meter,
        )?;
        self.assemble();

        let mut is_state: Vec<_> =
            self.symbols.variables.iter().map(|variable| variable.role != Role::State).collect();
        self.flowing
            .iter()
            .flat_map(|(_, variables)| variables)
            .for_each(|&variable| is_state[variable] = true);
        let outputs = reduce::find_outputs(&self.network, &is_state, self.parser.meter, head)?;
        self.network.initial = self.initial(&outputs)?;
        self.implied_flows(&outputs)?;
        let mut classes = vec![VariableClass::State; is_state.len()];
        reduce::eliminate_outputs(&mut self.network, outputs, &mut classes, self.parser.meter, head)?;
        if !self.network.outputs.is_empty() {
            let names = listed(self.network.outputs.iter().map(|output| &output.name));
            let warning = Diagnostic::warning(format!(
                "read as outputs, since they have no flow and every invariant defines them: {names}"
            ));
            let label = "an output follows its definition, where HyPro would hold it still";
            self.sources.report(warning.at(self.flowing[0].0, label));
        }
        reduce::compact(&mut self.network, &classes);
        let parameters = self.symbols.variables.iter().filter(|variable| variable.role == Role::Parameter);
        let parameters = parameters.map(|variable| variable.name.clone()).collect();
        terms::number(&mut self.network);
        let term_spans = self.parser.meter.term_spans();
        Ok(ParsedModel {
            network: self.network,
            start: self.init,
            term_spans,
            parameters,
            ..ParsedModel::default()
        })
    }

    /// Reports the warnings that were held back while the file might still have been read a second time.
    fn report_warnings(&mut self) {
        let splits = self.ambiguous_splits.drain(..).map(|warning| self.markers.explain(warning));
        splits.chain(self.parser.warnings.drain(..)).for_each(|warning| self.sources.report(warning));
        if let Some(span) = self.overwritten {
            let warning =
                Diagnostic::warning("where a reset gives a variable two values, the last one is taken");
            self.sources.report(warning.at(span, "the first such place"));
        }
        let Some(span) = self.time else { return };
        if self.symbols.check_new(TIME, span).is_err() {
            let warning = Diagnostic::warning("`t` is read as the model declares it, and not as time");
            self.sources.report(warning.at(span, "in an `ltv ode`, Flow* takes this name for time"));
        } else if self.locations.iter().any(|location| !location.transitions.is_empty()) {
            let warning = Diagnostic::warning("`t` is read as the time since the start of the run")
                .at(span, "no jump resets this")
                .help("for the time spent in a mode, declare a clock and reset it");
            self.sources.report(warning);
        }
    }

    /// If any jump has `time d`, adds a clock that every jump resets, and the guard `clock == d` to each such
    /// jump.
    fn encode_timed_jumps(&mut self) -> Result<(), Diagnostic> {
        let Some(first) = self.timed_jumps.first() else { return Ok(()) };
        let warning = Diagnostic::warning(
            "a jump with a `time` may be taken after exactly that long in its mode, and need not be",
        );
        self.sources.report(warning.at(first.span, format!("measured by a new variable, `{DWELL}`")));
        let clock = self.symbols.push(DWELL, Role::Clock, first.span)?;
        for jump in self.locations.iter_mut().flat_map(|location| &mut location.transitions) {
            jump.assigned.push(clock);
            jump.reset.push(equals(PRIMED + clock, Rational::ZERO));
        }
        for timed in &self.timed_jumps {
            let guard = &mut self.locations[timed.source.index()].transitions[timed.jump].guard;
            *guard =
                Formula::all([std::mem::take(guard), Formula::holds(equals(clock, timed.after.clone()))]);
        }
        Ok(())
    }

    /// Moves what was read into the network, and renumbers the provisional coordinates to the network's.
    fn assemble(&mut self) {
        let network = &mut self.network;
        network.variables = self.symbols.variables.iter().map(|variable| variable.name.clone()).collect();
        network.inputs = std::mem::take(&mut self.symbols.inputs);
        network.automata.push(Automaton {
            name: String::new(),
            locations: std::mem::take(&mut self.locations),
            labels: self.labels.values().copied().collect(),
        });
        let n = network.variables.len();
        let place = |coordinate| match coordinate {
            _ if terms::is_term(coordinate) => coordinate,
            INPUTS.. => 2 * n + coordinate - INPUTS,
            PRIMED.. => n + coordinate - PRIMED,
            _ => coordinate,
        };
        network.notation.terms = self.parser.meter.terms();
        network.map_forms(|form| form.rename(place));
    }

    /// The union of the initial sets. Added clocks start at 0, and `time-inv` parameters anywhere in
    /// `[-1, 1]`.
    fn initial(&mut self, outputs: &Definitions) -> Result<Formula, Diagnostic> {
        let sets = std::mem::take(&mut self.starts).into_iter().map(|start| self.completed(start, outputs));
        let mut parts = vec![Formula::any(sets.collect::<Result<Vec<_>, _>>()?)];
        let is_input = |i| i >= INPUTS && !terms::is_term(i);
        let mut read =
            parts[0].constraints().into_iter().flat_map(|row| self.parser.meter.reads(&row.normal));
        if let Some(span) = self.init.filter(|_| read.any(is_input)) {
            let error = Diagnostic::error("an initial set cannot mention an input");
            return Err(error.at(span, "a `time-var` parameter takes a new value at every instant"));
        }
        for (index, variable) in self.symbols.variables.iter().enumerate() {
            parts.push(match variable.role {
                Role::Clock => Formula::holds(equals(index, Rational::ZERO)),
                Role::Parameter => {
                    within(&Linear::unit(index).into(), &(-Rational::ONE).into(), &Rational::ONE.into())
                }
                Role::State | Role::Discrete | Role::Generator | Role::Varied => Formula::TRUE,
            });
        }
        Ok(Formula::all(parts))
    }

    /// The states of an initial set. A variable that it omits starts at zero in Flow*, and anywhere in HyPro.
    fn completed(&mut self, start: InitialSet, outputs: &Definitions) -> Result<Formula, Diagnostic> {
        let variables = &self.symbols.variables;
        let span = start.span;
        self.parser.meter.charge(variables.len() / 4, span)?;
        let is_omitted = |i: &usize| start.given.as_ref().is_some_and(|given| !given.contains(i));
        let is_declared = |i: &usize| matches!(variables[*i].role, Role::State | Role::Discrete);
        let omitted: Vec<_> = (0..variables.len())
            .filter(is_omitted)
            .filter(is_declared)
            .filter(|i| !outputs.contains_key(i))
            .collect();
        // A variable that was added for the Taylor model of another initial set means nothing in this one,
        // and is fixed at 0.
        let is_idle =
            |i: &usize| variables[*i].role == Role::Generator && (start.given.is_none() || is_omitted(i));
        let mut zeros: Vec<_> = (0..variables.len()).filter(is_idle).collect();

        let tool = self.markers.tool();
        if !omitted.is_empty() {
            let names = listed(omitted.iter().map(|&i| &variables[i].name));
            let label = match tool {
                Tool::FlowStar => {
                    "as in Flow*, what is omitted starts at 0; in HyPro it would start anywhere"
                }
                Tool::HyPro => "as in HyPro, what is omitted starts anywhere; in Flow* it would start at 0",
            };
            let warning = Diagnostic::warning(format!("this initial set omits {names}"))
                .at(span, label)
                .help("give each variable a range, such as `x in [0, 0]`");
            self.sources.report(self.markers.explain(warning));
        }
        if tool == Tool::FlowStar {
            zeros.extend(omitted);
        }
        let (conjuncts, repeated) = start.conjuncts(tool);
        if let Some(repeated) = repeated {
            let label = match tool {
                Tool::FlowStar => "as in Flow*, only the last one counts",
                Tool::HyPro => "as in HyPro, all of them hold",
            };
            let warning =
                Diagnostic::warning("this initial set gives a variable several ranges").at(repeated, label);
            self.sources.report(self.markers.explain(warning));
        }
        self.parser.meter.charge(zeros.len(), span)?;
        let zeros = zeros.into_iter().map(|i| Formula::holds(equals(i, Rational::ZERO)));
        Ok(Formula::all(conjuncts.into_iter().chain(zeros)))
    }

    /// Gives a rate to each variable that has no flow in a mode: 1 to an added clock, and 0 to any other but
    /// an output.
    fn implied_flows(&mut self, outputs: &Definitions) -> Result<(), Diagnostic> {
        let variables = &self.symbols.variables;
        let n = variables.len();
        let mut has_warned = false;
        for (location, (span, flowing)) in self.network.automata[0].locations.iter_mut().zip(&self.flowing) {
            self.parser.meter.charge(n, *span)?;
            let mut flowless: Vec<_> =
                (0..n).filter(|i| !outputs.contains_key(i) && flowing.binary_search(i).is_err()).collect();
            let rate =
                |i: usize| if variables[i].role == Role::Clock { Rational::ONE } else { Rational::ZERO };
            location.flow.extend(flowless.iter().map(|&i| equals(n + i, rate(i))));
            flowless.retain(|&i| variables[i].role == Role::State);
            if !flowless.is_empty() && !location.urgent && !std::mem::replace(&mut has_warned, true) {
                let names = listed(flowless.iter().map(|&i| &variables[i].name));
                let warning = Diagnostic::warning("a variable with no flow stands still, as in HyPro");
                self.sources.report(warning.at(*span, format!("no flow for {names}")));
            }
        }
        Ok(())
    }
}
