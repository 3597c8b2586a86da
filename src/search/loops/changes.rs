//! How each variable of a network changes, read off the flows and resets as they are written.

use crate::linear::{Constraint, Relation};
use crate::model::Network;
use crate::search::structure::{Definitions, distinct, flow_constraints, reset_constraints};

#[derive(Clone, Debug)]
pub struct Changes {
    /// Whether its rate does not depend on the state, and each reset makes it a constant or a choice, plus or
    /// minus at most one counter.
    pub is_counter: bool,
    /// The counters that resets copy into it. It is among them itself if one changes its sign.
    pub sources: Vec<usize>,
    /// Whether it is a meter, or is copied from one, as the time of the last sample is.
    pub drifts: bool,
    /// Whether some flow gives it a constant rate other than zero.
    pub runs: bool,
    pub is_assigned: bool,
    /// Whether each flow and reset adds something to it that does not depend on its own value.
    pub only_adds: bool,
    /// Whether the rate or the new value of another variable depends on it.
    pub is_read: bool,
    /// Whether its rates, and what resets add to it, are constants that are not negative.
    only_rises: bool,
}

impl Changes {
    /// One for each variable.
    pub fn of(network: &Network) -> Vec<Self> {
        let n = network.variables.len();
        let unchanging = Self {
            is_counter: true,
            sources: Vec::new(),
            drifts: false,
            runs: false,
            is_assigned: false,
            only_adds: true,
            is_read: false,
            only_rises: true,
        };
        let mut all = vec![unchanging; n];
        let flows = Vec::from_iter(flow_constraints(network));
        for row in &flows {
            changed(row, n).for_each(|i| all[i].note_flow(row, i, n));
        }
        let definitions = Definitions::of_resets(network);
        for (reset, assigned) in distinct(network.transitions().map(|it| (&it.reset, &it.assigned))) {
            let reset = definitions.applied(reset);
            for &i in assigned {
                all[i].note_reset(reset.iter().filter(|row| row.normal.mentions(n + i)), i, n);
            }
        }
        for row in flows.into_iter().chain(reset_constraints(network)) {
            let read = row.normal.support().filter(|&j| j < n && changed(&row, n).any(|i| i != j));
            read.for_each(|j| all[j].is_read = true);
        }
        all.iter_mut().for_each(|it| it.drifts = it.is_meter());
        let is_behind = |all: &[Self], it: &Self| {
            let differs = |source: &Self| !source.is_counter || (source.drifts && !it.drifts);
            it.is_counter && it.sources.iter().any(|&j| differs(&all[j]))
        };
        while let Some(i) = all.iter().position(|it| is_behind(&all, it)) {
            all[i].is_counter = all[i].sources.iter().all(|&j| all[j].is_counter);
            all[i].drifts = true;
        }
        all
    }

    /// Whether it is a counter that never falls.
    pub fn is_meter(&self) -> bool {
        self.is_counter && self.only_rises
    }

    /// Takes in a row of a flow that mentions the derivative of this variable, whose index is `i` of `n`.
    fn note_flow(&mut self, row: &Constraint, i: usize, n: usize) {
        let rate = &row.bound * row.normal.coefficient(n + i);
        self.is_counter &= row.normal.support().all(|j| j == n + i || j >= 2 * n);
        self.only_rises &=
            row.relation == Relation::Eq && row.normal.terms().len() == 1 && !rate.is_negative();
        self.only_adds &= !row.normal.mentions(i);
        self.runs |= !rate.is_zero();
    }

    /// Takes in the rows of one reset that mention the new value of this variable, whose index is `i` of `n`.
    fn note_reset<'a>(&mut self, rows: impl Iterator<Item = &'a Constraint>, i: usize, n: usize) {
        let mut adds = false;
        let mut rises = false;
        for row in rows {
            let factor = row.normal.coefficient(n + i);
            let is_shift = row.normal.coefficient(i) == -&factor;
            match Vec::from_iter(row.normal.support().filter(|&j| j != n + i && j < 2 * n))[..] {
                [] => {}
                [_] if is_shift => {}
                [j] if j < n && row.normal.coefficient(j).abs() == factor.abs() => self.sources.push(j),
                _ => self.is_counter = false,
            }
            let is_raised = row.relation == Relation::Eq && !(&row.bound * factor).is_negative();
            adds |= is_shift;
            rises |= is_shift && is_raised && row.normal.terms().len() == 2;
        }
        self.is_assigned = true;
        self.only_adds &= adds;
        self.only_rises &= rises;
    }
}

/// The variables, of which there are `n`, whose derivative or new value a row mentions.
fn changed(row: &Constraint, n: usize) -> impl Iterator<Item = usize> {
    row.normal.support().filter(move |i| (n..2 * n).contains(i)).map(move |i| i - n)
}
