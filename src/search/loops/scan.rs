//! The first moment of a regular schedule at which the bad set can be reached.
//!
//! Each constraint of the bad set, at each stage of the cycle, is pulled back one lap after another. Its
//! value at the start is then the largest that it can have after that many laps. Later laps are taken in
//! blocks that double in length, with the same inputs throughout a block, so that a million laps cost little
//! more than a thousand.

use std::ops::Range;
use std::sync::Arc;

use super::Clocks;
use super::lasso::Lasso;
use super::leg::{BLOCKS_PER_DOUBLING, Leg, Stage};
use super::route::{Case, Route};
use super::timetable::Timetable;
use crate::elapse::Stop;
use crate::number::matrix::Matrix;
use crate::search::problem::Problem;
use crate::simulate::StepMap;

const MAX_LAPS: u64 = 1 << 40;
const MAX_BLOCKS: usize = 100_000;
/// The most stages of a schedule at which a run may end, and the most cases of the bad set at each.
const MAX_ENDS: usize = 128;
const MAX_CASES: usize = 16;

/// A case of the bad set, at one stage of the schedule.
pub struct End {
    pub case: Arc<Case>,
    /// The number of stages that a run has taken of the stem, or else of its last lap.
    pub stages: usize,
    pub is_in_cycle: bool,
    /// Its rows among all the costates.
    rows: Range<usize>,
}

pub struct Scan {
    pub schedule: Lasso<usize>,
    pub ends: Vec<End>,
    stem: Leg,
    /// The cycle, taken once, twice, four times and so on.
    cycles: Vec<Leg>,
    /// The map from anywhere to the states after the stem.
    entry: StepMap,
    /// The margins of the ends in the cycle, pulled back to the beginning of the laps so far.
    costates: Matrix,
    /// The largest value of each margin of each end.
    margins: Vec<f64>,
    /// The binary logarithm of each block's laps, from the last block of the run to its first.
    blocks: Vec<usize>,
    pub laps: u64,
    /// A number of laps by which some end may have been reached. Blocks stay short of it, and so bisect.
    bracket: u64,
    /// The end and the number of laps at which the plant has come nearest to a case, and its least margin
    /// there.
    pub nearest: Option<(usize, u64, f64)>,
}

impl Scan {
    /// `None` if no stage of the schedule has a bad state.
    pub fn new(
        problem: Problem<'_>,
        clocks: &Clocks,
        timetable: &Timetable,
        schedule: Lasso<usize>,
    ) -> Result<Option<Self>, Stop> {
        let n = problem.dimension();
        let stem = timetable.leg(&schedule.stem);
        let cycle = timetable.lap(&schedule.cycle);
        let mut ends = Vec::new();
        let mut margins = Vec::new();
        let mut costates = Matrix::zeros(0, n + 1);
        for (leg, is_in_cycle) in [(&cycle, true), (&stem, false)] {
            let spacing = leg.stages.len().div_ceil(MAX_ENDS).max(1);
            let mut map = if is_in_cycle { StepMap::identity(n) } else { timetable.entry.clone() };
            for count in 0..=leg.stages.len() {
                problem.budget.poll()?;
                let last: Option<&Arc<Stage>> = count.checked_sub(1).map(|index| &leg.stages[index]);
                map = last.map(|stage| map.then(&stage.map)).unwrap_or(map);
                if (leg.stages.len() - count) % spacing != 0 || (is_in_cycle && count == 0) {
                    continue;
                }
                let mode = problem.modes.get(last.map_or(&timetable.nodes[0].mode, |stage| &stage.mode))?;
                for mut rows in problem
                    .goal
                    .bad()
                    .at(&mode.id.locations)
                    .cases("the bad set")?
                    .into_iter()
                    .take(MAX_CASES)
                {
                    // These include the horizon.
                    rows.extend(mode.invariant.iter().filter(|row| clocks.is_counter_row(row)).cloned());
                    let case = Arc::new(Case::new(clocks, &rows, n));
                    let pulled = map.pull(&case.margins);
                    let rows = margins.len()..margins.len() + pulled.height();
                    margins.extend(pulled.rows().map(|row| row[n]));
                    if is_in_cycle {
                        costates.append(&pulled);
                    }
                    ends.push(End { case, stages: count, is_in_cycle, rows });
                }
            }
        }
        // The earliest ends come first, so that runs are short.
        ends.sort_by_key(|end| end.is_in_cycle);
        let entry = timetable.entry.then(&stem.map);
        let mut scan = Self {
            schedule,
            ends,
            stem,
            cycles: vec![cycle],
            entry,
            costates,
            margins,
            blocks: Vec::new(),
            laps: 0,
            bracket: 0,
            nearest: None,
        };
        let first = scan.values(&scan.costates);
        scan.margins[..first.len()].copy_from_slice(&first);
        Ok((!scan.ends.is_empty()).then_some(scan))
    }

