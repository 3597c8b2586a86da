//! Reasons and warnings in words.

use std::collections::BTreeSet;
use std::fmt;

use super::number::{rough, rough_beside, rough_in};
use crate::elapse::{NearMiss, Stop};
use crate::export;
use crate::limits::Interrupted;
use crate::linear::{Constraint, Linear};
use crate::linearisation::LinearisationError;
use crate::model::{Formula, Function, LocationId, Network, Side, System, Term};
use crate::number::Rational;
use crate::proof::file::File;
use crate::proof::{Fault, Limit, Mismatch, Rejection};
use crate::search::{Decider, Engine, Extreme, Inconclusive, Method, Shares, Vacuity};

/// The most variables or modes that one message lists.
const MAX_LISTED: usize = 6;
/// A run that misses a bound by less than this share of it may well touch it.
const TOUCHING: f64 = 1e-10;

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

/// Whether the user knows a variable: it is one of the written model, the clock behind `time`, or that of a horizon.
fn is_shown(system: &System, variable: usize) -> bool {
    let model = &system.subject().model;
    variable < model.written().variables.len()
        || model.variables.get(variable).is_none_or(|name| name == "time")
}

fn is_spelled(system: &System, row: &Constraint) -> bool {
    row.normal.support().all(|variable| is_shown(system, variable))
}

/// A term of a lowered network, as it could be typed.
pub(crate) fn term(network: &Network, term: usize) -> String {
    let spelling = export::spelling(network, &[]);
    match &network.notation.terms[term] {
        Term::Function(Function::Power(exponent), divisor) if *exponent == -Rational::ONE => {
            format!("1 / {}", spelling.operand(divisor))
        }
        _ => spelling.sum(&Linear::unit(network.term(term)).into()),
    }
}

fn obstacle(system: &System, stop: &Stop) -> String {
    match stop {
        Stop::Interrupted(cause) => cause.to_string(),
        Stop::TooLarge(cause) => cause.to_string(),
        Stop::Inapplicable { mode, cause } => format!("in mode {}, {cause}", system.name(mode)),
        Stop::MetBadSet { mode, near } => {
            let values =
                system.network().variables.iter().zip(near).enumerate().filter(|(i, _)| is_shown(system, *i));
            let values = values.map(|(i, (name, value))| {
                format!("{name} = {}", rough_in(*value, system.units().variable(i)))
            });
            let values = Vec::from_iter(values).into_iter();
            let near = if values.len() == 0 { String::new() } else { format!(", near {}", listed(values)) };
            format!("the over-approximation met the bad set in mode {}{near}", system.name(mode))
        }
        Stop::Undefined { mode, term: index } => {
            format!("in mode {}, `{}` may be undefined", system.name(mode), term(system.network(), *index))
        }
        Stop::NoFixpoint => "the sets were still growing".to_owned(),
        Stop::NoRun => "no run reached the bad set".to_owned(),
        Stop::Missed(miss) if !is_spelled(system, &miss.row) => obstacle(system, &Stop::NoRun),
        Stop::Missed(miss) => format!("no run reached the bad set. {}", near_miss(system, miss)),
    }
}

/// An inequality as a comparison of one quantity with a number: of an output, if it is about one, and else of
/// a variable or a sum. It is in the model's own units.
struct Comparison {
    quantity: String,
    symbol: &'static str,
    bound: Rational,
    /// What the quantity gains when the inequality's normal gains one.
    slope: Rational,
}

impl Comparison {
    fn new(system: &System, row: &Constraint) -> Self {
        let network = system.network();
        let unit =
            row.normal.support().next().map_or(Rational::ONE, |first| system.units().variable(first).clone());
        let row = system.units().stated_constraint(row);
        let mut outputs = system.subject().model.outputs.iter().filter(|_| row.normal.terms().len() > 1);
        let output = outputs.find_map(|output| {
            Some((output, output.value.linear.ratio_to(&row.normal).filter(|ratio| !ratio.is_zero())?))
        });
        let (quantity, slope, offset) = match output {
            Some((output, ratio)) => (output.name.clone(), ratio, output.value.constant.clone()),
            None => {
                let slope = row.normal.terms().first().map_or(Rational::ONE, |(_, first)| first.recip());
                let sum: Linear = row.normal.scale(&slope);
                (export::sum(&sum.into(), &|i| network.variables[i].clone()), slope, Rational::ZERO)
            }
        };
        let bound = &row.bound * &slope + offset;
        Self { quantity, symbol: export::symbol(row.relation, &slope), bound, slope: slope * unit }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {} {}", self.quantity, self.symbol, export::number(&self.bound))
    }
}

