//! The choices that decide how tight the bounds on a loop are, and what they cost. Each step of precision
//! makes all of them finer.

use std::collections::BTreeSet;

use super::Clocks;
use super::nominal::{leads_on, opening_edges};
use super::phases::TimedPhase;
use super::spectrum::flow_rates;
use crate::elapse::{Goal, Stop};
use crate::flowpipe::ModeData;
use crate::geometry::Directions;
use crate::linear::{Constraint, Linear, rounded_direction};
use crate::number::Rational;
use crate::periodic::{Edge, Epochs, Phase, PhaseGraph};
use crate::search::problem::Problem;
use crate::search::{region_directions, tuning};

/// The most slices of one wait.
const MAX_SLICES: usize = 256;
/// A slice is at least the gap that it divides, halved this often.
const MAX_HALVINGS: u32 = 60;
/// The most ticks in the longest wait.
const MAX_TICKS: i64 = 400;
/// With up to this many states, each of them is a direction, so that a picture of the proof shows them all.
const MAX_SHOWN: usize = 12;
/// Epochs that grow geometrically cover this many doublings of the number of jumps.
const DOUBLINGS: u32 = 20;

/// Which paths share their costates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Merging {
    /// Those with as many jumps. That suits a loop which changes much in one period, and takes fewer steps.
    ByJumps,
    /// Those that take the same time. Where little changes in one period, jitter mostly stretches time, and
    /// that then costs no precision.
    ByTime,
}

impl Merging {
    pub fn other(self) -> Self {
        if self == Self::ByJumps { Self::ByTime } else { Self::ByJumps }
    }
}

#[derive(Clone, Copy)]
pub struct Resolution<'a> {
    pub problem: Problem<'a>,
    pub clocks: &'a Clocks,
    pub precision: u32,
    pub merging: Merging,
}

