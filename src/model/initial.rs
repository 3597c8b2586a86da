//! Enumerates the vectors of locations that the initial condition allows, without trying the whole product.
//!
//! The method is a depth-first search with unit propagation. Each automaton has a range of candidate
//! locations. A conjunct `at l` fixes its automaton; otherwise a range is halved. A branch ends when the
//! formula simplifies to false. Constraints on variables are not examined, so a vector that is listed may
//! still have no state.

use std::ops::Range;

use super::limits::MAX_ROWS;
use super::{Formula, LocationId, Network};
use crate::limits::TooLarge;

/// The search may copy [`MAX_ROWS`] atoms and ranges, plus the whole formula this many times. Halving singles
/// out a location in at most this many steps, since locations have 32-bit indices.
const PASSES: usize = 32;

/// For each automaton, the locations that are still in question.
type Ranges = Vec<Range<u32>>;

impl Network {
    /// Each vector of locations that the initial condition allows, with what it asks of the variables
    /// there, in lexicographic order. An error ends the list.
    ///
    /// Halving a range splits a union over `k` locations in `k log k` steps, and a conjunction places
    /// all the automata that it names at once.
    pub fn initial_locations(&self) -> impl Iterator<Item = Result<(Vec<LocationId>, Formula), TooLarge>> {
        let all: Ranges = self.automata.iter().map(|a| 0..a.locations.len() as u32).collect();
        let mut work_left = MAX_ROWS + PASSES * (size(&self.initial) + all.len());
        let mut stack = vec![(restricted(&self.initial, &all), all)];
        std::iter::from_fn(move || {
            while let Some((formula, ranges)) = stack.pop() {
                if formula == Formula::FALSE {
                    continue;
                }
                let Some(parts) =
                    propagate_units(&formula, &ranges).map(|only| vec![only]).or_else(|| halves(&ranges))
                else {
                    return Some(Ok((ranges.iter().map(|range| LocationId(range.start)).collect(), formula)));
                };
                for ranges in parts.into_iter().rev() {
                    let formula = restricted(&formula, &ranges);
                    work_left = work_left.saturating_sub(size(&formula) + ranges.len());
                    stack.push((formula, ranges));
                }
                if work_left == 0 {
                    stack.clear();
                    return Some(Err(TooLarge {
                        what: "the initial set",
                        limit: MAX_ROWS,
                        unit: "constraints",
                    }));
                }
            }
            None
        })
    }
}

/// The number of atoms.
fn size(formula: &Formula) -> usize {
    match formula {
        Formula::All(parts) | Formula::Any(parts) => parts.iter().map(size).sum(),
        _ => 1,
    }
}

/// The formula with each `At` atom that the ranges decide replaced by its truth value.
fn restricted(formula: &Formula, ranges: &Ranges) -> Formula {
    formula.map_atoms(&|atom| match *atom {
        Formula::At { automaton, location, is } if !ranges[automaton].contains(&location.0) => {
            Formula::constant(!is)
        }
        Formula::At { automaton, is, .. } if ranges[automaton].len() == 1 => Formula::constant(is),
        _ => atom.clone(),
    })
}

/// Narrows the range of each automaton that a conjunct `at l` names to that location. `None` if there is no
/// such conjunct. The formula must already be restricted to `ranges`.
fn propagate_units(formula: &Formula, ranges: &Ranges) -> Option<Ranges> {
    let mut narrower = None;
    for conjunct in formula.conjuncts() {
        if let Formula::At { automaton, location, is: true } = *conjunct {
            narrower.get_or_insert_with(|| ranges.clone())[automaton] = location.0..location.0 + 1;
        }
    }
    narrower
}

/// Splits the first range that has several locations. `None` if each has only one.
fn halves(ranges: &Ranges) -> Option<Vec<Ranges>> {
    let automaton = ranges.iter().position(|range| range.len() > 1)?;
    let Range { start, end } = ranges[automaton].clone();
    let mut halves = vec![ranges.clone(); 2];
    let middle = start.midpoint(end);
    halves[0][automaton].end = middle;
    halves[1][automaton].start = middle;
    Some(halves)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::linear::{Constraint, Linear};
    use crate::model::{Automaton, Location};

    const SIZES: [u32; 3] = [3, 1, 5];

    fn formula() -> impl Strategy<Value = Formula> {
        let at = (0..3_usize, 0..5_u32, any::<bool>()).prop_map(|(automaton, at, is)| Formula::At {
            automaton,
            location: LocationId(at % SIZES[automaton]),
            is,
        });
        let holds = (0..9_i64).prop_map(|k| Formula::holds(Constraint::at_most(Linear::unit(0), k.into())));
        prop_oneof![3 => at, 1 => holds].prop_recursive(3, 24, 4, |inner| {
            let parts = prop::collection::vec(inner, 1..4);
            prop_oneof![parts.clone().prop_map(Formula::all), parts.prop_map(Formula::any)]
        })
    }

    proptest! {
        #[test]
        fn the_search_agrees_with_trying_every_vector(initial in formula()) {
            let location = Location::new("");
            let automaton = |size| Automaton { locations: vec![location.clone(); size as usize], ..Automaton::default() };
            let network = Network { automata: SIZES.map(automaton).into(), initial, ..Network::default() };
            let vectors = (0..15).map(|k| [k / 5, 0, k % 5].map(LocationId));
            let expected = vectors.map(|at| (at.to_vec(), network.initial.at(&at)));
            let expected: Vec<_> = expected.filter(|(_, formula)| *formula != Formula::FALSE).map(Ok).collect();
            prop_assert_eq!(Vec::from_iter(network.initial_locations()), expected);
        }
    }
}
