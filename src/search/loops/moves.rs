//! The *moves* of a loop from exact values of its clocks: a wait of an exact length, and a jump. Of a range
//! of lengths, the two ends are taken.
//!
//! Guards and invariants on the plant are ignored here. The checker refuses a run that breaks one.

use std::sync::Arc;

use super::Clocks;
use super::leg::{Leg, Stage};
use super::phases::{is_clocked, is_metered};
use super::spectrum::flow_rates;
use crate::elapse::{Goal, Stop};
use crate::flowpipe::ModeData;
use crate::geometry::HPolyhedron;
use crate::limits::work;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Jump, ModeId, Update};
use crate::number::Rational;
use crate::periodic::Lengths;
use crate::proof::{Duration, Step};
use crate::search::problem::Problem;
use crate::simulate::{Simulator, StepMap};

/// The most parts of a wait at the first level of detail. The inputs are constant within each.
const MAX_STAGES: f64 = 24.0;
/// The work of the exact arithmetic for one jump.
const MOVE_WORK: usize = 10_000;

/// A mode, with a value for each variable. Only those of timing variables and meters are kept up to date.
#[derive(Clone, Debug)]
pub struct Situation {
    pub mode: ModeId,
    pub values: Vec<Rational>,
}

#[derive(Debug)]
pub struct Move {
    /// Nodes of a timetable, which sets them.
    pub source: usize,
    pub target: usize,
    /// The mode of its wait.
    pub mode: ModeId,
    pub jump: usize,
    pub length: Rational,
    pub stages: Vec<Arc<Stage>>,
    pub map: Arc<StepMap>,
    /// Whether only clocks and counters constrain it, so that the checker can skip its repetitions.
    pub is_repeatable: bool,
}

pub struct MoveFinder<'a> {
    pub problem: Problem<'a>,
    pub clocks: &'a Clocks,
    simulator: Simulator<'a>,
    detail: u32,
    /// The stages of the waits so far, by mode and length.
    waits: Vec<(ModeId, Rational, Vec<Arc<Stage>>)>,
}

impl<'a> MoveFinder<'a> {
    /// Each level of `detail` has four times as many stages in a wait.
    pub fn new(problem: Problem<'a>, clocks: &'a Clocks, detail: u32) -> Self {
        let simulator = Simulator::new(problem.system(), Goal::Bound.bad());
        Self { problem, clocks, simulator, detail, waits: Vec::new() }
    }

    /// The moves from a situation, and where each leads. `None` if an input is unbounded.
    pub fn moves(&mut self, from: &Situation) -> Result<Option<Vec<(Move, Situation)>>, Stop> {
        let mode = &*self.problem.modes.get(&from.mode)?;
        let Some(courses) = self.courses(mode, &from.values) else { return Ok(None) };
        let mut moves = Vec::new();
        for (index, jump) in mode.jumps.iter().enumerate() {
            let Some(mut sides) =
                [-1, 1].map(|side| self.choices(&jump.reset, side)).into_iter().collect::<Option<Vec<_>>>()
            else {
                return Ok(None);
            };
            sides.dedup();
            for (choices, radii) in sides {
                work::charge(MOVE_WORK);
                let courses: Vec<_> =
                    courses.iter().cloned().chain(choices.iter().cloned().map(Affine::from)).collect();
                let Some(Lengths { shortest, longest }) = self.lengths(mode, index, &courses) else {
                    continue;
                };
                let Some(last) = self.stage(&mode.id, Step::Jump { jump: index, choices }, radii)? else {
                    return Ok(None);
                };
                let longest = longest.filter(|longest| *longest > shortest);
                for length in [shortest].into_iter().chain(longest) {
                    let Some(mut stages) = self.wait(mode, &length)? else { return Ok(None) };
                    stages.push(last.clone());
                    let next = self.after(jump, &courses, &length);
                    let found = Move {
                        source: 0,
                        target: 0,
                        mode: mode.id.clone(),
                        jump: index,
                        map: Leg::once(&stages, from.values.len()).map,
                        is_repeatable: mode
                            .domain
                            .iter()
                            .chain(jump.required())
                            .all(|row| self.clocks.is_counter_row(row)),
                        length,
                        stages,
                    };
                    moves.push((found, next));
                }
            }
        }
        Ok(Some(moves))
    }

    fn is_known(&self, variable: usize) -> bool {
        self.clocks.is_timing(variable) || self.clocks.is_growing(variable)
    }

    /// Each variable as a function of the length of a wait. `None` if an input is unbounded.
    fn courses(&self, mode: &ModeData, values: &[Rational]) -> Option<Vec<Affine>> {
        let (choices, _) =
            mode.flow.as_deref().map_or(Some(Default::default()), |flow| self.choices(flow, 0))?;
        let point = [values, &choices].concat();
        let rate = |i: usize| mode.flow.as_ref().and_then(|flow| flow.value(i)).filter(|_| self.is_known(i));
        let course = |(i, value): (usize, &Rational)| Affine {
            linear: Linear::unit(0).scale(&rate(i).map(|rate| rate.evaluate(&point)).unwrap_or_default()),
            constant: value.clone(),
        };
        Some(values.iter().enumerate().map(course).collect())
    }

    /// The lengths of the waits before a jump, if clocks or meters trigger it. An upper bound on a meter
    /// counts only once it is passed, since a run may end at a horizon in the middle of a move.
    fn lengths(&self, mode: &ModeData, jump: usize, courses: &[Affine]) -> Option<Lengths> {
        let mut rows = Vec::new();
        for row in mode.domain.iter().chain(mode.jumps[jump].required()) {
            let is_of_meters = row.normal.support().all(|i| self.clocks.is_growing(i));
            if is_of_meters || self.clocks.is_timing_row(row) {
                let is_ahead = |side: &Constraint| {
                    is_of_meters && side.normal.coefficient(0).is_positive() && side.bound.is_positive()
                };
                rows.extend(row.substitute(|i| courses.get(i)).inequalities().filter(|side| !is_ahead(side)));
            }
        }
        let is_triggered = |lengths: &Lengths| {
            is_clocked(self.clocks, mode, jump, lengths) || is_metered(self.clocks, mode, jump)
        };
        extreme_lengths(rows, mode.flow.is_some()).filter(is_triggered)
    }

    /// The situation after a wait and a jump.
    fn after(&self, jump: &Jump, courses: &[Affine], length: &Rational) -> Situation {
        let before: Vec<_> =
            courses.iter().map(|course| course.evaluate(std::slice::from_ref(length))).collect();
        let value = |i: usize| {
            let reset = jump.reset.value(i).filter(|_| self.is_known(i));
            reset.map_or_else(|| before[i].clone(), |value| value.evaluate(&before))
        };
        Situation { mode: jump.target.clone(), values: (0..self.problem.dimension()).map(value).collect() }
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
fn extreme_lengths(mut rows: Vec<Constraint>, time_passes: bool) -> Option<Lengths> {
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