fn near_miss(system: &System, miss: &NearMiss) -> String {
    let needed = Comparison::new(system, &miss.row);
    let shortfall = miss.value - miss.row.bound.to_f64();
    let how = if shortfall > TOUCHING * miss.value.abs() {
        let unit = needed.slope.abs();
        let value = rough_beside(needed.bound.to_f64() + shortfall * needed.slope.to_f64(), &unit);
        format!(
            "has {} = {value}, which is {} short of {needed}",
            needed.quantity,
            rough_in(shortfall, &unit)
        )
    } else {
        format!("is within rounding of {needed}")
    };
    let purpose = if miss.case.is_some() { "" } else { " for a jump into it" };
    format!(
        "The nearest, at time {} in mode {}, {how}{purpose}",
        rough_in(miss.time, system.units().time()),
        system.name(&miss.mode)
    )
}

fn location_name(network: &Network, automaton: usize, location: LocationId) -> String {
    let network = network.written();
    let automaton = &network.automata[automaton];
    let location = &automaton.locations[location.index()].name;
    if network.automata.len() == 1 || automaton.name.is_empty() {
        location.clone()
    } else {
        format!("{}.{location}", automaton.name)
    }
}

fn excluded_case(system: &System, atoms: &[Formula]) -> String {
    let in_words = |atom: &Formula| match *atom {
        Formula::Holds(ref row) => Some(Comparison::new(system, row).to_string()),
        Formula::At { automaton, location, is } => {
            let name = location_name(system.network(), automaton, location);
            Some(if is { format!("at {name}") } else { format!("not at {name}") })
        }
        Formula::Curved(_) => Some(export::spelling(system.network(), &[]).formula(atom, "")),
        Formula::All(_) | Formula::Any(_) => None,
    };
    let atoms: Vec<_> = atoms.iter().filter_map(in_words).collect();
    let within = if system.subject().horizon.is_some() { " within the horizon" } else { "" };
    format!("it is proved that no run{within} reaches {}", atoms.join(" and "))
}

/// What has been proved in place of a property that stays open.
#[derive(Default)]
pub(crate) struct Progress {
    /// The atoms of a set near the bad set that no run reaches.
    pub excluded: Option<Vec<Formula>>,
    pub has_safe_horizon: bool,
}

