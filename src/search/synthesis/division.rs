//! What becomes of one undecided cell: it is proved safe, is taken for unsafe, or is divided.

use rayon::prelude::*;

use super::cell::{Cell, Point, Space, mean};
use super::oracle::Oracle;
use super::{border, path};
use crate::limits::{Allowance, Halt};
use crate::linear::Constraint;
use crate::number::Rational;
use crate::proof::{Evidence, SafeRegion, Settled, UnsafePoint};
use crate::search::rounding::round_within;
use crate::search::tuning;

/// A cell is cut along a border at most this often in a row. A third cut would only shave off a corner.
const BORDER_CUTS: u32 = 2;
/// The slab around a border may be this share of the cell. A thicker one gains less than halving does.
const THICKEST_SLAB: f64 = 0.6;
/// The box is about this many times as thick as a layer that is peeled off.
const LAYERS: i64 = 300;

/// An undecided cell, with how it came about.
#[derive(Clone)]
pub struct OpenCell {
    pub cell: Cell,
    /// How many paths have been cut out on the way to it. `None` once it has been cut in any other way.
    pub paths: Option<u32>,
    border_cuts: u32,
    /// How often a cell around it was neither proved nor refuted.
    failures: u32,
}

/// What a cell has become.
#[derive(Default)]
pub struct Division {
    pub safe: Option<(Cell, SafeRegion)>,
    /// A cell that is taken for unsafe, and whether an exact path says so, or else only its points.
    pub unsafe_: Option<(Cell, bool)>,
    pub points: Vec<UnsafePoint>,
    pub open: Vec<OpenCell>,
}

pub struct Divider<'a> {
    pub space: &'a Space,
    pub oracle: &'a Oracle<'a>,
    pub has_constant_rates: bool,
    /// Points stand for a cell only if it is at most this share of the box.
    pub coarsest: f64,
}

impl OpenCell {
    pub fn new(cell: Cell, has_constant_rates: bool) -> Self {
        Self { cell, paths: has_constant_rates.then_some(0), border_cuts: 0, failures: 0 }
    }
}

