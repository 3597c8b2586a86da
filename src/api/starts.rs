//! Where simulated runs begin.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_rational::BigRational;

use super::Error;
use super::number::private;
use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::{Constraint, Linear};
use crate::model::{LocationId, Network, Start, System};
use crate::number::Rational;
use crate::simulate::StartSet;
use crate::source::composed_name;

/// The most convex sets that starts are drawn from.
const MAX_START_SETS: usize = 32;
/// How far a start may lie along an unbounded side of the initial set.
const RANGE: i64 = 10;

/// Sets of start states, at least one, and whether they lie in the initial set. If no initial state has
/// the given mode and values, the initial set only limits the variables that were not given.
pub(super) fn start_sets(
    system: &System,
    values: &[(String, BigRational)],
    mode: Option<&str>,
    budget: &Budget,
) -> Result<(Vec<Arc<StartSet>>, bool), Error> {
    let network = system.network();
    let mut given = Vec::new();
    let mut pins = Vec::new();
    for (name, value) in values {
        let name = composed_name(name);
        let variable = network.written().variables.iter().position(|variable| *variable == name);
        let variable = variable
            .ok_or_else(|| Error::input(format!("the start names `{name}`, which is not a variable")))?;
        if given.contains(&variable) {
            return Err(Error::input(format!("the start gives `{name}` twice")));
        }
        given.push(variable);
        pins.push(Constraint::equal(
            Linear::unit(variable),
            private(value)? / system.units().variable(variable),
        ));
    }
    let named =
        mode.map(|mode| locations(network.written(), &composed_name(mode))).transpose()?.unwrap_or_default();
    let start_sets = |starts: &[Start]| -> Result<Vec<_>, _> {
        let start_set = |start: &Start| {
            let start = Start { mode: start.mode.clone(), states: [&start.states[..], &pins].concat() };
            let is_there = named.iter().all(|&(automaton, at)| start.mode.locations[automaton] == at);
            (is_there && !HPolyhedron::new(&start.states).is_empty())
                .then(|| StartSet::new(network, &start, &Rational::from(RANGE)).transpose())?
        };
        let found =
            starts.iter().take_while(|_| budget.poll().is_ok()).filter_map(start_set).take(MAX_START_SETS);
        found.map(|start_set| start_set.map(Arc::new).map_err(Error::input)).collect()
    };
    let mut starts = system.starts().map_err(Error::input)?;
    let initial = start_sets(&starts)?;
    if !initial.is_empty() {
        return Ok((initial, true));
    }
    // The automata that lowering has added may have to start elsewhere too, to suit the given values.
    let shown = network.written().automata.len();
    let hidden: BTreeSet<_> = starts.iter().map(|start| start.mode.locations[shown..].to_vec()).collect();
    starts.retain(|start| budget.poll().is_ok() && !HPolyhedron::new(&start.states).is_empty());
    let mut moved = Vec::new();
    let placed =
        starts.iter().take(MAX_START_SETS).flat_map(|start| hidden.iter().map(move |rest| (start, rest)));
    for (start, rest) in placed.take_while(|_| budget.poll().is_ok()) {
        let mut locations = [network.shown(&start.mode.locations), rest].concat();
        named.iter().for_each(|&(automaton, at)| locations[automaton] = at);
        for mode in system.modes_at(&locations.into()).map_err(Error::input)? {
            let others = start.states.iter().filter(|row| row.normal.support().all(|i| !given.contains(&i)));
            let states =
                others.chain(&system.mode(&mode).map_err(Error::input)?.invariant).cloned().collect();
            moved.push(Start { mode, states });
        }
    }
    let moved = start_sets(&moved)?;
    budget.poll().map_err(|cause| Error::inconclusive(cause.to_string()))?;
    match (&moved[..], mode) {
        ([], Some(mode)) => Err(Error::input(format!(
            "the start lies outside the invariant of `{mode}`; give other values with --start"
        ))),
        ([], None) => Err(Error::input(
            "the start lies outside the invariant of every initial mode; name its mode with --mode",
        )),
        _ => Ok((moved, false)),
    }
}

/// Reads `heating`, or `pump.on, tank.filling`. A name may itself hold a comma, so the longest is taken.
fn locations(network: &Network, text: &str) -> Result<Vec<(usize, LocationId)>, Error> {
    let mut names = Vec::new();
    for (a, automaton) in network.automata.iter().enumerate() {
        for (l, location) in automaton.locations.iter().enumerate() {
            let at = (a, LocationId(l as u32));
            names.push((format!("{}.{}", automaton.name, location.name), at));
            names.extend(
                (network.automata.len() == 1 || automaton.name.is_empty())
                    .then(|| (location.name.clone(), at)),
            );
        }
    }
    let mut rest = text.trim();
    let mut found = Vec::new();
    while !rest.is_empty() {
        let fits = |name: &str| {
            rest.strip_prefix(name).is_some_and(|after| after.is_empty() || after.starts_with(','))
        };
        let longest = names.iter().filter(|(name, _)| fits(name)).max_by_key(|(name, _)| name.len());
        let (name, at) = longest.ok_or_else(|| {
            Error::input(format!("the model has no mode `{rest}`; `timecone info` lists them"))
        })?;
        found.push(*at);
        rest = rest[name.len()..].trim_start_matches([',', ' ']);
    }
    Ok(found)
}
