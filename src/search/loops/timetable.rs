//! The concrete schedules of a loop: a graph whose nodes have exact values of the timing forms, and whose
//! edges, the *moves*, are a wait of an exact length and a jump. Of a range of lengths it has the two ends.
//!
//! Guards and invariants on other variables are ignored here. The checker refuses a run that breaks one.

use std::sync::Arc;

use super::Clocks;
use super::lasso::Lasso;
use super::phases::is_clocked;
use super::spectrum::flow_rates;
use crate::elapse::Stop;
use crate::flowpipe::ModeData;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Formula, ModeId, Start, Update};
use crate::number::Rational;
use crate::number::matrix::Matrix;
use crate::periodic::{Lengths, parallelotope};
use crate::proof::{Duration, Step};
use crate::search::problem::Problem;
use crate::sets::HPolyhedron;
use crate::simulate::{Simulator, StepMap};

const MAX_NODES: usize = 400;
/// The most parts of a wait at the first level of detail. The inputs are constant within each.
const MAX_STAGES: f64 = 24.0;
/// The most jumps of one node that get a schedule of their own.
const MAX_PREFERRED: usize = 4;

/// A jump or a part of a wait.
#[derive(Debug)]
pub struct Stage {
    /// Its choices are in the middle of their ranges.
    pub step: Step,
    /// How far each choice may move.
    pub radii: Vec<Rational>,
    pub map: StepMap,
    /// The mode after it.
    pub mode: ModeId,
}

#[derive(Debug)]
pub struct Move {
    pub source: usize,
    pub target: usize,
    /// The mode of its wait.
    pub mode: ModeId,
    jump: usize,
    pub length: Rational,
    pub stages: Vec<Arc<Stage>>,
    pub map: StepMap,
    /// Whether only clocks and counters constrain it, so that the checker can skip its repetitions.
    pub is_repeatable: bool,
}

pub struct Timetable {
    pub start: Start,
    /// The start state, as affine functions of parameters from −1 to 1.
    pub initial: Vec<Affine>,
    /// The map from anywhere to those states.
    pub entry: StepMap,
    pub nodes: usize,
    /// By source, then by jump, then by length.
    pub moves: Vec<Move>,
}

/// A move whose source and target are not set yet, with the mode and the values that it leads to.
type Successor = (Move, ModeId, Vec<Rational>);

struct Builder<'a> {
    problem: Problem<'a>,
    clocks: &'a Clocks,
    simulator: Simulator<'a>,
    detail: u32,
    /// The stages of the waits so far, by mode and length.
    waits: Vec<(ModeId, Rational, Vec<Arc<Stage>>)>,
}

impl Timetable {
    /// The timetable from one timing of an initial set. Each level of `detail` has four times as many stages
    /// in a wait. `None` if the set is empty, an input is unbounded or the timing takes too many values.
    pub fn new(
        problem: Problem<'_>,
        clocks: &Clocks,
        start: &Start,
        detail: u32,
    ) -> Result<Option<Self>, Stop> {
        let n = problem.dimension();
        let Some(initial) = initial_state(clocks, start, n) else { return Ok(None) };
        let nothing = Formula::FALSE;
        let simulator = Simulator::new(problem.system(), &nothing);
        let mut builder = Builder { problem, clocks, simulator, detail, waits: Vec::new() };
        let key = |values: &[Rational]| Vec::from_iter(clocks.forms.iter().map(|form| form.evaluate(values)));
        let values: Vec<_> = initial.iter().map(|value| value.constant.clone()).collect();
        let mut nodes = vec![(start.mode.clone(), key(&values), values)];
        let mut moves = Vec::new();
        let mut source = 0;
        while let Some((mode, _, values)) = nodes.get(source).cloned() {
            problem.budget.poll()?;
            let Some(found) = builder.moves(&*problem.modes.get(&mode)?, &values)? else { return Ok(None) };
            for (found, mode, values) in found {
                let known = nodes.iter().position(|node| node.0 == mode && node.1 == key(&values));
                moves.push(Move { source, target: known.unwrap_or(nodes.len()), ..found });
                nodes.extend(known.is_none().then(|| (mode, key(&values), values)));
            }
            if nodes.len() > MAX_NODES {
                return Ok(None);
            }
            source += 1;
        }
        let parameters = initial.iter().map(|value| value.linear.dimension()).max().unwrap_or(0);
        let center = |i: usize| initial.get(i).map_or(1.0, |value| value.constant.to_f64());
        let gain =
            |i: usize, k: usize| initial.get(i).map_or(0.0, |value| value.linear.coefficient(k).to_f64());
        let entry = StepMap {
            matrix: Matrix::from_fn(n + 1, n + 1, |i, j| if j == n { center(i) } else { 0.0 }),
            gains: (parameters > 0).then(|| Matrix::from_fn(n + 1, parameters, gain)),
        };
        Ok(Some(Self { start: start.clone(), initial, entry, nodes: nodes.len(), moves }))
    }

