//! Groups a model's modes by their dynamics, and finds which engines apply to each group, for `timecone
//! info`.

use std::cmp::Reverse;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::elapse::conic_obstacle;
use crate::flowpipe::{Dynamics, ModeCache};
use crate::limits::TooLarge;
use crate::linear::Relation;
use crate::model::{Automaton, Location, LocationId, Network, System};
use crate::spectral::{Spectra, Spectrum};

/// The most initial modes that are looked for.
const MAX_INITIAL: usize = 16;
/// Bounds the work of composing modes: their number times the size of one, counted in variables and automata,
/// is about this at most.
const COMPOSITION_WORK: usize = 16_000;
/// Bounding one input or free rate of a flow takes two exact linear programs. For a flow with more of them
/// than this, it is left open whether flowpipes apply.
const MAX_CHOICES: usize = 48;

/// What happens in a mode while time passes.
#[derive(Clone, Debug)]
pub enum Behaviour {
    Flows(Arc<Dynamics>),
    /// No time can pass.
    Timeless,
    /// No state satisfies the invariant.
    Empty,
    /// The mode is too large to compose.
    TooLarge(TooLarge),
}

impl PartialEq for Behaviour {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Flows(a), Self::Flows(b)) => Arc::ptr_eq(a, b),
            (Self::TooLarge(a), Self::TooLarge(b)) => a == b,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

/// The modes, grouped by their behaviour. A group is an index into `behaviours`. A mode has none if the limit
/// on work or on the number of groups was reached first.
#[derive(Debug, Default)]
pub struct Groups {
    pub behaviours: Vec<Behaviour>,
    /// The first initial modes, each with its group.
    pub initial: Vec<(Vec<LocationId>, Option<usize>)>,
    pub has_more_initial: bool,
    /// The group of each location of each automaton, taken with the other automata at their locations in the
    /// first initial mode.
    pub locations: Vec<Vec<Option<usize>>>,
}

impl Groups {
    /// Finds at most `limit` groups. Locations of an automaton whose flows are written alike share one
    /// composed mode.
    pub fn new(network: &Arc<Network>, limit: usize) -> Self {
        let system = System::new(network.clone());
        let modes = ModeCache::new(&system);
        let mut behaviours = Vec::new();
        let mut left = (COMPOSITION_WORK / (network.variables.len() + network.automata.len() + 16)).max(4);
        let added = network.automata[network.written().automata.len()..].iter().map(richest_location);
        let added = Vec::from_iter(added);
        let network = network.written();
        let mut group = |mut locations: Vec<LocationId>| {
            locations.extend(&added);
            left = left.checked_sub(1)?;
            let behaviour = behaviour(&modes, locations).unwrap_or_else(Behaviour::TooLarge);
            let flows = matches!(behaviour, Behaviour::Flows(_));
            let index = behaviours.iter().position(|known| *known == behaviour).unwrap_or(behaviours.len());
            behaviours.extend((index == behaviours.len() && index < limit).then_some(behaviour));
            (index < limit).then_some((index, flows))
        };
        let (initial, has_more_initial) = initial_locations(network);
        let base = initial.first().cloned().unwrap_or_else(|| vec![LocationId(0); network.automata.len()]);
        let centre = group(base.clone());
        let index = |found: Option<(usize, bool)>| found.map(|(index, _)| index);
        let initial =
            initial.into_iter().map(|at| (at.clone(), index(if at == base { centre } else { group(at) })));
        let initial = initial.collect();
        let mut locations = Vec::new();
        for (a, automaton) in network.automata.iter().enumerate() {
            // A group is reused for another location only if it has a flow. Where no time passes, the cause
            // may be the invariant's inequalities, which the key leaves out.
            let mut known = FxHashMap::default();
            if let Some(centre @ (_, true)) = centre {
                known.insert(written_flow(&automaton.locations[base[a].index()]), centre);
            }
            let of_location = |(l, location)| {
                let key = written_flow(location);
                let mut at = base.clone();
                at[a] = LocationId(l as u32);
                let found = if at == base { centre } else { known.get(&key).copied().or_else(|| group(at)) };
                known.extend(found.filter(|(_, flows)| *flows).map(|found| (key, found)));
                index(found)
            };
            locations.push(automaton.locations.iter().enumerate().map(of_location).collect());
        }
        Self { behaviours, initial, has_more_initial, locations }
    }
}