    fn values(&self, costates: &Matrix) -> Vec<f64> {
        self.entry.pull(costates).rows().map(|row| row[row.len() - 1]).collect()
    }

    /// The first end at which each margin by itself can be satisfied after the laps so far.
    pub fn reached(&mut self) -> Option<usize> {
        for (index, end) in self.ends.iter().enumerate().filter(|(_, end)| end.is_in_cycle || self.laps == 0)
        {
            let margins = || self.margins[end.rows.clone()].iter().copied().enumerate();
            if margins().all(|(k, margin)| end.case.holds(k, margin)) {
                return Some(index);
            }
            let is_due = margins().all(|(k, margin)| end.case.is_of_plant[k] || end.case.holds(k, margin));
            let least = margins()
                .filter(|(k, _)| end.case.is_of_plant[*k])
                .map(|(_, it)| it)
                .fold(f64::INFINITY, f64::min);
            if is_due
                && self.laps <= 2 * BLOCKS_PER_DOUBLING
                && self.nearest.is_none_or(|(.., best)| least > best)
            {
                self.nearest = Some((index, self.laps, least));
            }
        }
        None
    }

    /// Adds a block of laps, and says whether anything may still change. A block is halved while it may step
    /// over the first lap at which an end is reached.
    pub fn advance(&mut self) -> bool {
        if self.costates.height() == 0 {
            return false;
        }
        let room = self.bracket.checked_sub(self.laps + 1).unwrap_or(u64::MAX);
        let longest = (self.laps / BLOCKS_PER_DOUBLING).min(room).checked_ilog2().unwrap_or(0) as usize;
        while self.cycles.len() <= longest {
            self.cycles.push(self.cycles[self.cycles.len() - 1].doubled());
        }
        for level in (0..=longest).rev() {
            let costates = self.cycles[level].map.pull(&self.costates);
            let next = self.values(&costates);
            let is_passed = |end: &End| {
                let holds = |margins: &[f64], k: usize| end.case.holds(k, margins[end.rows.start + k]);
                (0..end.rows.len()).all(|k| holds(&self.margins, k) || holds(&next, k))
                    && !(0..end.rows.len()).all(|k| holds(&self.margins, k))
            };
            if level == 0 || !self.ends.iter().filter(|end| end.is_in_cycle).any(is_passed) {
                let is_moving = costates != self.costates && next.iter().all(|margin| margin.is_finite());
                self.margins[..next.len()].copy_from_slice(&next);
                self.costates = costates;
                self.blocks.push(level);
                self.laps += 1 << level;
                return is_moving && self.laps < MAX_LAPS && self.blocks.len() < MAX_BLOCKS;
            }
            self.bracket = self.laps + (1 << level);
        }
        false
    }

    /// The route to an end, through the laps so far.
    pub fn route<'a>(&self, timetable: &'a Timetable, end: &End) -> Route<'a> {
        let last = if end.is_in_cycle { &self.cycles[0] } else { &self.stem };
        let laps = self.blocks.iter().rev().map(|&level| &self.cycles[level]);
        let mut legs: Vec<_> =
            [&self.stem].into_iter().chain(laps).filter(|_| end.is_in_cycle).cloned().collect();
        legs.push(Leg::once(&last.stages[..end.stages], timetable.initial.len()));
        Route { timetable, legs }
    }
}
