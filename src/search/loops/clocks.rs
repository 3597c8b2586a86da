//! The parts of a network that decide when its jumps happen. They are read off the flows and resets as they
//! are written, with no mode composed.

use super::changes::Changes;
use crate::geometry::Directions;
use crate::linear::{Constraint, Linear, Relation};
use crate::model::{Formula, Location, Network, Transition};
use crate::search::structure::{conditions, flow_constraints, is_constant_rate};

/// With up to this many clocks, the difference of each two is a timing form too. It stays fixed under jitter
/// that moves both.
const MAX_COMPARED: usize = 4;

#[derive(Clone, Debug)]
pub struct Clocks {
    /// By variable: whether its rate does not depend on the state, and its resets only set it or shift it. A
    /// timing variable may also be copied from a counter. The others make up the *plant*, the controller's
    /// state included.
    is_counter: Vec<bool>,
    /// By variable: whether it is a counter that never falls, such as the total time.
    is_meter: Vec<bool>,
    /// By variable: whether it never changes, as a `param` does not.
    is_constant: Vec<bool>,
    /// By variable: whether it only adds up others and affects none, as an odometer does.
    is_tally: Vec<bool>,
    /// By variable: whether a timing form mentions it.
    is_timing: Vec<bool>,
    /// The forms of counters that guards and invariants test, other than those that only ever grow.
    pub forms: Vec<Linear>,
}

impl Clocks {
    /// `None` unless the network is affine, and has jumps that clocks trigger, or that make up discrete time.
    pub fn of(network: &Network) -> Option<Self> {
        network.transitions().next().filter(|_| !network.is_nonlinear())?;
        let changes = Changes::of(network);
        let forms = timing_forms(network, &changes);
        let mut is_timing = vec![false; changes.len()];
        forms.iter().flat_map(Linear::support).for_each(|i| is_timing[i] = true);
        let is_timed = changes.iter().zip(&is_timing).any(|(it, is_timing)| *is_timing && it.runs);
        let each = |test: fn(&Changes) -> bool| Vec::from_iter(changes.iter().map(test));
        let is_counter =
            |(it, is_timing): (&Changes, &bool)| it.is_counter && (it.sources.is_empty() || *is_timing);
        (is_timed || is_constant_rate(network)).then(|| Self {
            is_counter: changes.iter().zip(&is_timing).map(is_counter).collect(),
            is_meter: each(Changes::is_meter),
            is_constant: each(|it| it.is_meter() && !it.runs && !it.is_assigned),
            is_tally: each(|it| it.only_adds && !it.is_read),
            is_timing,
            forms,
        })
    }

    /// Whether any variable is more than a clock or a counter.
    pub fn has_plant(&self) -> bool {
        self.is_counter.contains(&false)
    }

    /// Whether the network is plainly a digital loop: it is in discrete time, or a clock ends each wait of
    /// some automaton. With constant rates, nothing but clocks may move, or it is a timed automaton with drift.
    pub fn set_the_pace(&self, network: &Network) -> bool {
        let is_timed = |formula: &Formula| formula.constraints().iter().any(|row| self.is_timing_row(row));
        let is_paced = |Location { urgent, invariant, transitions, .. }: &Location| {
            *urgent
                || transitions
                    .iter()
                    .any(|jump| is_timed(&jump.guard) && (jump.urgent || is_timed(invariant)))
        };
        let has_pacer = network.automata.iter().any(|automaton| {
            let mut passing = automaton.locations.iter().filter(|it| !it.transitions.is_empty()).peekable();
            passing.peek().is_some() && passing.all(is_paced)
        });
        let only_counts = |row: Constraint| match row.normal.terms() {
            [(i, _)] if row.relation == Relation::Eq => {
                row.bound.is_zero() || !self.states().any(|state| network.primed(state) == *i)
            }
            _ => false,
        };
        let mut flows = flow_constraints(network);
        network.is_discrete_time() || (has_pacer && (!is_constant_rate(network) || flows.all(only_counts)))
    }

    /// Whether the plant's state may decide which jumps are taken.
    pub fn is_overruled(&self, network: &Network) -> bool {
        let is_overdetermined = |jump: &Transition| {
            jump.reset.iter().filter(|row| row.relation == Relation::Eq).count() > jump.assigned.len()
        };
        conditions(network).any(|row| !self.is_counter_row(row))
            || network.transitions().any(is_overdetermined)
    }

    /// The variables that a loop follows by its matrices.
    pub fn states(&self) -> impl Iterator<Item = usize> {
        (0..self.is_meter.len()).filter(|&i| self.is_state(i))
    }

    pub fn is_state(&self, variable: usize) -> bool {
        !self.is_meter[variable] && !self.is_timing[variable]
    }

    pub fn is_constant(&self, variable: usize) -> bool {
        self.is_constant[variable]
    }

    pub fn is_tally(&self, variable: usize) -> bool {
        self.is_tally[variable] && self.is_state(variable)
    }

    pub fn is_meter(&self, variable: usize) -> bool {
        self.is_meter[variable]
    }

    /// Whether a coordinate is a meter that changes, and that no timing form mentions.
    pub fn is_growing(&self, coordinate: usize) -> bool {
        self.is_meter.get(coordinate) == Some(&true)
            && !self.is_constant[coordinate]
            && !self.is_timing[coordinate]
    }

    pub fn is_timing(&self, variable: usize) -> bool {
        self.is_timing[variable]
    }

    /// Whether a row is about timing variables and choices alone.
    pub fn is_timing_row(&self, row: &Constraint) -> bool {
        row.normal.support().all(|i| self.is_timing.get(i).is_none_or(|is_timing| *is_timing))
    }

    /// Whether a row is about counters and choices alone.
    pub fn is_counter_row(&self, row: &Constraint) -> bool {
        row.normal.support().all(|i| self.is_counter.get(i).is_none_or(|is_counter| *is_counter))
    }
}

/// The tested forms of counters, and each counter that they depend on, unless it grows for ever.
fn timing_forms(network: &Network, changes: &[Changes]) -> Vec<Linear> {
    let mut forms = Directions::default();
    let mut is_needed = vec![false; changes.len()];
    for normal in conditions(network).map(|row| &row.normal) {
        let is_monotone = normal.support().all(|i| changes[i].is_meter())
            && normal.terms().windows(2).all(|pair| pair[0].1.sign() == pair[1].1.sign());
        if is_monotone || !normal.support().all(|i| changes[i].is_counter) {
            continue;
        }
        let mut open: Vec<_> = normal.support().collect();
        while let Some(i) = open.pop() {
            if !changes[i].drifts && !std::mem::replace(&mut is_needed[i], true) {
                forms.add(&Linear::unit(i));
                open.extend(&changes[i].sources);
            }
        }
        forms.add(normal);
    }
    let clocks: Vec<_> =
        (0..changes.len()).filter(|&i| is_needed[i] && changes[i].runs).map(Linear::unit).collect();
    for (k, clock) in clocks.iter().enumerate().filter(|_| clocks.len() <= MAX_COMPARED) {
        forms.extend(&Vec::from_iter(clocks[..k].iter().map(|other| clock - other)));
    }
    forms.forms().to_vec()
}
