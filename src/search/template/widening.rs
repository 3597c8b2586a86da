//! The widening of entry sets, which makes each round of the fixpoint end.
//!
//! Before a set's image is computed, each offset that has grown is rounded up to a multiple of a spacing.
//! That gets wider the more often the set grows, and an offset that keeps growing goes to infinity. This is
//! widening with thresholds: an offset stops at a constant of the property, and at the bounds that hold for
//! the set anyway.
//!
//! Exact hulls are widened in `search/exact/fixpoint.rs`, and the offsets of an invariant in
//! `elapse/timepass/frozen.rs`.

use super::kd_tree::Cell;
use super::mode_template::ModeTemplate;
use crate::geometry::TemplatePolyhedron;
use crate::linear::Unit;
use crate::number::round_up;
use crate::search::tuning;

/// An offset that is this many times the unit of its set says nothing, and would spoil the float programs.
const USELESS: f64 = 1e30;

/// The history of one entry set's growth.
#[derive(Debug, Default)]
pub struct Widening {
    /// The first spacing is this many halvings below the set's width.
    finest: i32,
    /// The last spacing is this many halvings below it.
    coarsest: i32,
    /// How often the set has been widened.
    count: u32,
    /// By direction: the offset after the last widening, and how often it has grown.
    offsets: Vec<(f64, u32)>,
}

impl Widening {
    /// `is_unrolled` says that all runs that enter the set have taken the same number of jumps.
    pub fn new(directions: usize, fineness: u32, is_unrolled: bool) -> Self {
        let fineness = fineness.min(12) as i32;
        Self {
            finest: fineness + if is_unrolled { tuning::UNROLLED_WIDENING } else { tuning::FINEST_WIDENING },
            coarsest: fineness + tuning::COARSEST_WIDENING,
            count: 0,
            offsets: vec![(f64::NEG_INFINITY, 0); directions],
        }
    }

    /// Rounds outward the offsets of `set` that have grown since the last call. The set lies in `cell` of
    /// `template`.
    pub fn widen(&mut self, set: &mut TemplatePolyhedron, template: &ModeTemplate, cell: &Cell) {
        let halvings = (self.finest - (self.count / tuning::GROWTHS_PER_SPACING) as i32).max(self.coarsest);
        let spacings = (self.finest - tuning::COARSEST_WIDENING + 1) as u32;
        let patience = spacings * tuning::GROWTHS_PER_SPACING + tuning::GROWTHS_TO_INFINITY;
        let unit = Unit::of(set.offsets.iter().copied());
        let widths: Vec<_> = (0..set.offsets.len()).step_by(2).map(|even| set.range(even).width()).collect();
        for (direction, (offset, (before, growths))) in
            set.offsets.iter_mut().zip(&mut self.offsets).enumerate()
        {
            if *offset <= *before {
                continue;
            }
            let width = Some(widths[direction / 2]).filter(|width| width.is_finite());
            let width = width.unwrap_or(offset.abs().max(unit));
            // A flat set has no width, and would creep outward by float noise. So the least spacing grows
            // too.
            let least_spacing = 1e-12 * unit * 4f64.powi((*growths).min(10) as i32);
            let rounded = match *growths >= patience || *offset > USELESS * unit {
                true => f64::INFINITY,
                false => round_up(*offset, (width * 0.5f64.powi(halvings)).max(least_spacing)),
            };
            let limits = [cell.limit(direction), template.base_hull.offsets[direction]];
            let thresholds = limits.iter().chain(&template.thresholds[direction]);
            *offset = thresholds.copied().filter(|threshold| threshold >= offset).fold(rounded, f64::min);
            *before = *offset;
            *growths += 1;
        }
        self.count += 1;
    }
}
