//! The timing that takes a loop furthest in a direction, by successive approximation in the manner of
//! Pontryagin's principle.
//!
//! A forward pass finds the states along the current path. A backward pass then keeps, for each node and
//! depth, the rest of a path whose costate does best on the state at that depth. Where only the lengths of
//! the waits vary, each pass is a coordinate ascent, and never makes the path worse.

use std::sync::Arc;

use super::lasso::Lasso;
use super::leg::Leg;
use super::moves::Move;
use super::route::Route;
use super::scan::End;
use super::timetable::Timetable;
use crate::limits::Budget;
use crate::number::matrix::{Matrix, Vector};
use crate::proof::Run;

/// The most passes for one number of jumps, and the most such numbers.
const PASSES: usize = 6;
const MAX_TRIALS: usize = 24;

/// A run into the case of `end`, which a schedule has come nearest to after some laps. Another timing has its
/// peak after another number of jumps, so that number is varied by a pattern search.
pub fn improve(timetable: &Timetable, schedule: &Lasso<usize>, end: &End, mut laps: u64) -> Option<Run> {
    let mut best = f64::NEG_INFINITY;
    let mut stride = laps / 8 + 1;
    let mut trials = vec![laps];
    for _ in 0..MAX_TRIALS {
        if trials.is_empty() {
            trials = [laps.checked_sub(stride), Some(laps + stride)]
                .into_iter()
                .flatten()
                .filter(|_| stride > 0)
                .collect();
            stride /= 2;
        }
        let trial = trials.pop().filter(|_| !Budget::has_stopped_this_thread())?;
        match ascend(timetable, schedule, end, trial)? {
            Ok(run) => return Some(run),
            Err(value) if value > best => {
                trials = Vec::from_iter((2 * trial).checked_sub(laps).filter(|_| trial != laps));
                best = value;
                laps = trial;
            }
            Err(_) => {}
        }
    }
    None
}

/// A run with as many jumps as the schedule has after some laps, or else the best sum of margins that was
/// found.
fn ascend(timetable: &Timetable, schedule: &Lasso<usize>, end: &End, laps: u64) -> Option<Result<Run, f64>> {
    let Timetable { moves, .. } = timetable;
    let mut path = schedule.stem.clone();
    let mut stages = end.stages;
    if end.is_in_cycle {
        path.extend(schedule.cycle.repeat(laps as usize));
        stages += path.iter().map(|&index| moves[index].stages.len()).sum::<usize>();
    }
    path.extend(schedule.cycle.iter().chain(&schedule.cycle));
    let mut depth = 0;
    while let Some(rest) = stages.checked_sub(moves[*path.get(depth)?].stages.len()) {
        stages = rest;
        depth += 1;
    }
    let unfinished = &moves[path[depth]];
    let tail = Leg::once(&unfinished.stages[..stages], timetable.initial.len());
    path.truncate(depth);
    let can_end = |it: &&Move| {
        it.mode == unfinished.mode
            && it
                .stages
                .get(..stages)
                .is_some_and(|own| own.iter().zip(&*tail.stages).all(|(a, b)| Arc::ptr_eq(a, b)))
    };
    let last: Vec<_> = moves.iter().filter(can_end).map(|it| it.source).collect();

    let leg = |it: &Move| Leg {
        stages: it.stages[..].into(),
        laps: 1,
        map: it.map.clone(),
        is_repeatable: it.is_repeatable && it.source == it.target,
    };
    let legs: Vec<_> = moves.iter().map(leg).collect();
    let objective = Matrix::from_fn(1, end.case.margins.height(), |_, k| f64::from(end.case.is_of_plant[k]))
        .times(&end.case.margins);
    let mut best = f64::NEG_INFINITY;
    for _ in 0..PASSES {
        let route = Route {
            timetable,
            legs: path.iter().map(|&index| legs[index].clone()).chain([tail.clone()]).collect(),
        };
        if let Some(run) = route.run_into(&end.case) {
            return Some(Ok(run));
        }
        let states = route.states(&route.maximiser(&objective));
        best = best.max(objective.apply(&states[depth + 1])[0]);
        let better = best_path(timetable, &states[..depth], &last, tail.map.pull(&objective))?;
        if std::mem::replace(&mut path, better) == path {
            break;
        }
    }
    Some(Err(best))
}

/// The moves from the start to one of the nodes `last`, one for each of the `states`, that the backward pass chooses.
fn best_path(
    timetable: &Timetable,
    states: &[Vector],
    last: &[usize],
    objective: Matrix,
) -> Option<Vec<usize>> {
    let mut costates = vec![None; timetable.nodes.len()];
    last.iter().for_each(|&node| costates[node] = Some(objective.clone()));
    let mut choices = Vec::new();
    for state in states.iter().rev() {
        let mut best = vec![None::<(f64, usize, Matrix)>; timetable.nodes.len()];
        for (index, option) in timetable.moves.iter().enumerate() {
            let Some(costate) = costates[option.target].as_ref().map(|later| option.map.pull(later)) else {
                continue;
            };
            let value = costate.apply(state)[0];
            if best[option.source].as_ref().is_none_or(|(other, ..)| value > *other) {
                best[option.source] = Some((value, index, costate));
            }
        }
        choices.push(Vec::from_iter(best.iter().map(|best| best.as_ref().map(|(_, index, _)| *index))));
        costates = best.into_iter().map(|best| best.map(|(.., costate)| costate)).collect();
    }
    let mut node = 0;
    let follow =
        |choices: &Vec<Option<usize>>| choices[node].inspect(|&index| node = timetable.moves[index].target);
    choices.iter().rev().map(follow).collect()
}
