//! The grid along which the k-d trees divide the entry sets. Its cells halve every second round.
//!
//! A cell of a tree is divided when states first come to it. Where it is divided depends only on the cell and
//! the grid, so the trees do not depend on the threads' timing.

use super::entry_set::EntrySet;
use super::kd_tree::Cell;
use super::mode_template::{ModeTemplate, VariableNormal};
use super::templates::Templates;
use crate::linear::Unit;
use crate::number::{Interval, Rational, round_up};
use crate::search::tuning;

/// An unbounded cell is divided only within this many scales of the middle. The window grows with the level.
const WINDOW: f64 = 2.0;
/// A cell that is narrower than this share of its position would be lost in the margins of float bounds, and
/// every set would straddle it.
const FINEST: f64 = 1e-8;
/// A range below the sets' unit divided by this is noise, and an end beyond the unit times this counts as
/// unbounded.
const EXTREME: f64 = 1e12;

/// Whether the relevant variables are few enough for each to be an axis of the grid. Only then can division
/// alone make the sets as small as needed.
pub fn has_complete_grid(is_relevant: &[bool]) -> bool {
    count(is_relevant) <= tuning::GRID_AXES
}

fn count(is_relevant: &[bool]) -> usize {
    is_relevant.iter().filter(|is_relevant| **is_relevant).count()
}

/// A variable along which the sets are divided.
#[derive(Clone, Copy, Debug)]
struct GridAxis {
    middle: f64,
    /// About the width of a cell at level zero.
    scale: f64,
    /// The axis is divided as if the level were higher by this much.
    lead: i32,
    /// Whether most templates bound the variable by their base, as invariants bound a position on a map.
    is_bounded_by_base: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Grid {
    /// By variable. There are none in the first round.
    axes: Vec<Option<GridAxis>>,
    /// The number of rounds that have failed.
    pub level: u32,
    /// Whether every relevant variable can be an axis.
    pub is_complete: bool,
}

impl Grid {
    pub fn new(templates: &Templates<'_>) -> Self {
        Self {
            is_complete: templates.options.divides && has_complete_grid(&templates.is_relevant),
            ..Self::default()
        }
    }

    /// Goes to the next level. The first time, it takes its axes from the sets of the round that has failed.
    pub fn refine<'s>(&mut self, templates: &Templates<'_>, sets: impl Iterator<Item = &'s EntrySet>) {
        if self.level == 0 && templates.options.divides {
            self.axes = self.axes_for(templates, &sets.collect::<Vec<_>>());
        }
        self.level += 1;
    }