    /// The regular schedules, as indices of moves: each prefers one jump, and its shortest or its longest
    /// wait.
    pub fn schedules(&self) -> Vec<Lasso<usize>> {
        let mut schedules = Vec::new();
        for (preferred, is_late) in (0..MAX_PREFERRED).flat_map(|rank| [(rank, false), (rank, true)]) {
            let schedule = Lasso::follow(|node| {
                let first = self.moves.partition_point(|other| other.source < node);
                let own = &self.moves[first..self.moves.partition_point(|other| other.source <= node)];
                let jump = own.chunk_by(|a, b| a.jump == b.jump).take(preferred + 1).last()?[0].jump;
                let mut alike = (0..own.len()).filter(|&k| own[k].jump == jump);
                let chosen = if is_late { alike.next_back() } else { alike.next() }?;
                Some((first + chosen, own[chosen].target))
            });
            schedules.extend((!schedules.contains(&schedule)).then_some(schedule));
        }
        schedules
    }

    /// The map of some moves in a row.
    pub fn map(&self, moves: &[usize]) -> StepMap {
        moves
            .iter()
            .fold(StepMap::identity(self.initial.len()), |map, &index| map.then(&self.moves[index].map))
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

impl Builder<'_> {
    /// The moves from exact values of the timing variables. `None` if an input is unbounded.
    fn moves(&mut self, mode: &ModeData, values: &[Rational]) -> Result<Option<Vec<Successor>>, Stop> {
        let Some((flow_choices, _)) =
            mode.flow.as_deref().map_or(Some(Default::default()), |flow| self.choices(flow, 0))
        else {
            return Ok(None);
        };
        // Each timing variable, as a function of the length of the wait.
        let point = [values, &flow_choices].concat();
        let rate =
            |i: usize| mode.flow.as_ref().and_then(|flow| flow.value(i)).filter(|_| self.clocks.is_timing(i));
        let course = |(i, value): (usize, &Rational)| Affine {
            linear: Linear::unit(0).scale(&rate(i).map(|rate| rate.evaluate(&point)).unwrap_or_default()),
            constant: value.clone(),
        };
        let courses: Vec<_> = values.iter().enumerate().map(course).collect();
        let mut moves = Vec::new();
        for (index, jump) in mode.jumps.iter().enumerate() {
            let mut tried = Vec::new();
            for side in [-1, 1] {
                let Some(chosen) = self.choices(&jump.reset, side) else { return Ok(None) };
                if tried.contains(&chosen) {
                    continue;
                }
                let courses: Vec<_> =
                    courses.iter().cloned().chain(chosen.0.iter().cloned().map(Affine::from)).collect();
                let all = || mode.domain.iter().chain(jump.required());
                let rows = all()
                    .filter(|row| self.clocks.is_timing_row(row))
                    .map(|row| row.substitute(|i| courses.get(i)));
                let lengths = lengths(rows.collect(), mode.flow.is_some());
                let Some(lengths) = lengths.filter(|lengths| is_clocked(self.clocks, mode, index, lengths))
                else {
                    continue;
                };
                let step = Step::Jump { jump: index, choices: chosen.0.clone() };
                let Some(last) = self.stage(&mode.id, step, chosen.1.clone())? else { return Ok(None) };
                let longest = lengths.longest.filter(|longest| *longest > lengths.shortest);
                for length in [lengths.shortest].into_iter().chain(longest) {
                    let Some(mut stages) = self.wait(mode, &length)? else { return Ok(None) };
                    stages.push(last.clone());
                    let before: Vec<_> =
                        courses.iter().map(|course| course.evaluate(std::slice::from_ref(&length))).collect();
                    let reset = |i: usize| jump.reset.value(i).filter(|_| self.clocks.is_timing(i));
                    let after = (0..values.len())
                        .map(|i| reset(i).map_or_else(|| before[i].clone(), |value| value.evaluate(&before)));
                    let found = Move {
                        source: 0,
                        target: 0,
                        mode: mode.id.clone(),
                        jump: index,
                        map: stages
                            .iter()
                            .fold(StepMap::identity(values.len()), |map, stage| map.then(&stage.map)),
                        is_repeatable: all().all(|row| self.clocks.is_counter_row(row)),
                        length,
                        stages,
                    };
                    moves.push((found, jump.target.clone(), after.collect()));
                }
                tried.push(chosen);
            }
        }
        Ok(Some(moves))
    }

    /// The middle and the radius of each choice's range. A choice that affects the timing is fixed instead,
    /// at its lower end, its middle or its upper end as `side` is −1, 0 or 1. `None` if a range is unbounded.
    fn choices(&self, update: &Update, side: i64) -> Option<(Vec<Rational>, Vec<Rational>)> {
        let mut allowed = HPolyhedron::new(&update.constraints);
        let choice = |coordinate: usize| {
            let form = Linear::unit(coordinate);
            let high = allowed.supremum(&form)?;
            let radius = (&high + allowed.supremum(&-&form)?) * Rational::new(1, 2);
            let is_timing = update
                .values()
                .iter()
                .any(|(i, value)| self.clocks.is_timing(*i) && value.linear.mentions(coordinate));
            Some(if is_timing {
                (high + radius * Rational::from(side - 1), Rational::ZERO)
            } else {
                (high - &radius, radius)
            })
        };
        (self.problem.dimension()..).take(update.choices.len()).map(choice).collect()
    }

    fn stage(&self, mode: &ModeId, step: Step, radii: Vec<Rational>) -> Result<Option<Arc<Stage>>, Stop> {
        Ok(self
            .simulator
            .step_map(mode, &step, &radii)?
            .map(|(map, mode)| Arc::new(Stage { step, radii, map, mode })))
    }

    /// A wait in equal parts, each short against the eigenvalues that outlast it.
    fn wait(&mut self, mode: &ModeData, length: &Rational) -> Result<Option<Vec<Arc<Stage>>>, Stop> {
        let Some(flow) = mode.flow.as_ref().filter(|_| length.is_positive()) else {
            return Ok(Some(Vec::new()));
        };
        if let Some((.., stages)) = self.waits.iter().find(|(id, other, _)| *id == mode.id && other == length)
        {
            return Ok(Some(stages.clone()));
        }
        let Some((choices, radii)) = self.choices(flow, 0) else { return Ok(None) };
        let turns = flow_rates(flow).into_iter().map(|(re, im)| re.hypot(im) * length.to_f64());
        let turn = turns.filter(|turn| *turn < MAX_STAGES * MAX_STAGES).fold(0.0, f64::max);
        let count = ((4.0 * turn).ceil().clamp(1.0, MAX_STAGES) as i64) << (2 * self.detail);
        let step = Step::Wait { duration: Duration::Exactly(length / Rational::from(count)), choices };
        let stages = self.stage(&mode.id, step, radii)?.map(|stage| vec![stage; count as usize]);
        self.waits.extend(stages.clone().map(|stages| (mode.id.clone(), length.clone(), stages)));
        Ok(stages)
    }
}

/// The least and the greatest length that satisfy constraints on it. An end that is excluded is moved a
/// little inward.
fn lengths(mut rows: Vec<Constraint>, time_passes: bool) -> Option<Lengths> {
    rows.push(Constraint::new(
        -&Affine::from(Linear::unit(0)),
        if time_passes { Relation::Le } else { Relation::Eq },
    ));
    let sides: Vec<_> = rows.iter().flat_map(Constraint::inequalities).collect();
    let ends = |is_upper: bool| {
        let own = sides
            .iter()
            .filter(move |row| !row.normal.is_zero() && row.normal.coefficient(0).is_positive() == is_upper);
        own.map(|row| &row.bound / row.normal.coefficient(0))
    };
    let shortest = ends(false).max()?;
    let longest = ends(true).min();
    let nudge =
        longest.as_ref().map_or(Rational::ONE, |longest| longest - &shortest) * Rational::new(1, 1_000_000);
    let holds = |length: &Rational| rows.iter().all(|row| row.holds_at(std::slice::from_ref(length)));
    Some(Lengths {
        shortest: [shortest.clone(), shortest + &nudge].into_iter().find(holds)?,
        longest: longest.and_then(|longest| [longest.clone(), longest - nudge].into_iter().find(holds)),
    })
}
