//! The symmetry of a network whose instances can be permuted at will, and the representatives of its modes.
//!
//! A permutation of the instances renames their automata, their variables, their labels, and the locations that stand for them
//! in shared automata. One swap and one rotation generate all permutations. So if those two map the network's text to itself,
//! every permutation maps waits to waits and jumps to jumps. A jump may then go on to any image of its target: each reachable
//! state still has an image that is reached. The initial set need not be symmetric, and the bad set is replaced by all of its images.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::limits::MAX_ROWS;
use super::{Automaton, Formula, LabelId, Location, LocationId, Network, Transition, Update};
use crate::linear::{Constraint, Relation};

const ASYMMETRIC: &str = "its instances are not alike";

/// What belongs to one instance. The lists of all instances correspond item by item.
#[derive(Clone, Debug, PartialEq)]
pub struct Instance {
    pub automaton: usize,
    pub variables: Vec<usize>,
    pub labels: Vec<LabelId>,
    /// Locations of automata that are no instance, each with its automaton's index.
    pub locations: Vec<(usize, LocationId)>,
}

/// Instances that have been shown to be alike.
#[derive(Debug)]
pub(super) struct Symmetry {
    instances: Vec<Instance>,
    generators: [Renaming; 2],
}

/// The effect of one permutation. What is not listed stays as it is.
#[derive(Debug, Default)]
struct Renaming {
    automata: FxHashMap<usize, usize>,
    variables: FxHashMap<usize, usize>,
    labels: FxHashMap<LabelId, LabelId>,
    locations: FxHashMap<(usize, LocationId), (usize, LocationId)>,
}

/// A formula in a form that depends neither on the order of its parts nor on the scale of its rows.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Normal {
    Holds(Constraint),
    At(usize, LocationId, bool),
    All(BTreeSet<Normal>),
    Any(BTreeSet<Normal>),
}

/// The target, the label, the guard, the assigned variables, the reset and the urgency of a transition.
type NormalTransition = (LocationId, Option<LabelId>, Normal, BTreeSet<usize>, BTreeSet<Constraint>, bool);

fn image<T: Copy + Eq + std::hash::Hash>(map: &FxHashMap<T, T>, item: T) -> T {
    map.get(&item).copied().unwrap_or(item)
}

impl Renaming {
    /// The renaming that takes each instance to the one with the index `to(own)`.
    fn new(instances: &[Instance], to: impl Fn(usize) -> usize) -> Self {
        let mut renaming = Self::default();
        for (index, old) in instances.iter().enumerate() {
            let new = &instances[to(index)];
            renaming.automata.insert(old.automaton, new.automaton);
            renaming.variables.extend(old.variables.iter().copied().zip(new.variables.iter().copied()));
            renaming.labels.extend(old.labels.iter().copied().zip(new.labels.iter().copied()));
            renaming.locations.extend(old.locations.iter().copied().zip(new.locations.iter().copied()));
        }
        renaming
    }

    fn location(&self, automaton: usize, at: LocationId) -> (usize, LocationId) {
        image(&self.locations, (image(&self.automata, automaton), at))
    }

    /// The coordinates from `n` to `2n` of the row are primed variables.
    fn row(&self, row: &Constraint, n: usize) -> Constraint {
        let row = row.rename(|i| {
            if (n..2 * n).contains(&i) {
                n + image(&self.variables, i - n)
            } else {
                image(&self.variables, i)
            }
        });
        let Some((_, first)) = row.normal.terms().first() else { return row };
        let factor = if row.relation == Relation::Eq { first.recip() } else { first.abs().recip() };
        Constraint::new(row.form().scale(&factor), row.relation)
    }

    fn formula(&self, formula: &Formula, n: usize) -> Result<Normal, &'static str> {
        let parts =
            |parts: &[Formula]| parts.iter().map(|part| self.formula(part, n)).collect::<Result<_, _>>();
        Ok(match formula {
            Formula::Holds(row) => Normal::Holds(self.row(row, n)),
            Formula::Curved(_) => return Err("its symmetry is to map a quadratic comparison"),
            &Formula::At { automaton, location, is } => {
                let (automaton, location) = self.location(automaton, location);
                Normal::At(automaton, location, is)
            }
            Formula::All(all) => Normal::All(parts(all)?),
            Formula::Any(any) => Normal::Any(parts(any)?),
        })
    }

    /// All that a location of an automaton says, renamed, but for the rows of its flow that hold `always`.
    fn text(
        &self,
        automaton: usize,
        location: &Location,
        always: &BTreeSet<Constraint>,
        n: usize,
    ) -> Result<impl PartialEq + use<>, &'static str> {
        let rows = |rows: &[Constraint]| rows.iter().map(|row| self.row(row, n)).collect::<BTreeSet<_>>();
        let transition = |it: &Transition| {
            let label = it.label.map(|label| image(&self.labels, label));
            let assigned = it.assigned.iter().map(|&i| image(&self.variables, i)).collect();
            Ok((
                self.location(automaton, it.target).1,
                label,
                self.formula(&it.guard, n)?,
                assigned,
                rows(&it.reset),
                it.urgent,
            ))
        };
        let transitions = location
            .transitions
            .iter()
            .map(transition)
            .collect::<Result<BTreeSet<NormalTransition>, &str>>()?;
        Ok((
            self.formula(&location.invariant, n)?,
            &rows(&location.flow) - always,
            location.urgent,
            transitions,
        ))
    }

    /// Checks that this maps the automata of a network to themselves.
    fn check(&self, network: &Network) -> Result<(), &'static str> {
        let n = network.variables.len();
        let identity = Self::default();
        // It does not matter which automaton states a rate that holds in all of its locations.
        let common = |renaming: &Self| -> BTreeSet<_> {
            network.automata.iter().flat_map(Automaton::common_flow).map(|row| renaming.row(row, n)).collect()
        };
        let always = common(&identity);
        if common(self) != always {
            return Err(ASYMMETRIC);
        }
        for (index, automaton) in network.automata.iter().enumerate() {
            let other = &network.automata[image(&self.automata, index)];
            let labels: BTreeSet<_> =
                automaton.labels.iter().map(|&label| image(&self.labels, label)).collect();
            if labels != other.labels || automaton.locations.len() != other.locations.len() {
                return Err(ASYMMETRIC);
            }
            for (location, at) in automaton.locations.iter().zip((0..).map(LocationId)) {
                let (to, there) = self.location(index, at);
                if self.text(index, location, &always, n)?
                    != identity.text(to, &other.locations[there.index()], &always, n)?
                {
                    return Err(ASYMMETRIC);
                }
            }
        }
        Ok(())
    }
}