    /// A variable that the templates bound has their usual width as its scale, and any other has half of its
    /// range. In a grid that is not complete, only a few variables that decide when jumps happen are worth
    /// dividing.
    fn axes_for(&self, templates: &Templates<'_>, sets: &[&EntrySet]) -> Vec<Option<GridAxis>> {
        let n = templates.problem.dimension();
        let unit = Unit::of(sets.iter().flat_map(|set| &set.polyhedron.offsets).copied());
        let mut ranges = vec![None::<Interval>; n];
        let mut widths = vec![Vec::new(); n];
        let mut is_guarded = vec![false; n];
        for set in sets {
            let template = templates.get(set.template);
            for &VariableNormal { direction, variable } in &template.variables {
                let range = set.polyhedron.range(direction);
                let ends = [range.lo, range.hi].into_iter().filter(|end| end.abs() < EXTREME * unit);
                ranges[variable] = ends.map(Interval::point).chain(ranges[variable]).reduce(Interval::hull);
                let width = template.base_hull.range(direction).width();
                widths[variable].extend((width > 0.0 && !set.is_initial).then_some(width));
            }
            let guards =
                template.members.iter().flat_map(|member| &member.mode.jumps).flat_map(|jump| &jump.enabled);
            guards.flat_map(|row| row.normal.support()).filter(|&i| i < n).for_each(|i| is_guarded[i] = true);
        }
        let guarded: Vec<_> = (0..n).filter(|&i| is_guarded[i]).take(tuning::GRID_AXES - 1).collect();
        // The more variables a grid leaves undivided, the less it gains, so the later it starts.
        let lag = (count(&templates.is_relevant) / tuning::GRID_AXES).max(1) as i32 - 1;
        let is_bounded =
            |widths: &Vec<f64>| 2 * widths.iter().filter(|it| it.is_finite()).count() >= widths.len().max(1);
        let is_map = self.is_complete && widths.iter().filter(|it| is_bounded(it)).count() > 1;
        let free_lead = if is_map { tuning::FREE_AXIS_LEAD } else { 1 };
        let axis = |(variable, (range, mut widths)): (usize, (Option<Interval>, Vec<f64>))| {
            let range = range.filter(|_| self.is_complete || guarded.contains(&variable))?;
            // The median of the finite widths counts, provided that at least half of all are finite.
            widths.sort_by(f64::total_cmp);
            let finite = widths.partition_point(|width| width.is_finite());
            let usual_width =
                widths[..finite].get(finite / 2).copied().filter(|_| 2 * finite >= widths.len());
            let of_range = Some(range.radius().log2().round().exp2()).filter(|scale| *scale > unit / EXTREME);
            let scale = usual_width.or(of_range)?;
            let lead = 1 + if usual_width.is_none() { free_lead } else { 0 } - lag;
            let middle = round_up(range.center() - scale / 2.0, scale);
            Some(GridAxis { middle, scale, lead, is_bounded_by_base: usual_width.is_some() })
        };
        ranges.into_iter().zip(widths).enumerate().map(axis).collect()
    }

    /// The direction and the value at which to divide a leaf of a template's tree, if the leaf is too wide.
    pub fn cut(&self, template: &ModeTemplate, cell: &Cell) -> Option<(usize, Rational)> {
        let level = self.level as i32 - if template.is_initial { tuning::START_LAG } else { 0 };
        let candidate = |&VariableNormal { direction, variable }: &VariableNormal| {
            let GridAxis { middle, scale, lead, is_bounded_by_base } =
                self.axes.get(variable).copied().flatten()?;
            let whole = template.base_hull.range(direction);
            let low = whole.lo.max(-cell.limit(direction + 1));
            let high = whole.hi.min(cell.limit(direction));
            // The window is around the middle, or next to the one finite end of a template that reaches to
            // infinity.
            let end = [whole.hi, whole.lo].into_iter().find(|end| is_bounded_by_base && end.is_finite());
            let anchor = end.unwrap_or(middle.max(whole.lo).min(whole.hi));
            let window = WINDOW * scale * f64::from(1 + level / 8);
            let wanted_width = scale * 0.5f64.powi((level + lead).div_euclid(2));
            // An unbounded cell is wider than any level wants, so it is divided first.
            let (excess, value) = match (low.is_finite(), high.is_finite()) {
                (true, true) => ((high - low) / wanted_width, 0.5 * (low + high)),
                (true, false) if low < anchor + window => (f64::MAX, low.max(anchor - scale) + scale),
                (false, true) if high > anchor - window => (f64::MAX, high.min(anchor + scale) - scale),
                (false, false) => (f64::MAX, middle),
                _ => return None,
            };
            // The cut is at a short number near the value, so the two sides may be a little wider than half.
            let spacing = (high - low).min(scale) / 16.0;
            let is_needed = excess > 1.2 && spacing > FINEST * (scale + value.abs());
            let value = round_up(value - spacing / 4.0, spacing);
            // Rounding has a finest spacing, so it can miss a tiny cell, which would then be cut for ever.
            (is_needed && low < value && value < high).then_some((excess, direction, value))
        };
        let (_, direction, value) =
            template.variables.iter().filter_map(candidate).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((direction, Rational::from_f64(value)?))
    }
}
