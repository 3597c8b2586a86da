//! The period maps of a loop's regular schedules, whose spectral radii say whether it settles.

use super::Clocks;
use super::spectrum::{spectral_radius, stability};
use super::timetable::Timetable;
use crate::elapse::Goal;
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::model::System;
use crate::number::Rational;
use crate::search::problem::Problem;
use crate::search::tuning;
use crate::spectral::Stability;

/// One regular schedule of a time-triggered loop.
#[derive(Clone, Debug, PartialEq)]
pub struct PeriodMap {
    /// The time and the number of jumps after which the schedule repeats.
    pub period: Rational,
    pub jumps: usize,
    pub spectral_radius: f64,
}

impl PeriodMap {
    /// With a radius of one, the state may stay bounded or drift. Both count as marginal.
    pub fn stability(&self) -> Stability {
        stability(self.spectral_radius)
    }
}

/// The period maps of the regular schedules from a system's first initial set. There are none unless it is a
/// time-triggered loop.
pub fn period_maps(system: &System) -> Vec<PeriodMap> {
    let find = || {
        let clocks = Clocks::of(system.network())
            .filter(Clocks::has_plant)
            .filter(|_| system.dimension() <= tuning::LARGEST_LOOP)?;
        let problem =
            Problem { modes: &ModeCache::new(system), goal: Goal::Bound, budget: &Budget::default() };
        let starts = system.starts().ok()?;
        let timetable = starts
            .iter()
            .take(tuning::LOOP_STARTS)
            .find_map(|start| Timetable::new(problem, &clocks, start, 0).ok()?)?;
        let states: Vec<_> = clocks.states().collect();
        let mut maps = Vec::new();
        for cycle in
            timetable.schedules().into_iter().map(|schedule| schedule.cycle).filter(|cycle| !cycle.is_empty())
        {
            let map = PeriodMap {
                period: cycle.iter().map(|&index| timetable.moves[index].length.clone()).sum(),
                jumps: cycle.len(),
                spectral_radius: spectral_radius(&timetable.map(&cycle).matrix, &states)?,
            };
            maps.extend((!maps.contains(&map)).then_some(map));
        }
        Some(maps)
    };
    find().unwrap_or_default()
}
