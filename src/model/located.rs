//! A union that is evaluated at many vectors of locations. A bad set may list thousands of those, and each mode then looks
//! only at the disjuncts that name its own.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Formula, LocationId};

pub struct LocatedUnion<'a> {
    disjuncts: &'a [Formula],
    /// The indices of the disjuncts: by the automata whose location each demands, and then by those locations.
    groups: BTreeMap<Vec<usize>, FxHashMap<Vec<LocationId>, Vec<usize>>>,
}

impl<'a> LocatedUnion<'a> {
    pub fn new(union: &'a Formula) -> Self {
        let disjuncts = union.disjuncts();
        let mut groups = BTreeMap::<_, FxHashMap<_, Vec<_>>>::new();
        for (index, disjunct) in disjuncts.iter().enumerate() {
            let demand = |part: &Formula| match *part {
                Formula::At { automaton, location, is: true } => Some((automaton, location)),
                _ => None,
            };
            let (automata, locations) = disjunct.conjuncts().iter().filter_map(demand).unzip();
            groups.entry(automata).or_default().entry(locations).or_default().push(index);
        }
        Self { disjuncts, groups }
    }

    /// The same as [`Formula::at`], given the locations of all automata.
    pub fn at(&self, locations: &[LocationId]) -> Formula {
        let mut indices = Vec::<usize>::new();
        let mut key = Vec::new();
        for (automata, group) in &self.groups {
            key.clear();
            key.extend(automata.iter().map(|&automaton| locations[automaton]));
            indices.extend(group.get(&key).into_iter().flatten());
        }
        indices.sort_unstable();
        Formula::any(indices.into_iter().map(|index| self.disjuncts[index].at(locations)))
    }
}
