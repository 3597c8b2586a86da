//! A pattern database: an estimate of how many jumps a vector of locations is from the bad set. It directs
//! the search.

use crate::model::{Formula, LocationId, Network};
use crate::search::digraph::Digraph;

/// The most entries of all tables for pairs together. Pairs beyond that go without.
const MAX_ENTRIES: usize = 100_000;
/// The distance from where the bad set cannot be reached.
const UNREACHABLE: u32 = 1 << 16;

/// The fewest jumps from each joint location of one or two automata to one that the bad set allows, if
/// guards and all other automata are ignored.
struct Table {
    automata: Vec<usize>,
    distances: Vec<u32>,
}

/// Tables for each automaton, and for each pair that shares a label.
pub struct Distances<'a> {
    network: &'a Network,
    tables: Vec<Table>,
}

/// Whether some state with the automata at these locations might satisfy `formula`.
fn allows(formula: &Formula, known: &[(usize, LocationId)]) -> bool {
    match formula {
        Formula::Holds(_) | Formula::Curved(_) => true,
        Formula::At { automaton, location, is } => {
            known.iter().all(|(other, at)| other != automaton || (at == location) == *is)
        }
        Formula::All(parts) => parts.iter().all(|part| allows(part, known)),
        Formula::Any(parts) => parts.iter().any(|part| allows(part, known)),
    }
}

impl Table {
    fn new(network: &Network, bad: &Formula, first: usize, second: Option<usize>) -> Self {
        let one = &network.automata[first];
        let other = second.map(|second| &network.automata[second]);
        let width = other.map_or(1, |other| other.locations.len());
        let size = one.locations.len() * width;
        let mut product = Digraph::new(size);
        let mut allowed = Vec::new();
        for state in 0..size {
            let here = state / width;
            let there = state % width;
            let partners = other.map_or(&[][..], |other| &other.locations[there].transitions);
            for own in &one.locations[here].transitions {
                let row = own.target.index() * width;
                if own.label.zip(other).is_some_and(|(label, other)| other.labels.contains(&label)) {
                    let joint = partners.iter().filter(|partner| partner.label == own.label);
                    joint.for_each(|partner| product.add_edge(state, row + partner.target.index()));
                } else {
                    product.add_edge(state, row + there);
                }
            }
            for alone in partners.iter().filter(|t| t.label.is_none_or(|label| !one.labels.contains(&label)))
            {
                product.add_edge(state, here * width + alone.target.index());
            }
            let known = [(first, LocationId(here as u32))]
                .into_iter()
                .chain(second.zip(Some(LocationId(there as u32))));
            allowed.extend(allows(bad, &known.collect::<Vec<_>>()).then_some(state));
        }
        let capped =
            |distance: Option<u32>| distance.map_or(UNREACHABLE, |distance| distance.min(UNREACHABLE - 1));
        let distances = product.distances_to(allowed).into_iter().map(capped).collect();
        Self { automata: [first].into_iter().chain(second).collect(), distances }
    }
}

impl<'a> Distances<'a> {
    pub fn new(network: &'a Network, bad: &Formula) -> Self {
        let automata = &network.automata;
        let mut tables = Vec::new();
        let mut entries = 0;
        for (first, one) in automata.iter().enumerate() {
            tables.push(Table::new(network, bad, first, None));
            for (second, other) in automata.iter().enumerate().take(first) {
                let size = one.locations.len() * other.locations.len();
                if entries + size <= MAX_ENTRIES && !one.labels.is_disjoint(&other.labels) {
                    entries += size;
                    tables.push(Table::new(network, bad, first, Some(second)));
                }
            }
        }
        tables.retain(|table| table.distances.iter().any(|&distance| distance != table.distances[0]));
        Self { network, tables }
    }

    /// The sum of the squared distances. Squares make the search advance the automata that lag, since one
    /// that runs ahead often blocks them.
    pub fn estimate(&self, locations: &[LocationId]) -> u64 {
        let distance = |table: &Table| {
            let index = |state, &at: &usize| {
                state * self.network.automata[at].locations.len() + locations[at].index()
            };
            u64::from(table.distances[table.automata.iter().fold(0, index)])
        };
        self.tables.iter().map(|table| distance(table).pow(2)).sum()
    }
}
