//! Estimates from two regular schedules of a loop: always its first edge, and always its last.

use super::lasso::Lasso;
use super::spectrum::spectral_radius;
use crate::number::Interval;
use crate::number::matrix::Matrix;
use crate::periodic::{Edge, PhaseGraph};
use crate::simulate::StepMap;

/// The samples that are taken of the states, each time that the number of laps doubles.
const SAMPLES: usize = 16;
const MAX_DOUBLINGS: usize = 24;

/// Whether paths go on after an edge. They do not after one into a phase that is bridged.
pub fn leads_on(graph: &PhaseGraph, edge: &Edge) -> bool {
    !graph.out_of(edge.target).is_empty()
}

/// The number of edges out of the first phase after which paths go on.
pub fn opening_edges(graph: &PhaseGraph) -> usize {
    graph.edges[graph.out_of(0)].iter().filter(|edge| leads_on(graph, edge)).count()
}

fn schedules(graph: &PhaseGraph) -> [Lasso<&Edge>; 2] {
    let out_of = |phase: usize| {
        graph.edges[graph.out_of(phase)]
            .iter()
            .filter(move |edge| leads_on(graph, edge))
            .map(|edge| (edge, edge.target))
    };
    [Lasso::follow(|phase| out_of(phase).next()), Lasso::follow(|phase| out_of(phase).next_back())]
}

fn step(edge: &Edge) -> StepMap {
    StepMap {
        matrix: edge.map.linear().center,
        gains: edge.map.generators().map(|generators| generators.center),
    }
}

fn lap(cycle: &[&Edge]) -> Option<StepMap> {
    cycle.iter().map(|edge| step(edge)).reduce(|a, b| a.then(&b))
}

/// The larger spectral radius of the two period maps, without the variables that never change. `None` if no
/// run goes on for ever, because there is no cycle or a meter ends it.
pub fn radius(graph: &PhaseGraph) -> Option<f64> {
    let changing: Vec<_> =
        (0..graph.tracked.variables.len()).filter(|&i| graph.constant(i).is_none()).collect();
    let endless =
        schedules(graph).into_iter().filter(|lasso| most_laps(graph, &lasso.cycle) == f64::INFINITY);
    endless.filter_map(|lasso| spectral_radius(&lap(&lasso.cycle)?.matrix, &changing)).reduce(f64::max)
}

fn most_laps(graph: &PhaseGraph, cycle: &[&Edge]) -> f64 {
    let growth = |k: usize| cycle.iter().map(|edge| edge.progress[k].lo.max(0.0)).sum::<f64>();
    let laps =
        graph.meters.iter().enumerate().map(|(k, meter)| meter.limit.max(f64::MIN_POSITIVE) / growth(k));
    laps.fold(f64::INFINITY, f64::min)
}

/// Roughly the range of each tracked variable. Late laps are only sampled.
pub fn ranges(graph: &PhaseGraph) -> Vec<Interval> {
    let n = graph.tracked.states();
    let mut hull = vec![Interval::new(f64::INFINITY, f64::NEG_INFINITY); n - 1];
    let mut record = |states: &Matrix, driven: &[f64]| {
        for (i, radius) in states.row_sizes(1).iter().enumerate().take(n - 1) {
            hull[i] = hull[i].hull(Interval::ball(states.row(i)[0], radius + driven[i]));
        }
    };
    for step in graph.edges[graph.out_of(0)].iter().map(step) {
        record(
            &step.matrix.times(&graph.start.matrix.center),
            &step.gains.map_or(vec![0.0; n], |it| it.row_sizes(0).to_vec()),
        );
    }
    for Lasso { stem, cycle } in schedules(graph) {
        let mut states = graph.start.matrix.center.clone();
        let mut driven = vec![0.0; n];
        record(&states, &driven);
        for step in stem.iter().chain(&cycle).map(|edge| step(edge)) {
            states = step.matrix.times(&states);
            states = step.gains.map(|gains| states.beside(&gains)).unwrap_or(states);
            record(&states, &driven);
        }
        let Some(StepMap { mut matrix, mut gains }) = lap(&cycle) else { continue };
        let mut laps = 1.0;
        for stride in (0..MAX_DOUBLINGS).map(|level| f64::from(1 << level)) {
            for _ in 0..SAMPLES {
                laps += stride;
                if laps > most_laps(graph, &cycle) {
                    break;
                }
                states = matrix.times(&states);
                if let Some(gains) = &mut gains {
                    driven
                        .iter_mut()
                        .zip(gains.row_sizes(0))
                        .for_each(|(driven, size)| *driven += stride * size);
                    *gains = matrix.times(gains);
                }
                record(&states, &driven);
            }
            matrix = StepMap { matrix, gains: None }.doubled().matrix;
        }
    }
    hull
}
