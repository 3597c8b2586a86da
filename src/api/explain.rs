//! Reasons and warnings in words.

use std::collections::BTreeSet;

use super::number::rough_in;
use crate::elapse::Stop;
use crate::export;
use crate::limits::Interrupted;
use crate::model::{Network, System};
use crate::number::Rational;
use crate::proof::{Fault, Mismatch, Rejection};
use crate::search::{Decider, Engine, Inconclusive, Method, Vacuity};

/// The most variables or modes that one message lists.
const MAX_LISTED: usize = 6;

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let rest = items.len().saturating_sub(MAX_LISTED);
    let shown = items.take(MAX_LISTED).collect::<Vec<_>>().join(", ");
    if rest == 0 { shown } else { format!("{shown} and {rest} more") }
}

/// An engine, with its operator if it has several.
pub(crate) fn method_in_words(engine: &str, operator: Option<&str>) -> String {
    operator
        .map_or_else(|| engine.to_owned(), |operator| format!("{engine} by {}", operator.replace('-', " ")))
}

fn obstacle(system: &System, stop: &Stop) -> String {
    match stop {
        Stop::Interrupted(cause) => cause.to_string(),
        Stop::TooLarge(cause) => cause.to_string(),
        Stop::Inapplicable { mode, cause } => format!("in mode {}, {cause}", system.name(mode)),
        Stop::MetBadSet { mode, near } => {
            let values = system.network().variables.iter().zip(near).enumerate().map(|(i, (name, value))| {
                format!("{name} = {}", rough_in(*value, system.units().variable(i)))
            });
            let near = if values.len() == 0 { String::new() } else { format!(", near {}", listed(values)) };
            format!("the over-approximation met the bad set in mode {}{near}", system.name(mode))
        }
        Stop::NoFixpoint => "the sets were still growing".to_owned(),
        Stop::NoRun => "no run reached the bad set".to_owned(),
    }
}

/// The reason for an `unknown`: what was tried, what stood in the way, and what to try next.
pub(crate) fn unknown(decider: &Decider<'_>, inconclusive: &Inconclusive) -> String {
    let system = decider.modes.system;
    let mut sentences: Vec<_> = inconclusive.interrupted.iter().map(ToString::to_string).collect();
    let methods: BTreeSet<_> = inconclusive.attempts.iter().map(|(method, _)| *method).collect();
    for method in methods {
        // Several strategies may share a method. The most telling of their obstacles is reported.
        let stops = inconclusive
            .attempts
            .iter()
            .filter(|(other, _)| *other == method)
            .filter_map(|(_, stop)| stop.as_ref());
        let stop =
            stops.min_by_key(|stop| (!matches!(stop, Stop::MetBadSet { .. }), **stop == Stop::NoFixpoint));
        let text = match stop {
            Some(stop) => obstacle(system, stop),
            None if method == Method::Simulation => obstacle(system, &Stop::NoRun),
            None => "no answer yet".to_owned(),
        };
        sentences.push(format!("{}: {text}", method_in_words(method.name(), method.operator())));
    }
    sentences.extend(inconclusive.rejection.iter().map(|fault| rejection(system, fault)));
    let hints = [
        (inconclusive.interrupted == Some(Interrupted::Timeout), "a longer --timeout"),
        (inconclusive.interrupted == Some(Interrupted::Memory), "more --memory"),
        (decider.settings.engine != Engine::Auto, "--engine auto"),
        (inconclusive.is_too_large(), "a smaller model"),
        (!inconclusive.is_too_large() && system.subject().horizon.is_none(), "a --horizon"),
        (!inconclusive.is_too_large(), "a property with more margin"),
    ];
    if inconclusive.interrupted != Some(Interrupted::Cancelled) {
        let hints: Vec<_> = hints.iter().filter(|(applies, _)| *applies).map(|(_, hint)| *hint).collect();
        sentences.push(format!("try {}", hints.join(", or ")));
    }
    sentences.join("; ")
}

/// The obligation that failed.
pub(crate) fn rejection(system: &System, Rejection { node, fault }: &Rejection) -> String {
    let place = match (node, fault) {
        (_, Fault::Interrupted(cause)) => return cause.to_string(),
        (_, Fault::InvalidRun { .. }) => return format!("the checker rejected the run: {fault}"),
        (Some((node, mode)), _) => format!(" at node {} (mode {})", node.0, system.name(mode)),
        (None, Fault::Uncovered(..)) => " at the initial states".to_owned(),
        (None, _) => String::new(),
    };
    let of = if let Fault::Uncovered(mode, _) = fault {
        format!(" of mode {}", system.name(mode))
    } else {
        String::new()
    };
    let row = fault.constraint().map(|row| system.units().stated_constraint(row));
    let row = row.map(|row| format!(" ({})", export::constraint(&row, &system.network().variables)));
    format!("the checker rejected the proof{place}: {fault}{of}{}", row.unwrap_or_default())
}

pub(crate) fn mismatch(mismatch: &Mismatch) -> String {
    match mismatch {
        Mismatch::OtherModel => "the evidence is about another model".to_owned(),
        Mismatch::OtherProperty => "the evidence is about another property".to_owned(),
        Mismatch::ProofEndsAt(time) => {
            format!("the proof is only about runs up to time {}", export::number(time))
        }
        Mismatch::RunOutlasts(time) => {
            format!("the run may last longer than the horizon {}", export::number(time))
        }
    }
}

pub(crate) fn vacuity(network: &Network, vacuity: &Vacuity, horizon: Option<&Rational>) -> Vec<String> {
    let mut warnings = Vec::new();
    if vacuity.is_timeless && !horizon.is_some_and(Rational::is_zero) {
        warnings.push(
            "no run lets time pass, so `safe` may be hollow: check the invariants and the initial states"
                .to_owned(),
        );
    }
    let name = |&(automaton, location): &(usize, crate::model::LocationId)| {
        let automaton = &network.automata[automaton];
        let is_alone = network.automata.len() == 1;
        let location = &automaton.locations[location.index()].name;
        if is_alone || automaton.name.is_empty() {
            location.clone()
        } else {
            format!("{}.{location}", automaton.name)
        }
    };
    if !vacuity.unreached.is_empty() {
        let modes = if vacuity.unreached.len() == 1 { "mode" } else { "modes" };
        warnings.push(format!("no run reaches the {modes} {}", listed(vacuity.unreached.iter().map(name))));
    }
    warnings
}