impl Resolution<'_> {
    /// The precision of slices and epochs, which cost little.
    fn detail(&self) -> u32 {
        self.precision + if self.problem.goal.is_bound() { tuning::BOUND_DETAIL } else { 0 }
    }

    /// Into how many slices a range of lengths is cut. The time at which a path ends is known only to within
    /// one slice for each wait, so a property that depends on the time needs more.
    fn slices_per_range(&self) -> u32 {
        let mut tested =
            self.problem.goal.bad().constraints().into_iter().flat_map(|row| row.normal.support());
        1 << if tested.any(|i| self.clocks.is_meter(i) && !self.clocks.is_constant(i)) {
            self.precision
        } else {
            self.precision / 2
        }
    }

    /// The phases with the times at which their waits are divided.
    pub fn phases(&self, timed: &[TimedPhase]) -> Result<Vec<Phase>, Stop> {
        let mut rates = Vec::new();
        let phase = |timed: &TimedPhase| {
            let flow = self.problem.modes.get(&timed.mode)?.flow.clone();
            let known = rates.iter().position(|(other, _)| *other == flow).unwrap_or(rates.len());
            rates.extend(
                (known == rates.len())
                    .then(|| (flow.clone(), flow.as_deref().map(flow_rates).unwrap_or_default())),
            );
            let mut tolerances = (0..16).map(|k| tuning::SLICE_ERROR * 4f64.powi(k - self.detail() as i32));
            Ok(Phase {
                mode: timed.mode.clone(),
                timing: [timed.zone.rows(self.clocks), timed.passed.clone()].concat(),
                times: tolerances.find_map(|it| self.times(timed, &rates[known].1, it)).unwrap_or_default(),
                links: timed.links.iter().map(|(link, _)| *link).collect(),
                handover: timed.handover.as_ref().map(|(handover, _)| handover.clone()),
            })
        };
        timed.iter().map(phase).collect()
    }

    /// The ends of each link's lengths, and enough times between them that no eigenvalue bends a slice by
    /// more than the `tolerance`. A fast one counts only until it has decayed. `None` if that takes too many.
    fn times(&self, phase: &TimedPhase, rates: &[(f64, f64)], tolerance: f64) -> Option<Vec<Rational>> {
        let Some(longest) = &phase.longest else { return Some(Vec::new()) };
        let lengths = || {
            phase
                .links
                .iter()
                .map(|(_, lengths)| lengths)
                .chain(phase.handover.iter().map(|(_, lengths)| lengths))
        };
        let ends = lengths().flat_map(|it| [&it.shortest, it.longest.as_ref().unwrap_or(longest)]);
        let ends = Vec::from_iter(BTreeSet::from_iter(ends.chain([&Rational::ZERO, longest])));
        let mut times = Vec::new();
        for pair in ends.windows(2) {
            // Each time within a range of lengths is one more edge, which costs far more than a slice does.
            let is_jitter =
                lengths().any(|it| it.shortest <= *pair[0] && it.longest.as_ref() >= Some(pair[1]));
            let widest = match is_jitter {
                true => (pair[1] - pair[0]).to_f64() / f64::from(self.slices_per_range()),
                false => longest.to_f64() / f64::from(4 << self.detail().min(5)),
            };
            let mut open = vec![(pair[0].clone(), pair[1].clone(), 0)];
            while let Some((from, to, halvings)) = open.pop() {
                let length = (&to - &from).to_f64();
                let bends = |&(re, im): &(f64, f64)| {
                    (length * re.hypot(im)).powi(2) * (re.min(0.0) * from.to_f64()).exp() > tolerance
                };
                if halvings < MAX_HALVINGS && (length > widest * 1.001 || rates.iter().any(bends)) {
                    let middle = (&from + &to) * Rational::new(1, 2);
                    open.extend([(middle.clone(), to, halvings + 1), (from, middle, halvings + 1)]);
                } else if times.len() < MAX_SLICES {
                    times.push(to);
                } else {
                    return None;
                }
            }
        }
        Some(times)
    }

    /// The rows that the loop's states are tested against: those of the bad set, and of each jump that leaves
    /// the loop.
    fn tests(&self, phases: &[Phase]) -> Result<Vec<Constraint>, Stop> {
        let mut rows: Vec<_> = self.problem.goal.bad().constraints().into_iter().cloned().collect();
        for phase in phases {
            let mode = self.problem.modes.get(&phase.mode)?;
            let leaves = |(index, _): &(usize, _)| !phase.links.iter().any(|link| link.jump == *index);
            rows.extend(
                mode.jumps
                    .iter()
                    .enumerate()
                    .filter(leaves)
                    .flat_map(|(_, jump)| jump.enabled.iter().cloned()),
            );
        }
        Ok(rows)
    }

    /// The forms that are tested, without their clocks. From the second precision on, the sums and
    /// differences of the first few are directions too, for a bad set that is a corner. With `is_complete`, so
    /// are all states if they are few, and a bound includes the tallies, which seldom settle.
    pub fn directions(
        &self,
        phases: &[Phase],
        first: &ModeData,
        is_complete: bool,
    ) -> Result<Vec<Linear>, Stop> {
        let dimension = self.problem.dimension();
        let of_states = |form: &Linear| -> Linear {
            form.terms()
                .iter()
                .filter(|(i, _)| *i < dimension && (self.clocks.is_state(*i) || self.clocks.is_constant(*i)))
                .cloned()
                .collect()
        };
        let mut directions = Directions::default();
        directions.extend(&Vec::from_iter(self.tests(phases)?.iter().map(|row| of_states(&row.normal))));
        if let Goal::Bound = self.problem.goal {
            let wanted = region_directions(self.problem.system(), first);
            let settles = |form: &Linear| is_complete || !form.support().any(|i| self.clocks.is_tally(i));
            directions.extend(&Vec::from_iter(wanted.iter().map(of_states).filter(settles)));
        } else if self.precision > 0 {
            directions.extend(&self.corners(&of_states));
        }
        if (is_complete && self.clocks.states().count() <= MAX_SHOWN) || directions.forms().is_empty() {
            directions.extend(&Vec::from_iter(self.clocks.states().map(Linear::unit)));
        }
        Ok(directions.forms().to_vec())
    }

    /// Weighted sums of two rows of one case of the bad set, each scaled by its bound.
    fn corners(&self, of_states: &impl Fn(&Linear) -> Linear) -> Vec<Linear> {
        let dimension = self.problem.dimension();
        let scaled = |row: &Constraint| {
            let form = of_states(&row.normal);
            let scale = if row.bound.is_zero() { 1.0 } else { row.bound.to_f64().abs() };
            (!form.is_zero())
                .then(|| Vec::from_iter((0..dimension).map(|i| form.coefficient(i).to_f64() / scale)))
        };
        let mut corners = Vec::new();
        for case in self.problem.goal.bad().disjuncts().iter().take(4) {
            let rows: Vec<_> = case.constraints().into_iter().filter_map(scaled).take(3).collect();
            for (a, b) in rows.iter().enumerate().flat_map(|(k, a)| rows[..k].iter().map(move |b| (a, b))) {
                for weight in (1 - self.precision as i32..self.precision as i32).map(|k| 2f64.powi(k)) {
                    let sum: Vec<_> = a.iter().zip(b).map(|(a, b)| a + weight * b).collect();
                    corners.push(rounded_direction(&sum, 40));
                }
            }
        }
        corners
    }

    /// The longest time of which the length of each recurring edge is nearly a multiple. A mismatch acts as
    /// jitter that merging does not make up for. `None` if paths are merged by their jumps.
    pub fn tick(&self, graph: &PhaseGraph) -> Option<Rational> {
        let lengths = || recurring(graph).map(|edge| edge.length);
        let longest = lengths().reduce(f64::max).filter(|it| *it > 0.0 && self.merging == Merging::ByTime)?;
        let tolerance = longest * tuning::TICK_ERROR * 0.5f64.powi(self.precision as i32);
        let fits = |count: &i64| {
            let tick = longest / *count as f64;
            lengths().all(|length| (length - (length / tick).round() * tick).abs() <= tolerance)
        };
        let tick = longest / (1..MAX_TICKS).find(fits).unwrap_or(MAX_TICKS) as f64;
        Rational::near(tick, tick * 1e-6).or_else(|| Rational::from_f64(tick)).filter(Rational::is_positive)
    }

    /// Only the very first attempt does without ellipsoids, and only if the edges out of each phase differ by
    /// next to nothing in length.
    pub fn needs_ellipsoids(&self, graph: &PhaseGraph) -> bool {
        let differ = |pair: &[Edge]| {
            let gap = pair[1].length - pair[0].length;
            pair[0].source == pair[1].source
                && !(gap > 0.0 && gap <= tuning::TICK_ERROR / 2.0 * pair[0].length)
        };
        self.detail() > 0 || self.merging == Merging::ByTime || graph.edges.windows(2).any(differ)
    }

    /// The most jumps for which the paths from the start are few enough to be followed one by one.
    pub fn lookahead(&self, graph: &PhaseGraph) -> usize {
        let mut paths = vec![0; graph.phases.len()];
        paths[0] = 1;
        let counts = (0..8 * (self.precision + 1)).map(|_| {
            let mut next = vec![0_usize; paths.len()];
            graph
                .edges
                .iter()
                .filter(|edge| leads_on(graph, edge))
                .for_each(|edge| next[edge.target] += paths[edge.source]);
            paths = next;
            paths.iter().sum::<usize>()
        });
        let opening = if returns(graph) { 1 } else { opening_edges(graph).max(1) };
        let most = ((opening * tuning::LOOKAHEAD) << (2 * self.precision)).min(tuning::LONGEST_LOOKAHEAD);
        // Without ellipsoids, there is nothing to gain beyond the opening.
        let counts =
            counts.take(if self.needs_ellipsoids(graph) { usize::MAX } else { usize::from(opening > 1) });
        let branches = graph.edges.windows(2).any(|pair| pair[0].source == pair[1].source);
        if branches { counts.take_while(|&count| count <= most).count() } else { 0 }
    }

    /// Epochs that end where a test on a meter changes its answer, and one period before. For a bound, up to
    /// a horizon, and from the second precision on, many more follow the loop as it settles.
    pub fn epochs(&self, phases: &[Phase], graph: &PhaseGraph) -> Result<Epochs, Stop> {
        let mut tests = self.tests(phases)?;
        let timings = phases.iter().flat_map(|phase| &phase.timing);
        tests.extend(timings.filter(|row| row.normal.support().all(|i| self.clocks.is_growing(i))).cloned());
        let meters = || {
            graph
                .meters
                .iter()
                .enumerate()
                .filter(|(_, meter)| !meter.is_constant && meter.start.is_bounded())
        };
        let tested = meters().find(|(_, meter)| tests.iter().any(|row| row.normal.mentions(meter.variable)));
        let chosen = tested.or_else(|| meters().find(|(_, meter)| meter.limit.is_finite()));
        let growths =
            graph.edges.iter().map(|edge| edge.progress[chosen.map_or(graph.meters.len(), |(k, _)| k)].hi);
        let period = growths.filter(|growth| growth.is_finite()).fold(0.0, f64::max);
        let mut ends = Vec::new();
        if let Some((_, meter)) = chosen {
            for (_, range) in tests.iter().filter_map(Constraint::range).filter(|(i, _)| *i == meter.variable)
            {
                let at =
                    if range.lo.is_finite() { range.lo - meter.start.hi } else { range.hi - meter.start.lo };
                ends.extend([-1.0, -0.75, -0.5, -0.25, 0.0].map(|share| at + (share - 1e-3) * period));
                ends.push(at + 1e-3 * period);
            }
        }
        if self.detail() > 0 || chosen.is_some_and(|(_, meter)| meter.limit.is_finite()) {
            let count = DOUBLINGS << (self.detail().clamp(1, 4) - 1);
            ends.extend((0..count).map(|k| {
                match chosen.map(|(_, meter)| meter.limit).filter(|limit| limit.is_finite()) {
                    Some(limit) => limit * f64::from(k + 1) / f64::from(count + 1),
                    None => period * ((f64::from(k * DOUBLINGS) / f64::from(count)).exp2().round() - 0.5),
                }
            }));
        }
        let ends = ends
            .into_iter()
            .filter(|end| *end > 0.0)
            .filter_map(|end| Rational::near(end, (end * 1e-6).min(period * 1e-4)));
        Ok(Epochs {
            meter: chosen.map(|(_, meter)| meter.variable),
            ends: Vec::from_iter(BTreeSet::from_iter(ends)),
        })
    }
}

fn returns(graph: &PhaseGraph) -> bool {
    graph.edges.iter().any(|edge| edge.target == 0)
}

/// The edges, less those of a first phase that runs never come back to.
fn recurring(graph: &PhaseGraph) -> impl Iterator<Item = &Edge> {
    graph.edges.iter().filter(move |edge| returns(graph) || edge.source > 0)
}

/// Whether the two ways of merging differ, as they do once the edges of a loop branch and differ in length.
pub fn merging_matters(graph: &PhaseGraph) -> bool {
    let edges: Vec<_> = recurring(graph).collect();
    edges.windows(2).any(|pair| pair[0].source == pair[1].source)
        && edges.windows(2).any(|pair| pair[0].length != pair[1].length)
}
