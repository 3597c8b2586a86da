//! The concrete schedules of a loop: a graph whose nodes have exact values of the timing forms, and whose
//! edges are moves.
//!
//! A meter may enable a jump after many periods, as with a step at a given time. Another timetable follows
//! that *switch*, and has the way there as its past.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Clocks;
use super::lasso::Lasso;
use super::leg::{Leg, joined};
use super::moves::{Move, MoveFinder, Situation};
use crate::elapse::Stop;
use crate::geometry::HPolyhedron;
use crate::linear::{Affine, Constraint, Linear};
use crate::model::Start;
use crate::number::Rational;
use crate::number::matrix::Matrix;
use crate::periodic::parallelotope;
use crate::simulate::StepMap;

const MAX_NODES: usize = 400;
/// The most jumps of one node that get a schedule of their own.
const MAX_PREFERRED: usize = 4;
/// A switch is sought within two to the power of this many laps.
const MAX_DOUBLINGS: u32 = 32;

pub struct Timetable {
    pub start: Start,
    /// The start state, as affine functions of parameters from −1 to 1.
    pub initial: Vec<Affine>,
    /// The map from anywhere to those states.
    pub origin: StepMap,
    /// The way from there to the first node.
    pub past: Vec<Leg>,
    /// The map from anywhere to the states at the first node.
    pub entry: StepMap,
    /// Each has the meters' values on the first way to it.
    pub nodes: Vec<Situation>,
    /// By source, then by jump, then by length.
    pub moves: Vec<Move>,
}

/// What comes of following some moves of a timetable with the meters' true values.
enum Walk {
    /// They lead here.
    Through(Situation),
    /// After this many of them, a jump is enabled that the timetable lacks there.
    Switch(usize, Move, Situation),
    Blocked,
}

impl Timetable {
    /// The timetable from one timing of an initial set. `None` if the set is empty, an input is unbounded or
    /// the timing takes too many values.
    pub fn new(finder: &mut MoveFinder<'_>, start: &Start) -> Result<Option<Self>, Stop> {
        let n = finder.problem.dimension();
        let Some(initial) = initial_state(finder.clocks, start, n) else { return Ok(None) };
        let parameters = initial.iter().map(|value| value.linear.dimension()).max().unwrap_or(0);
        let center = |i: usize| initial.get(i).map_or(1.0, |value| value.constant.to_f64());
        let gain =
            |i: usize, k: usize| initial.get(i).map_or(0.0, |value| value.linear.coefficient(k).to_f64());
        let origin = StepMap {
            matrix: Matrix::from_fn(n + 1, n + 1, |i, j| if j == n { center(i) } else { 0.0 }),
            gains: (parameters > 0).then(|| Matrix::from_fn(n + 1, parameters, gain)),
        };
        let values = initial.iter().map(|value| value.constant.clone()).collect();
        let timetable = Self {
            nodes: vec![Situation { mode: start.mode.clone(), values }],
            start: start.clone(),
            initial,
            entry: origin.clone(),
            origin,
            past: Vec::new(),
            moves: Vec::new(),
        };
        timetable.explored(finder)
    }

    /// Adds all nodes and moves that follow from the first node.
    fn explored(mut self, finder: &mut MoveFinder<'_>) -> Result<Option<Self>, Stop> {
        let clocks = finder.clocks;
        let timing = |at: &Situation| {
            (at.mode.clone(), Vec::from_iter(clocks.forms.iter().map(|form| form.evaluate(&at.values))))
        };
        let mut indices = FxHashMap::from_iter([(timing(&self.nodes[0]), 0)]);
        let mut source = 0;
        while let Some(node) = self.nodes.get(source) {
            finder.problem.budget.poll()?;
            let Some(found) = finder.moves(node)?.filter(|_| self.nodes.len() <= MAX_NODES) else {
                return Ok(None);
            };
            for (found, next) in found {
                let target = *indices.entry(timing(&next)).or_insert(self.nodes.len());
                self.moves.push(Move { source, target, ..found });
                self.nodes.extend((target == self.nodes.len()).then_some(next));
            }
            source += 1;
        }
        Ok(Some(self))
    }

    fn out_of(&self, node: usize) -> Range<usize> {
        let first = |node: usize| self.moves.partition_point(|other| other.source < node);
        first(node)..first(node + 1)
    }