/// For an automaton that lowering has added: the first location whose flow has the most terms. For a saturation, that
/// is where it is not reached.
fn richest_location(automaton: &Automaton) -> LocationId {
    let size = |it: &Location| it.flow.iter().map(|row| row.normal.terms().len()).sum::<usize>();
    let plain = automaton.locations.iter().zip(0..).filter(|(location, _)| location.sliding.is_none());
    LocationId(plain.min_by_key(|(location, _)| Reverse(size(location))).map_or(0, |(_, index)| index))
}

/// A key that holds everything that a location contributes to the flow of a mode.
fn written_flow(location: &Location) -> impl Eq + std::hash::Hash + use<'_> {
    let mut equalities = location.invariant.constraints();
    equalities.retain(|row| row.relation == Relation::Eq);
    let urgent: Vec<_> =
        location.transitions.iter().filter(|t| t.urgent).map(|t| (t.label, &t.guard)).collect();
    (&location.flow, equalities, location.urgent, urgent, location.invariant.truth() == Some(false))
}

fn behaviour(modes: &ModeCache<'_>, locations: Vec<LocationId>) -> Result<Behaviour, TooLarge> {
    let Some(first) = modes.system.modes_at(&locations.into())?.into_iter().next() else {
        return Ok(Behaviour::Empty);
    };
    // A mode may be split into pieces, and those in which time passes are listed first.
    Ok(modes.get(&first)?.dynamics.clone().map_or(Behaviour::Timeless, Behaviour::Flows))
}

/// The first vectors of locations that the initial condition allows, and whether there may be more.
fn initial_locations(network: &Network) -> (Vec<Vec<LocationId>>, bool) {
    let mut placed = network.initial_locations();
    let found: Vec<_> = placed.by_ref().take(MAX_INITIAL).collect();
    let has_more = found.last().is_some_and(Result::is_err) || placed.next().is_some();
    (found.into_iter().flatten().map(|(locations, _)| locations).collect(), has_more)
}

/// Whether an engine applies to a flow, and why. `applies` is `None` if that was not determined.
#[derive(Debug)]
pub struct Fit {
    pub engine: &'static str,
    pub applies: Option<bool>,
    pub reason: String,
}

/// The spectrum of a flow's matrix, unless the flow is nonlinear, and whether each of the three engines applies to it.
pub fn analyse(dynamics: &Dynamics, spectra: &mut Spectra) -> (Option<Spectrum>, [Fit; 3]) {
    let flow = &dynamics.flow;
    let fit = |engine, applies, reason: &str| Fit { engine, applies, reason: reason.to_owned() };
    if !flow.terms.is_empty() {
        let refused = |engine| fit(engine, Some(false), "the flow is nonlinear");
        let flowpipe = fit("flowpipe", Some(true), "the flow can be linearised step by step");
        return (None, [refused("timepass"), refused("conic"), flowpipe]);
    }
    let spectrum = spectra.of(dynamics.flow.matrix());
    let timepass = if flow.is_constant_rate() { "the rates are constant" } else { "the flow is affine" };
    let conic = match conic_obstacle(dynamics, spectrum.shape) {
        Some(cause) => fit("conic", Some(false), &cause),
        None if spectrum.shape.is_none() => fit("conic", None, "it does if the matrix is diagonalizable"),
        None => fit("conic", Some(true), "the matrix is diagonalizable over the reals"),
    };
    let flowpipe = if flow.choices.len() > MAX_CHOICES {
        fit("flowpipe", None, "it does if the inputs are bounded")
    } else if dynamics.state_space().is_some() {
        fit("flowpipe", Some(true), "the flow can be stepped through time")
    } else {
        fit("flowpipe", Some(false), "an unbounded rate drives a variable, or a number is out of range")
    };
    (Some(spectrum), [fit("timepass", Some(true), timepass), conic, flowpipe])
}