/// The reason for an `unknown`: what was tried, what stood in the way, what is proved, and what to try next.
pub(crate) fn unknown(decider: &Decider<'_>, inconclusive: &Inconclusive, progress: &Progress) -> String {
    let system = decider.modes.system;
    let mut sentences: Vec<_> = inconclusive.interrupted.iter().map(ToString::to_string).collect();
    let methods: BTreeSet<_> = inconclusive.attempts.iter().map(|(method, _)| *method).collect();
    let has_met = |is_it: fn(&Stop) -> bool| inconclusive.obstacles().any(is_it);
    let has_met_bad_set = has_met(|stop| matches!(stop, Stop::MetBadSet { .. }));
    if system.network().is_nonlinear() && !matches!(decider.settings.engine, Engine::Auto | Engine::Flowpipe)
    {
        sentences.push("only the flowpipe engine applies to a nonlinear model".to_owned());
    }
    for method in methods {
        // Several strategies may share a method. The most telling of their obstacles is reported.
        let stops = inconclusive
            .attempts
            .iter()
            .filter(|(other, _)| *other == method)
            .filter_map(|(_, stop)| stop.as_ref());
        let is_vague = |stop: &Stop| matches!(stop, Stop::NoFixpoint | Stop::NoRun);
        let stop = stops.min_by_key(|stop| {
            (!matches!(stop, Stop::Undefined { .. }), !matches!(stop, Stop::MetBadSet { .. }), is_vague(stop))
        });
        let text = match stop {
            Some(stop) => obstacle(system, stop),
            None if method == Method::Simulation => obstacle(system, &Stop::NoRun),
            None if has_met_bad_set => continue,
            None => "no answer yet".to_owned(),
        };
        sentences.push(format!("{}: {text}", method_in_words(method.name(), method.operator())));
    }
    sentences.extend(inconclusive.rejection.iter().map(|fault| rejection(system, fault)));
    sentences.extend(progress.excluded.iter().map(|atoms| excluded_case(system, atoms)));
    // With every engine at hand, a search is inapplicable mostly because a loop does not settle.
    let is_unsettled =
        decider.settings.engine == Engine::Auto && has_met(|stop| matches!(stop, Stop::Inapplicable { .. }));
    let grows = is_unsettled || has_met(|stop| *stop == Stop::NoFixpoint);
    let is_endless = system.subject().horizon.is_none();
    let hints = [
        (inconclusive.interrupted == Some(Interrupted::Timeout), "a longer --timeout"),
        (inconclusive.interrupted == Some(Interrupted::Memory), "more --memory"),
        (decider.settings.engine != Engine::Auto, "--engine auto"),
        (inconclusive.is_too_large(), "a smaller model"),
        (is_endless && (progress.has_safe_horizon || (grows && !has_met_bad_set)), "a --horizon"),
        (has_met_bad_set || progress.excluded.is_some(), "a property with more margin"),
    ];
    let hints: Vec<_> = hints.iter().filter(|(applies, _)| *applies).map(|(_, hint)| *hint).collect();
    if inconclusive.interrupted != Some(Interrupted::Cancelled) && !hints.is_empty() {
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
    let row = fault
        .constraint()
        .filter(|row| is_spelled(system, row))
        .map(|row| system.units().stated_constraint(row));
    let row = row.map(|row| format!(" ({})", export::constraint(&row, &system.network().variables)));
    if let Fault::Linearisation(LinearisationError::Undefined(index)) = fault {
        return format!(
            "the checker rejected the proof{place}: `{}` may be undefined",
            term(system.network(), *index)
        );
    }
    format!("the checker rejected the proof{place}: {fault}{of}{}", row.unwrap_or_default())
}

/// Why a proof with a horizon is of no use, if none is asked about.
pub(crate) fn missing_horizon(file: &File, asked: Option<&Rational>) -> Option<String> {
    let claimed = export::number(&file.horizon.as_ref().filter(|_| asked.is_none())?.0);
    Some(format!("the proof is only about runs up to time {claimed}; check it with --horizon {claimed}"))
}

/// The brackets so far in one line, those that are too wide first.
pub(crate) fn brackets(ends: &[Extreme]) -> String {
    let bracket = |end: &Extreme| {
        let objective = end.bracket.objective();
        let value = |limit: Option<&Limit>| {
            limit.map_or("?".to_owned(), |it| rough(objective.side.signed(it.level()).to_f64()))
        };
        let limits = [value(end.bracket.reached()), value(end.bracket.proved())];
        let [low, high] =
            if objective.side == Side::Max { [0, 1] } else { [1, 0] }.map(|index| &limits[index]);
        format!("{} {} in [{low}, {high}]", objective.side.name(), objective.name)
    };
    let mut open_first: Vec<_> = ends.iter().collect();
    open_first.sort_by_key(|end| end.loose_beside.is_none());
    listed(open_first.into_iter().map(bracket))
}

/// How a box of parameters is divided.
pub(crate) fn shares_in_words(shares: &Shares) -> String {
    let percent = |share: f64| match (1_000.0 * share).round() / 10.0 {
        0.0 if share > 1e-12 => "under 0.1%".to_owned(),
        percent => format!("{percent}%"),
    };
    let idle = Some(1.0 - shares.safe - shares.unsafe_ - shares.undecided).filter(|share| *share > 1e-6);
    let idle = idle.map(|share| format!(", {} with no initial state", percent(share))).unwrap_or_default();
    let [safe, unsafe_, undecided] = [shares.safe, shares.unsafe_, shares.undecided].map(percent);
    format!("of the box: {safe} safe, {unsafe_} estimated unsafe, {undecided} undecided{idle}")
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
    let name = |&(automaton, location): &(usize, LocationId)| location_name(network, automaton, location);
    if !vacuity.unreached.is_empty() {
        let modes = if vacuity.unreached.len() == 1 { "mode" } else { "modes" };
        warnings.push(format!("no run reaches the {modes} {}", listed(vacuity.unreached.iter().map(name))));
    }
    warnings
}
