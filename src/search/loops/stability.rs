//! The spectral radius of a loop's period map, which says whether it settles. It is computed in floats, and
//! no verdict rests on it.

use super::Clocks;
use super::timetable::Timetable;
use crate::elapse::Goal;
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::model::System;
use crate::number::Rational;
use crate::number::matrix::Matrix;
use crate::search::problem::Problem;
use crate::search::tuning;
use crate::spectral::{Stability, eigenvalues};

/// A radius this close to one cannot be told from it.
const NOISE: f64 = 1e-9;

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

pub fn stability(radius: f64) -> Stability {
    match radius {
        _ if radius < 1.0 - NOISE => Stability::Stable,
        _ if radius > 1.0 + NOISE => Stability::Unstable,
        _ => Stability::Marginal,
    }
}

/// A spectral radius with three digits of its distance from one.
pub fn radius_text(radius: f64) -> String {
    match stability(radius) {
        Stability::Marginal => "1".to_owned(),
        _ if radius >= 1e3 => format!("{radius:.2e}"),
        _ => format!("{radius:.*}", (3.0 - (radius - 1.0).abs().log10()) as usize),
    }
}

/// The spectral radius of the square part of a matrix that some coordinates pick out.
pub fn spectral_radius(matrix: &Matrix, coordinates: &[usize]) -> Option<f64> {
    let n = Some(coordinates.len()).filter(|&n| n > 0)?;
    let values = eigenvalues(&Matrix::from_fn(n, n, |i, j| matrix.row(coordinates[i])[coordinates[j]]))?;
    values.iter().map(|(re, im)| re.hypot(*im)).reduce(f64::max)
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