impl Normal {
    fn formula(&self) -> Formula {
        match self {
            Self::Holds(row) => Formula::Holds(row.clone()),
            &Self::At(automaton, location, is) => Formula::At { automaton, location, is },
            Self::All(parts) => Formula::All(parts.iter().map(Self::formula).collect()),
            Self::Any(parts) => Formula::Any(parts.iter().map(Self::formula).collect()),
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::All(parts) | Self::Any(parts) => 1 + parts.iter().map(Self::size).sum::<usize>(),
            _ => 1,
        }
    }
}

/// Whether the instances name only what the network has, and nothing twice, in lists that correspond.
fn are_proper(network: &Network, instances: &[Instance]) -> bool {
    let [first, _, ..] = instances else { return false };
    let mut automata = FxHashSet::default();
    let mut variables = FxHashSet::default();
    let mut labels = FxHashSet::default();
    let mut locations = FxHashSet::default();
    let shape = |it: &Instance| {
        (it.variables.len(), it.labels.len(), Vec::from_iter(it.locations.iter().map(|it| it.0)))
    };
    let exists = |(automaton, at): (usize, LocationId)| {
        network.automata.get(automaton).is_some_and(|it| at.index() < it.locations.len())
    };
    instances.iter().all(|it| {
        shape(it) == shape(first)
            && it.automaton < network.automata.len()
            && automata.insert(it.automaton)
            && it.variables.iter().all(|&i| i < network.variables.len() && variables.insert(i))
            && it.labels.iter().all(|&label| labels.insert(label))
            && it.locations.iter().all(|&at| exists(at) && locations.insert(at))
    }) && first.locations.iter().all(|(automaton, _)| !automata.contains(automaton))
}

impl Symmetry {
    pub fn new(network: &Network, instances: &[Instance]) -> Result<Self, &'static str> {
        if !are_proper(network, instances) {
            return Err("the instances of its symmetry overlap, or do not correspond");
        }
        let swap = Renaming::new(instances, |index| if index < 2 { 1 - index } else { index });
        let rotation = Renaming::new(instances, |index| (index + 1) % instances.len());
        swap.check(network).and_then(|()| rotation.check(network))?;
        Ok(Self { instances: instances.to_vec(), generators: [swap, rotation] })
    }

    /// The union of all images of a set of states.
    pub fn orbit(&self, set: &Formula) -> Result<Formula, &'static str> {
        let normal = |part| Renaming::default().formula(part, 0);
        let mut open = set.disjuncts().iter().map(normal).collect::<Result<Vec<_>, _>>()?;
        let mut known = BTreeSet::new();
        let mut size = 0;
        while let Some(part) = open.pop() {
            if !known.contains(&part) {
                size += part.size();
                if size > MAX_ROWS / 10 {
                    return Err("the bad set has too many images under its symmetry");
                }
                let formula = part.formula();
                for generator in &self.generators {
                    open.push(generator.formula(&formula, 0)?);
                }
                known.insert(part);
            }
        }
        Ok(Formula::any(known.iter().map(Normal::formula)))
    }

    /// Permutes the target of a jump into its representative, and gives the reset that leads there. The instances that shared
    /// automata stand for come first, then the order is by location, and ties keep their order.
    pub fn represent(&self, locations: &mut [LocationId], reset: &Arc<Update>) -> Arc<Update> {
        let old = locations.to_vec();
        let mut sorted: Vec<_> = self.instances.iter().collect();
        let is_free = |&(automaton, at): &(usize, LocationId)| old[automaton] != at;
        sorted.sort_by_cached_key(|it| (Vec::from_iter(it.locations.iter().map(is_free)), old[it.automaton]));
        let mut moves = Vec::new();
        for (from, to) in
            sorted.into_iter().zip(&self.instances).filter(|(from, to)| from.automaton != to.automaton)
        {
            locations[to.automaton] = old[from.automaton];
            for (_, &(automaton, at)) in
                from.locations.iter().zip(&to.locations).filter(|(it, _)| !is_free(it))
            {
                locations[automaton] = at;
            }
            moves.extend(from.variables.iter().copied().zip(to.variables.iter().copied()));
        }
        if moves.is_empty() { reset.clone() } else { Arc::new(reset.then_moved(&moves)) }
    }
}