    /// The regular schedules, as indices of moves: each prefers one jump, and its shortest or its longest
    /// wait.
    pub fn schedules(&self) -> Vec<Lasso<usize>> {
        let mut schedules = Vec::new();
        for (preferred, is_late) in (0..MAX_PREFERRED).flat_map(|rank| [(rank, false), (rank, true)]) {
            let schedule = Lasso::follow(|node| {
                let jumps = self.moves[self.out_of(node)].chunk_by(|a, b| a.jump == b.jump);
                let jump = jumps.take(preferred + 1).last()?[0].jump;
                let mut alike = self.out_of(node).filter(|&index| self.moves[index].jump == jump);
                let chosen = if is_late { alike.next_back() } else { alike.next() }?;
                Some((chosen, self.moves[chosen].target))
            });
            schedules.extend((!schedules.contains(&schedule)).then_some(schedule));
        }
        schedules
    }

    /// One pass through some moves.
    pub fn leg(&self, moves: &[usize]) -> Leg {
        let stages = moves.iter().flat_map(|&index| self.moves[index].stages.iter().cloned());
        Leg::once(&Vec::from_iter(stages), self.initial.len())
    }

    /// One pass through some moves that end where they begin.
    pub fn lap(&self, cycle: &[usize]) -> Leg {
        Leg { is_repeatable: cycle.iter().all(|&index| self.moves[index].is_repeatable), ..self.leg(cycle) }
    }

    /// The timetable after the first switch of the first schedule, if it has one. Each lap adds the same to
    /// the meters, so the number of laps before it is found by bisection.
    pub fn switched(mut self, finder: &mut MoveFinder<'_>) -> Result<Option<Self>, Stop> {
        let Lasso { stem, cycle } = self.schedules().swap_remove(0);
        let Walk::Through(first) = self.walk(finder, &self.nodes[0], &stem)? else { return Ok(None) };
        let Walk::Through(second) = self.walk(finder, &first, &cycle)? else { return Ok(None) };
        let mut lap_after = |laps: u64| {
            let laps = Rational::from(laps as i64);
            let values = first.values.iter().zip(&second.values).map(|(a, b)| a + &laps * (b - a)).collect();
            self.walk(finder, &Situation { mode: first.mode.clone(), values }, &cycle)
        };
        if matches!(lap_after(1 << MAX_DOUBLINGS)?, Walk::Through(_)) {
            return Ok(None);
        }
        let mut plain = 0;
        for level in (0..MAX_DOUBLINGS).rev() {
            if matches!(lap_after(plain + (1 << level))?, Walk::Through(_)) {
                plain += 1 << level;
            }
        }
        let Walk::Switch(taken, switch, next) = lap_after(plain + 1)? else { return Ok(None) };
        let mut legs = vec![self.leg(&stem)];
        legs.extend(self.lap(&cycle).repeated(plain + 1));
        legs.extend([self.leg(&cycle[..taken]), Leg::once(&switch.stages, self.initial.len())]);
        self.entry = self.entry.then(&joined(&legs));
        self.past.extend(legs);
        Self { nodes: vec![next], moves: Vec::new(), ..self }.explored(finder)
    }

    fn walk(&self, finder: &mut MoveFinder<'_>, from: &Situation, moves: &[usize]) -> Result<Walk, Stop> {
        let mut at = from.clone();
        for (taken, planned) in moves.iter().map(|&index| &self.moves[index]).enumerate() {
            finder.problem.budget.poll()?;
            let mut found = finder.moves(&at)?.unwrap_or_default();
            let listed = &self.moves[self.out_of(planned.source)];
            if let Some(new) = found.iter().position(|(it, _)| listed.iter().all(|old| old.jump != it.jump)) {
                let (switch, next) = found.swap_remove(new);
                return Ok(Walk::Switch(taken, switch, next));
            }
            match found.into_iter().find(|(it, _)| it.jump == planned.jump && it.length == planned.length) {
                Some((_, next)) => at = next,
                None => return Ok(Walk::Blocked),
            }
        }
        Ok(Walk::Through(at))
    }
}

/// A parallelotope around the initial states with the earliest timing. A variable that is unbounded starts at
/// zero, or at its one bound.
fn initial_state(clocks: &Clocks, start: &Start, n: usize) -> Option<Vec<Affine>> {
    let mut states = Some(HPolyhedron::new(&start.states)).filter(|states| !states.clone().is_empty())?;
    for i in 0..n {
        let form = Linear::unit(i);
        if clocks.is_timing(i) || !(states.estimate(&form) + states.estimate(&-&form)).is_finite() {
            let value = states.supremum(&-&form).map(|low| -low).or_else(|| states.supremum(&form));
            states.extend([&Constraint::equal(form, value.unwrap_or_default())]);
        }
    }
    let values = parallelotope(states.rows(), &Vec::from_iter(0..n), |_| true, n);
    (values.len() == n).then(|| values.into_values().map(|value| value.rename(|i| i - n)).collect())
}
