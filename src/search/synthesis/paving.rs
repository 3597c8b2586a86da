//! The main loop of synthesis: the largest undecided cells are divided, side by side, until little is left.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::cell::{Cell, Space};
use super::division::{Divider, Division, OpenCell};
use super::merging::{Proved, merge};
use super::oracle::Oracle;
use crate::limits::{Allowance, Budget};
use crate::proof::{Sweep, UnsafePoint};
use crate::search::rounding::is_short;
use crate::search::settings::Settings;
use crate::search::structure::is_constant_rate;
use crate::search::tuning;

/// The most cells that are divided at once. It does not depend on the threads, so neither does the result.
const BATCH: usize = 8;
/// The box is divided into about this many places, each of which keeps one of its unsafe points.
const POINTS: usize = 400;
/// The share of the time that is kept for merging the regions.
const MERGING_SHARE: f64 = 0.1;

/// The result of [`pave`].
#[derive(Clone, Debug, Default)]
pub struct Paving {
    pub safe: Vec<Proved>,
    /// The cells that are taken for unsafe. The checker has seen only points of them.
    pub unsafe_: Vec<Cell>,
    pub points: Vec<UnsafePoint>,
    pub shares: Shares,
}

/// Shares of the box. The rest of it has no initial state.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shares {
    pub safe: f64,
    pub unsafe_: f64,
    pub undecided: f64,
}

impl Shares {
    /// Whether little enough of the box is undecided.
    pub fn are_complete(&self) -> bool {
        self.undecided < tuning::UNDECIDED_SHARE
    }

    /// Whether what is undecided is also small beside what is safe, or else next to nothing.
    fn are_final(&self) -> bool {
        self.are_complete()
            && self.undecided <= (tuning::UNDECIDED_OF_SAFE * self.safe).max(tuning::NEGLIGIBLE_SHARE)
    }
}

#[derive(Default)]
struct State {
    safe: Vec<Proved>,
    /// Each with whether an exact path shows it.
    unsafe_: Vec<(Cell, bool)>,
    points: Vec<UnsafePoint>,
    open: Vec<OpenCell>,
}

fn volume<'c>(cells: impl Iterator<Item = &'c Cell>) -> f64 {
    cells.fold(0.0, |total, cell| total + cell.volume)
}

impl State {
    fn shares(&self) -> Shares {
        Shares {
            safe: volume(self.safe.iter().map(|(cell, _)| cell)),
            unsafe_: volume(self.unsafe_.iter().map(|(cell, _)| cell)),
            undecided: volume(self.open.iter().map(|open| &open.cell)),
        }
    }

    /// Divides cells until the shares are final, and no exact cut is left to be made.
    fn refine(&mut self, divider: &Divider<'_>, report: &dyn Fn(Shares)) {
        let mut after_complete = 0;
        while divider.oracle.budget.poll().is_ok() && after_complete < tuning::CELLS_AFTER_COMPLETE {
            let shares = self.shares();
            report(shares);
            let is_due = |open: &OpenCell| {
                open.paths.is_some() || (!shares.are_final() && open.cell.volume > tuning::SMALLEST_CELL)
            };
            self.open.sort_by(|a, b| is_due(b).cmp(&is_due(a)).then(b.cell.volume.total_cmp(&a.cell.volume)));
            // A cell that is far smaller than the largest may never need to be divided.
            let least = self.open.first().map_or(0.0, |largest| largest.cell.volume / 16.0);
            let count =
                self.open.iter().take(BATCH).take_while(|it| is_due(it) && it.cell.volume >= least).count();
            if count == 0 {
                return;
            }
            after_complete += if shares.are_complete() { count } else { 0 };
            let batch: Vec<_> = self.open.drain(..count).collect();
            let divide = |open: OpenCell| {
                divider.divide(&open).unwrap_or_else(|_| Division { open: vec![open], ..Division::default() })
            };
            for Division { safe, unsafe_, points, open } in
                batch.into_par_iter().with_max_len(1).map(divide).collect::<Vec<_>>()
            {
                self.safe.extend(safe);
                self.unsafe_.extend(unsafe_);
                self.points.extend(points);
                self.open.extend(open);
            }
        }
    }
}

/// Paves `domain`, which is the part of the box that has initial states. `report` is told the shares as they change.
pub fn pave(
    sweep: &Sweep,
    (space, domain): (&Space, &Cell),
    settings: &Settings,
    budget: &Budget,
    progress: &(dyn Fn(&'static str) + Sync),
    report: &dyn Fn(Shares),
) -> Paving {
    let has_constant_rates = is_constant_rate(&sweep.subject.model);
    let dividing = budget.share(1.0 - MERGING_SHARE);
    let oracle = Oracle::new(sweep, settings, &dividing, progress);
    let mut state =
        State { open: vec![OpenCell::new(domain.clone(), has_constant_rates)], ..State::default() };
    // If nothing is safe, a small safe island may lie between the points. So it looks again, more closely.
    for coarsest in tuning::COARSEST_UNSAFE {
        if state.safe.is_empty() && dividing.poll().is_ok() {
            let presumed =
                state.unsafe_.extract_if(.., |(cell, is_exact)| !*is_exact && cell.volume > coarsest);
            state.open.extend(presumed.map(|(cell, _)| OpenCell::new(cell, false)));
            state.refine(&Divider { space, oracle: &oracle, has_constant_rates, coarsest }, report);
        }
    }

    let mut shares = state.shares();
    let State { safe, unsafe_, mut points, .. } = state;
    let is_exact = has_constant_rates && unsafe_.iter().all(|(_, is_exact)| *is_exact);
    let mut safe = merge(space, &Oracle::new(sweep, settings, budget, progress), safe, &points, is_exact);
    safe.sort_by_cached_key(|(cell, _)| cell.corners.iter().min().cloned());
    let mut listed = FxHashSet::default();
    let places = (POINTS as f64).powf(1.0 / space.dimension().max(2) as f64).floor();
    let place = |point: &UnsafePoint| {
        Vec::from_iter(space.scaled(point.values()).iter().map(|x| (x * places).round() as i64))
    };
    points.sort_by_key(|point| !point.values().iter().all(is_short));
    points.retain(|point| listed.insert(place(point)));
    points.sort_by(|a, b| a.values().cmp(b.values()));
    let unsafe_: Vec<_> = unsafe_.into_iter().map(|(cell, _)| cell).collect();
    // One hull may have taken in parts that were undecided, or taken for unsafe.
    if let [(hull, _)] = &safe[..] {
        let unlimited = Budget::default();
        let overlap =
            |cell: &Cell| space.part(cell, &hull.rows, &Allowance::unlimited(&unlimited)).ok().flatten();
        let overlap = volume(Vec::from_iter(unsafe_.iter().filter_map(overlap)).iter());
        shares.undecided = (shares.undecided - (hull.volume - shares.safe - overlap)).max(0.0);
        shares.unsafe_ = (shares.unsafe_ - overlap).max(0.0);
        shares.safe = hull.volume;
    }
    Paving { safe, unsafe_, points, shares }
}
