//! The period maps of a loop's regular schedules, whose spectral radii say whether it settles.

use super::Clocks;
use super::moves::MoveFinder;
use super::spectrum::{radius_text, spectral_radius, stability};
use super::timetable::Timetable;
use crate::elapse::Goal;
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::model::{Formula, System};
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
/// time-triggered loop. They leave out the variables that a cycle never changes, and the tallies that no property
/// mentions.
pub fn period_maps(system: &System) -> Vec<PeriodMap> {
    let find = || {
        let is_small = system.dimension() <= tuning::LARGEST_LOOP;
        let clocks = is_small.then(|| Clocks::of(system.network()))?.filter(Clocks::has_plant)?;
        let problem =
            Problem { modes: &ModeCache::new(system), goal: Goal::Bound, budget: &Budget::default() };
        let starts = system.starts().ok()?;
        let timetable = starts
            .iter()
            .take(tuning::LOOP_STARTS)
            .find_map(|start| Timetable::new(&mut MoveFinder::new(problem, &clocks, 0), start).ok()?)?;
        let bad = Formula::any(system.network().properties.iter().map(|property| property.bad.clone()));
        let is_tested = |i: usize| bad.constraints().iter().any(|row| row.normal.mentions(i));
        let states: Vec<_> = clocks.states().filter(|&i| !clocks.is_tally(i) || is_tested(i)).collect();
        let mut maps = Vec::<PeriodMap>::new();
        for cycle in timetable.schedules().into_iter().map(|schedule| schedule.cycle) {
            let matrix = &timetable.leg(&cycle).map.matrix;
            let changes =
                |i: &usize| matrix.row(*i).iter().enumerate().any(|(j, &it)| it != f64::from(j == *i));
            let Some(spectral_radius) =
                spectral_radius(matrix, &Vec::from_iter(states.iter().copied().filter(changes)))
            else {
                continue;
            };
            let period = cycle.iter().map(|&index| timetable.moves[index].length.clone()).sum();
            let is_known = |it: &PeriodMap| {
                it.period == period && radius_text(it.spectral_radius) == radius_text(spectral_radius)
            };
            if !maps.iter().any(is_known) {
                maps.push(PeriodMap { period, jumps: cycle.len(), spectral_radius });
            }
        }
        Some(maps)
    };
    find().unwrap_or_default()
}
