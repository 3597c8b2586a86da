//! The numbers that make the obligations linear in the rest, and the order in which they are tried.
//!
//! A function `q` is to have `q′ ≤ −decay·q`, and to grow at most by a gain at each reset. A conserved energy
//! has no decay. A disturbance needs one that is positive, but below twice the flow's own. An indefinite
//! barrier needs one between the rates of the things that it compares.

use super::super::stage::Stage;
use crate::number::Rational;

/// Rates below this share of the largest count as zero.
const NEGLIGIBLE: f64 = 1e-7;
/// Shares of the range of a decay or a gain, each with the cost of trying it.
const SHARES: [(f64, u32); 11] = [
    (0.5, 0),
    (0.25, 1),
    (0.75, 2),
    (0.0625, 2),
    (0.375, 4),
    (0.625, 4),
    (0.125, 4),
    (0.875, 5),
    (0.01, 5),
    (0.9375, 6),
    (0.001, 6),
];
/// How far out a local invariant may reach, in multiples of the samples' range, each with its cost.
const REACHES: [(f64, u32); 3] = [(2.0, 2), (8.0, 4), (0.5, 4)];

#[derive(Clone, Debug, PartialEq)]
pub struct Guess {
    pub decay: Rational,
    /// The gain of each jump that changes a tracked variable. That of the others is one.
    pub gain: Rational,
    /// Whether each mode has a function of its own.
    pub is_piecewise: bool,
    /// If set, the invariant is local: it stays within this many times the samples' range beyond the samples,
    /// across the walls of each mode. So it may use a sector that a saturation lies in only there.
    pub reach: Option<f64>,
    /// Guesses are tried in the order of their costs.
    pub cost: u32,
}

/// The guesses that suit a stage, cheapest first.
pub fn guesses(stage: &Stage) -> Vec<Guess> {
    let graph = &stage.graph;
    let values: Vec<_> = graph.flows().flat_map(|flow| stage.eigenvalues(flow)).collect();
    let least = NEGLIGIBLE * values.iter().map(|(re, im)| re.hypot(*im)).fold(0.0, f64::max);
    let decays = || values.iter().map(|(re, _)| -2.0 * re).filter(|rate| rate.abs() > least);
    let slowest = decays().filter(|rate| *rate > 0.0).reduce(f64::min);
    let fastest = decays().reduce(f64::max).filter(|fastest| slowest.is_some_and(|it| *fastest > 1.5 * it));
    let growth = decays().reduce(f64::min).filter(|rate| *rate < 0.0);
    let radii = graph.resets().flat_map(|reset| stage.eigenvalues(reset)).map(|(re, im)| re.hypot(im));
    let radius =
        radii.filter(|radius| *radius > NEGLIGIBLE && (radius - 1.0).abs() > NEGLIGIBLE).reduce(f64::max);
    let is_disturbed = graph.flows().chain(graph.resets()).any(|update| !update.choices.is_empty());

    let mut numbers = vec![(0.0, 1.0, 2 * u32::from(is_disturbed))];
    for (share, cost) in SHARES {
        let cost = cost + u32::from(!is_disturbed);
        let decay = slowest.map(|slowest| share * slowest);
        let gain = radius.map(|radius| radius.powf(2.0 * share));
        numbers.extend(decay.map(|decay| (decay, 1.0, cost)));
        numbers.extend(gain.map(|gain| (0.0, gain, cost)));
        numbers.extend(decay.zip(gain).map(|(decay, gain)| (decay, gain, cost + 1)));
        numbers.extend(growth.map(|growth| (share * growth, 1.0, cost)));
        numbers
            .extend(slowest.zip(fastest).map(|(low, high)| (low * (high / low).powf(share), 1.0, cost + 4)));
    }
    let has_walls =
        graph.vertices.iter().any(|it| it.mode.domain.iter().any(|row| stage.tracks(row, usize::MAX)));
    let may_differ = graph.vertices.len() > 1
        && (has_walls
            || graph.resets().any(|reset| !reset.is_identity())
            || graph
                .vertices
                .iter()
                .any(|it| it.mode.jumps.iter().any(|jump| !jump.enabled.is_empty()) || it.edges.is_empty()));
    let short =
        |value: f64| Rational::near(value, 1e-4 * value.abs().min((value - 1.0).abs())).unwrap_or_default();
    let mut guesses = Vec::new();
    for (decay, gain, cost) in numbers {
        let reaches =
            REACHES.iter().filter(|_| has_walls && decay > 0.0).map(|(reach, cost)| (Some(*reach), *cost));
        for (reach, extra) in [(None, 0)].into_iter().chain(reaches) {
            for is_piecewise in [false].into_iter().chain(may_differ.then_some(true)) {
                let cost = cost + extra + u32::from(is_piecewise);
                guesses.push(Guess { decay: short(decay), gain: short(gain), is_piecewise, reach, cost });
            }
        }
    }
    guesses.sort_by_key(|guess| guess.cost);
    guesses
}
