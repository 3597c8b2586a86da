//! Tables about a network's locations and labels, computed once so that composing each mode is cheap.
//!
//! They are valid only for the network that they were built from.

use rustc_hash::FxHashMap;

use super::{Automaton, Formula, LabelId, Location, LocationId, Network};
use crate::linear::Constraint;

/// What composition needs to know of one location.
#[derive(Debug)]
pub(super) struct LocationSummary {
    /// The invariant, if it is one conjunction and nothing here is urgent or slides.
    pub convex_invariant: Option<Vec<Constraint>>,
    /// The first location of the automaton that has the same flow. It identifies the flow in a cache.
    pub flow: usize,
}

/// A summary of each location, and the automata that synchronise on each label.
#[derive(Debug)]
pub(super) struct NetworkIndex {
    /// By automaton, and then by location.
    summaries: Vec<Vec<LocationSummary>>,
    /// For each label, the automata that list it, in order.
    participants: FxHashMap<LabelId, Vec<usize>>,
    /// The number of automata that have a sliding location.
    pub sliding_automata: usize,
}

/// The constraints of the invariant, if it is one conjunction, the location does not slide, and neither it nor a
/// transition is urgent.
fn convex_invariant(location: &Location) -> Option<Vec<Constraint>> {
    let parts = match &location.invariant {
        _ if location.urgent
            || location.sliding.is_some()
            || location.transitions.iter().any(|transition| transition.urgent) =>
        {
            return None;
        }
        Formula::All(parts) => parts,
        other => std::slice::from_ref(other),
    };
    parts.iter().map(|part| if let Formula::Holds(row) = part { Some(row.clone()) } else { None }).collect()
}

impl NetworkIndex {
    pub fn new(network: &Network) -> Self {
        let mut summaries = Vec::new();
        let mut participants = FxHashMap::<_, Vec<_>>::default();
        for (index, automaton) in network.automata.iter().enumerate() {
            automaton.labels.iter().for_each(|&label| participants.entry(label).or_default().push(index));
            let mut flows = FxHashMap::default();
            let summarise = |at: usize| {
                let location = &automaton.locations[at];
                LocationSummary {
                    convex_invariant: convex_invariant(location),
                    flow: *flows.entry(&location.flow).or_insert(at),
                }
            };
            summaries.push((0..automaton.locations.len()).map(summarise).collect());
        }
        let slides = |automaton: &&Automaton| automaton.locations.iter().any(|it| it.sliding.is_some());
        Self { summaries, participants, sliding_automata: network.automata.iter().filter(slides).count() }
    }

    /// The summary of the location that each automaton is in.
    pub fn at<'a>(
        &'a self,
        locations: &'a [LocationId],
    ) -> impl Iterator<Item = &'a LocationSummary> + Clone {
        self.summaries.iter().zip(locations).map(|(summaries, at)| &summaries[at.index()])
    }

    /// The automata that must take part in a jump with this label, in order.
    pub fn participants(&self, label: LabelId) -> &[usize] {
        self.participants.get(&label).map_or(&[], Vec::as_slice)
    }
}