impl Divider<'_> {
    pub fn divide(&self, open: &OpenCell) -> Result<Division, Halt> {
        let cell = &open.cell;
        let allowance = Allowance::unlimited(self.oracle.budget);
        let mut failures = open.failures;
        let mut points = Vec::new();
        // Corners cost less than a proof that must fail, except where the run for a cell cuts it exactly.
        if self.has_constant_rates || self.refutations(&cell.corners).iter().all(Option::is_none) {
            match self
                .oracle
                .region(cell.rows.clone(), tuning::CELL_QUOTA << (failures / 2).min(tuning::CELL_DOUBLINGS))
            {
                Some(Settled::Safe(region)) => {
                    return Ok(Division { safe: Some((cell.clone(), region)), ..Division::default() });
                }
                Some(Settled::Unsafe(point)) => match self.without_path(open, &point) {
                    Some(division) => return Ok(division),
                    None => points.push(point),
                },
                None if let Some(division) = self.peeled(open, &allowance)? => return Ok(division),
                None => failures += 1,
            }
        }
        let corners = self.refutations(&cell.corners);
        let is_unsafe: Vec<_> = corners.iter().map(Option::is_some).collect();
        points.extend(corners.into_iter().flatten());
        self.oracle.budget.poll().map_err(Halt::Interrupted)?;
        if !is_unsafe.contains(&false) && cell.volume <= self.coarsest {
            let centres = self.refutations(&cell.centres());
            if centres.iter().all(Option::is_some) {
                points.extend(centres.into_iter().flatten().take(1));
                return Ok(Division {
                    unsafe_: Some((cell.clone(), false)),
                    points,
                    open: Vec::new(),
                    safe: None,
                });
            }
        }
        let is_mixed = is_unsafe.contains(&false) && is_unsafe.contains(&true);
        let across = match is_mixed && open.border_cuts < BORDER_CUTS {
            true => self.across_border(cell, &is_unsafe, &allowance)?,
            false => None,
        };
        let border_cuts = if across.is_some() { open.border_cuts + 1 } else { 0 };
        let parts = across.map_or_else(|| self.space.halves(cell, &allowance), Ok)?;
        let open = parts.into_iter().map(|cell| OpenCell { cell, paths: None, border_cuts, failures });
        Ok(Division { open: open.filter(|it| it.cell.volume > 0.0).collect(), points, ..Division::default() })
    }

    fn refutations(&self, points: &[Point]) -> Vec<Option<UnsafePoint>> {
        points.par_iter().map(|point| self.oracle.refutation(point)).collect()
    }

    /// The cell with all values cut out that allow the path of a run. `None` unless the rates are constant, and
    /// few paths have been cut out before.
    fn without_path(&self, open: &OpenCell, point: &UnsafePoint) -> Option<Division> {
        let paths = open.paths.filter(|paths| *paths < tuning::MOST_PATHS)?;
        let Evidence::Run(run) = point.evidence() else { return None };
        let allowance = Allowance::new(self.oracle.budget, tuning::PATH_WORK);
        let values = path::start_values(run, &self.oracle.sweep.variables, &allowance).ok()??;
        let (rest, parts) = self.space.split(&open.cell, &values.constraints(), &allowance).ok()?;
        let rest = rest?;
        let open = parts.into_iter().map(|cell| OpenCell { cell, paths: Some(paths + 1), ..open.clone() });
        // The run's own point tends to be a corner, which says less than the centre does.
        let centre = mean(rest.corners.iter());
        let rounded = |(axis, value): (usize, &Rational)| {
            let room = self.space.width(axis) * Rational::new(1, 100);
            round_within(&(value - &room), &(value + &room))
        };
        let short: Point = centre.iter().enumerate().map(rounded).collect();
        let shown = if rest.rows.iter().all(|row| row.holds_at(&short)) { short } else { centre };
        let points = vec![self.oracle.refutation(&shown).unwrap_or_else(|| point.clone())];
        Some(Division { safe: None, unsafe_: Some((rest, true)), points, open: open.collect() })
    }

    /// The cell with a thin layer cut off along a facet that lies on the border, if it has one. A proof needs some
    /// margin, and halving the cell would leave it none.
    fn peeled(&self, open: &OpenCell, allowance: &Allowance<'_>) -> Result<Option<Division>, Halt> {
        let cell = &open.cell;
        let centre = mean(cell.corners.iter());
        for (row, facet) in cell.rows.iter().zip(cell.facets()).filter(|(_, facet)| !facet.is_empty()) {
            let middle = mean(facet.iter().map(|&index| &cell.corners[index]));
            let depth = &row.bound - row.normal.evaluate(&centre);
            let layer = self.space.extent(&row.normal) * Rational::new(1, LAYERS);
            if depth <= &layer * Rational::from(2) {
                continue;
            }
            let share = &layer / depth * Rational::new(1, 4);
            let beyond: Point =
                middle.iter().zip(&centre).map(|(on, inner)| on + (on - inner) * &share).collect();
            if let Some(point) = self.oracle.refutation(&beyond) {
                let inner = round_within(&(&row.bound - &layer - &layer), &row.bound);
                let kept = Constraint::at_most(row.normal.clone(), inner);
                let parts = [
                    self.space.part(cell, &[kept.reversed()], allowance)?,
                    self.space.part(cell, &[kept], allowance)?,
                ];
                let open =
                    parts.into_iter().flatten().map(|cell| OpenCell { cell, paths: None, ..open.clone() });
                return Ok(Some(Division {
                    open: open.collect(),
                    points: vec![point],
                    ..Division::default()
                }));
            }
        }
        Ok(None)
    }

    /// The safe side of the border, the slab around it and the unsafe side, if the slab is thin.
    fn across_border(
        &self,
        cell: &Cell,
        is_unsafe: &[bool],
        allowance: &Allowance<'_>,
    ) -> Result<Option<Vec<Cell>>, Halt> {
        let Some(border::Border { safe, unsafe_ }) = border::locate(self.space, self.oracle, cell, is_unsafe)
        else {
            return Ok(None);
        };
        let slab = self.space.part(cell, &[safe.reversed(), unsafe_.reversed()], allowance)?;
        if slab.as_ref().is_none_or(|slab| slab.volume > THICKEST_SLAB * cell.volume) {
            return Ok(None);
        }
        let sides =
            [self.space.part(cell, &[safe], allowance)?, self.space.part(cell, &[unsafe_], allowance)?];
        Ok(Some(sides.into_iter().chain([slab]).flatten().collect()))
    }
}
