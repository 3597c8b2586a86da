//! The two uses of cells: as a search of its own, and as the time-elapse operator of the template fixpoint.

use super::cells::Cells;
use super::section::section;
use super::setting::{Failure, Setting};
use crate::elapse::{FlowpipeConstruction, Fragment, Query, Stop, TimeElapse};
use crate::linear::{Constraint, Relation};
use crate::model::Start;
use crate::proof::Certificate;
use crate::search::problem::{Candidate, Problem};
use crate::search::relevance::relevant_variables;
use crate::search::strategy::{Search, Suspects, Turn};
use crate::search::template::has_complete_grid;
use crate::search::tuning;

/// Whether cells are a good bet against templates in an affine model. They are where a grid would have too many
/// axes, while the runs start on a set of few dimensions and take their jumps with no choice on the way. A template would
/// lose that they stay on such a set.
pub fn suits_cells(problem: Problem<'_>) -> bool {
    let network = problem.network();
    let n = problem.dimension();
    let is_thin = |start: &Start| {
        let equalities = start.states.iter().filter(|row| row.relation == Relation::Eq).count();
        n.saturating_sub(equalities) <= tuning::GRID_AXES
    };
    n <= tuning::LARGEST_CELLS
        && network.inputs.is_empty()
        && network.transitions().next().is_some()
        && !network.may_chatter
        && !has_complete_grid(&relevant_variables(network, problem.goal))
        && problem.system().starts().is_ok_and(|starts| starts.iter().all(is_thin))
}

/// Proves each initial set by its cells, whose flowpipes go on through their jumps.
pub struct CellProver<'a> {
    setting: Setting<'a>,
    /// For each initial set that has not been begun, the last one first.
    starts: Option<Vec<Start>>,
    cells: Option<Cells>,
    certificate: Certificate,
}

impl<'a> CellProver<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        Self {
            setting: Setting::new(problem, true),
            starts: None,
            cells: None,
            certificate: Certificate::default(),
        }
    }

    fn failure(&self) -> Option<(&Cells, &Failure, &Vec<Constraint>)> {
        let cells = self.cells.as_ref()?;
        cells.failure.as_ref().map(|(failure, rows)| (cells, failure, rows))
    }
}

impl Search for CellProver<'_> {
    fn resume(&mut self, turn: &Turn<'_>) -> Result<Option<Candidate>, Stop> {
        let problem = self.setting.problem;
        if self.starts.is_none() {
            self.starts = Some(problem.system().starts()?.into_iter().rev().collect());
        }
        while !turn.is_over() {
            problem.budget.poll()?;
            if let Some(cells) = self.cells.take_if(|cells| cells.is_complete()) {
                let Certificate { starts, nodes, splits, .. } = &mut self.certificate;
                starts.push(cells.fragment().append_to(nodes, splits));
            }
            if let Some(cells) = &mut self.cells {
                cells.advance(&self.setting)?;
            } else if let Some(start) = self.starts.as_mut().and_then(Vec::pop) {
                let initial = &problem.network().initial;
                let only = initial.quadrics().first().map(|_| initial.at(&start.mode.locations));
                let section = section(&self.setting, &start);
                self.cells.insert(Cells::new(start, only, false, 0)).section = section;
            } else {
                return Ok(Some(Candidate::Proof(std::mem::take(&mut self.certificate))));
            }
        }
        Ok(None)
    }

    fn failed_rounds(&self) -> u32 {
        self.cells.as_ref().map_or(0, |cells| cells.attempts as u32)
    }

    fn take_suspects(&mut self) -> Option<Suspects> {
        let (cells, _, rows) =
            self.failure().filter(|it| matches!(it.1, Failure::Coarse(Stop::MetBadSet { .. })))?;
        Some([Start { mode: cells.mode().clone(), states: rows.clone() }].into())
    }

    fn obstacle(&self) -> Option<Stop> {
        self.failure().map(|(_, failure, _)| failure.clone().stop())
    }
}

/// The operator that covers a nonlinear wait by cells, and leaves an affine one to the usual flowpipes.
pub struct Linearisation<'a> {
    setting: Setting<'a>,
    affine: FlowpipeConstruction,
}

impl<'a> Linearisation<'a> {
    pub fn new(problem: Problem<'a>, affine: FlowpipeConstruction) -> Self {
        Self { setting: Setting::new(problem, false), affine }
    }
}

impl TimeElapse for Linearisation<'_> {
    fn elapse(&self, query: &Query<'_>) -> Result<Fragment, Stop> {
        if query.dynamics.flow.terms.is_empty() {
            return self.affine.elapse(query);
        }
        let entry = query.entry_constraints();
        let start = Start { mode: query.mode.id.clone(), states: [&entry[..], &query.mode.domain].concat() };
        let level = (query.precision / 2).min(tuning::FINEST_LEVEL);
        let mut cells = Cells::new(start, None, query.gains_from_arrival_cut(&entry), level);
        while !cells.is_complete() {
            cells.advance(&self.setting)?;
            // The fixpoint refines too, and knows better where that pays.
            if cells.attempts > tuning::OPERATOR_ATTEMPTS << query.precision.min(6) && !cells.is_complete() {
                return Err(cells.failure.map_or(Stop::NoFixpoint, |(failure, _)| failure.stop()));
            }
        }
        Ok(cells.fragment())
    }
}
