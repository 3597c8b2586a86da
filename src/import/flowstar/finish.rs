//! Adds what HyPro implies where a file says nothing.

use super::Reader;
use crate::import::expression::Parser;
use crate::import::reduce::{self, Fate};
use crate::import::{apply_forbid, listed};
use crate::language::{Overrides, Read};
use crate::linear::{Constraint, Linear};
use crate::model::{Automaton, Formula, LocationId, Network};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// The clock of the time since the last jump. No variable of a file can have this name.
const DWELL: &str = "(dwell)";

/// The `time` of a jump in early HyPro.
pub struct Trigger {
    pub source: LocationId,
    pub jump: usize,
    pub after: Rational,
    pub span: Span,
}

impl Reader<'_> {
    pub(super) fn finish(self, head: Span) -> Result<Read, Diagnostic> {
        let Self {
            parser: Parser { meter, .. },
            sources,
            overrides,
            mut symbols,
            mut network,
            locations,
            flowing,
            is_discrete,
            triggers,
            labels,
            start,
        } = self;
        if let Some((name, _)) =
            overrides.set.iter().find(|(name, _)| !symbols.constants.contains_key(&**name))
        {
            return Err(Overrides::unknown(name, symbols.constants.keys()));
        } else if locations.is_empty() {
            return Err(Diagnostic::error("the model has no mode").at(head, "in this model"));
        }
        network.automata.push(Automaton {
            name: String::new(),
            locations,
            labels: labels.into_values().collect(),
        });
        apply_forbid(&mut network, overrides.forbid, &mut symbols, sources, meter)?;

        if let Some(span) = symbols.overwritten {
            let warning =
                Diagnostic::warning("where a reset gives a variable two values, the last one is taken");
            sources.report(warning.at(span, "the first such place"));
        }

        let n = network.variables.len();
        let (mut has_flow, mut fates) = (is_discrete.clone(), vec![Fate::Kept; n]);
        flowing.iter().flat_map(|(_, variables)| variables).for_each(|&variable| has_flow[variable] = true);
        if !reduce::eliminate_outputs(&mut network, &has_flow, &mut fates, meter, head)?.is_empty() {
            let names = listed(network.outputs.iter().map(|output| &output.name));
            sources.report(Diagnostic::note(format!(
                "read as outputs, since they have no flow and every invariant defines them: {names}"
            )));
        }
        let mut has_warned = false;
        for (location, (span, flowing)) in network.automata[0].locations.iter_mut().zip(flowing) {
            meter.charge(n, span)?;
            let mut still: Vec<_> =
                (0..n).filter(|i| fates[*i] == Fate::Kept && flowing.binary_search(i).is_err()).collect();
            location
                .flow
                .extend(still.iter().map(|i| Constraint::equal(Linear::unit(n + i), Rational::ZERO)));
            still.retain(|&i| !is_discrete[i]);
            if !still.is_empty() && !location.urgent && !std::mem::replace(&mut has_warned, true) {
                let names = listed(still.iter().map(|&i| &network.variables[i]));
                let warning = Diagnostic::warning("a variable with no flow stands still, as in HyPro");
                sources.report(warning.at(span, format!("no flow for {names}")));
            }
        }
        reduce::compact(&mut network, &fates);
        if let Some(first) = triggers.first() {
            let warning = Diagnostic::warning(
                "a jump with a `time` may be taken after exactly that long in its mode, and need not be",
            );
            sources.report(warning.at(first.span, format!("measured by a new variable, `{DWELL}`")));
            add_dwell_clock(&mut network, &triggers);
        }
        Ok(Read { network, start })
    }
}

fn add_dwell_clock(network: &mut Network, triggers: &[Trigger]) {
    let clock = network.variables.len();
    reduce::rewrite(network, |constraint| constraint.rename(|i| i + usize::from(i >= clock)));
    network.variables.push(DWELL.to_owned());
    let (primed, reads) = (Linear::unit(network.primed(clock)), |value| {
        Formula::holds(Constraint::equal(Linear::unit(clock), value))
    });
    let locations = &mut network.automata[0].locations;
    for location in locations.iter_mut() {
        location.flow.push(Constraint::equal(primed.clone(), Rational::ONE));
        for jump in &mut location.transitions {
            jump.assigned.push(clock);
            jump.reset.push(Constraint::equal(primed.clone(), Rational::ZERO));
        }
    }
    for trigger in triggers {
        let guard = &mut locations[trigger.source.index()].transitions[trigger.jump].guard;
        *guard = Formula::all([std::mem::take(guard), reads(trigger.after.clone())]);
    }
    network.initial = Formula::all([std::mem::take(&mut network.initial), reads(Rational::ZERO)]);
}
