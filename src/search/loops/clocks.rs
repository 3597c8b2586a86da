//! The parts of a network that decide when its jumps happen. They are read off the flows and resets as they
//! are written, with no mode composed.

use crate::linear::{Constraint, Linear, Relation};
use crate::model::{Formula, Network};
use crate::search::structure::is_constant_rate;
use crate::sets::Directions;

/// With up to this many clocks, the difference of each two is a timing form too. It stays fixed under jitter
/// that moves both.
const MAX_COMPARED: usize = 4;

#[derive(Clone, Debug)]
pub struct Clocks {
    /// By variable: whether its rate does not depend on the state, and its resets only set it or shift it.
    /// The others make up the *plant*, the controller's state included.
    is_counter: Vec<bool>,
    /// By variable: whether it is a counter that never falls, such as the total time.
    is_meter: Vec<bool>,
    /// By variable: whether it never changes, as a `param` does not.
    is_constant: Vec<bool>,
    /// By variable: whether a timing form mentions it.
    is_timing: Vec<bool>,
    /// The forms of counters that guards and invariants test, other than those that only ever grow.
    pub forms: Vec<Linear>,
}

impl Clocks {
    /// `None` unless the network has jumps that clocks trigger, or that make up discrete time.
    pub fn of(network: &Network) -> Option<Self> {
        network.transitions().next()?;
        let n = network.variables.len();
        let changed = |row: &Constraint| {
            Vec::from_iter(row.normal.support().filter(|i| (n..2 * n).contains(i)).map(|i| i - n))
        };
        let mut is_counter = vec![true; n];
        let mut is_meter = vec![true; n];
        let mut runs = vec![false; n];
        for row in network.locations().flat_map(|location| &location.flow) {
            for i in changed(row) {
                let rate = &row.bound * row.normal.coefficient(n + i);
                is_counter[i] &= row.normal.support().all(|j| j == n + i || j >= 2 * n);
                is_meter[i] &=
                    row.relation == Relation::Eq && row.normal.terms().len() == 1 && !rate.is_negative();
                runs[i] |= !rate.is_zero();
            }
        }
        for transition in network.transitions() {
            let mut shifted = Vec::new();
            for row in &transition.reset {
                for i in changed(row) {
                    let factor = row.normal.coefficient(n + i);
                    let is_shift = row.normal.coefficient(i) == -&factor;
                    is_counter[i] &=
                        row.normal.support().all(|j| j == n + i || (j == i && is_shift) || j >= 2 * n);
                    let rises = row.relation == Relation::Eq && !(&row.bound * factor).is_negative();
                    shifted.extend((is_shift && rises && row.normal.terms().len() == 2).then_some(i));
                }
            }
            transition.assigned.iter().for_each(|&i| is_meter[i] &= shifted.contains(&i));
        }
        is_meter.iter_mut().zip(&is_counter).for_each(|(is_meter, is_counter)| *is_meter &= is_counter);

        let invariants = network.locations().map(|location| &location.invariant);
        let tests =
            invariants.chain(network.transitions().map(|jump| &jump.guard)).flat_map(Formula::constraints);
        let mut forms = Directions::default();
        for normal in tests.map(|row| &row.normal).filter(|normal| normal.support().all(|i| is_counter[i])) {
            let is_monotone = normal.support().all(|i| is_meter[i])
                && normal.terms().windows(2).all(|pair| pair[0].1.sign() == pair[1].1.sign());
            if !is_monotone {
                forms.extend(&Vec::from_iter(normal.support().filter(|&i| !is_meter[i]).map(Linear::unit)));
                forms.add(normal);
            }
        }
        let mut is_timing = vec![false; n];
        forms.forms().iter().flat_map(Linear::support).for_each(|i| is_timing[i] = true);
        let clocks: Vec<_> =
            (0..n).filter(|&i| is_timing[i] && runs[i] && !is_meter[i]).map(Linear::unit).collect();
        for (k, clock) in clocks.iter().enumerate().filter(|_| clocks.len() <= MAX_COMPARED) {
            forms.extend(&Vec::from_iter(clocks[..k].iter().map(|other| clock - other)));
        }
        let is_timed = (0..n).any(|i| is_timing[i] && runs[i]) || is_constant_rate(network);
        let forms = forms.forms().to_vec();
        let mut is_constant: Vec<_> = (0..n).map(|i| is_meter[i] && !runs[i]).collect();
        network.transitions().flat_map(|jump| &jump.assigned).for_each(|&i| is_constant[i] = false);
        is_timed.then_some(Self { is_counter, is_meter, is_constant, is_timing, forms })
    }

    /// Whether any variable is more than a clock or a counter.
    pub fn has_plant(&self) -> bool {
        self.is_counter.contains(&false)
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

    pub fn is_meter(&self, variable: usize) -> bool {
        self.is_meter[variable]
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
