//! A path through a timetable, the inputs that take it furthest towards a case of the bad set, and the run
//! that results.
//!
//! For one constraint these are the maximiser of the support function: each input is at the end of its range
//! that the costate favours. For several, the costate is a weighted sum, and the weights shift towards those
//! that still fail.

use super::Clocks;
use super::leg::Leg;
use super::timetable::Timetable;
use crate::linear::{Constraint, Relation};
use crate::number::Rational;
use crate::number::matrix::{Matrix, Vector};
use crate::proof::{Run, Step};

/// How often the weights of a case's constraints are changed.
const REWEIGHTINGS: usize = 12;
/// Fewer equal laps than this are spelt out, since the checker follows three of them anyway.
const FEWEST_REPEATS: u64 = 6;
/// The most steps that a run may have in its file.
const MAX_STEPS: u64 = 100_000;
/// The relative error of a clock's value in floats.
const NOISE: f64 = 1e-11;

/// A conjunction of inequalities, as forms over `(variables, 1)` that must not be negative.
#[derive(Debug)]
pub struct Case {
    pub margins: Matrix,
    /// The least value at which each counts as satisfied.
    least: Vec<f64>,
    /// Whether each is about the plant, and not only about clocks and counters.
    pub is_of_plant: Vec<bool>,
}

impl Case {
    pub fn new(clocks: &Clocks, rows: &[Constraint], dimension: usize) -> Self {
        let always = Constraint::at_most(Default::default(), Rational::ONE);
        let mut sides: Vec<_> = rows.iter().flat_map(Constraint::inequalities).collect();
        sides.extend(sides.is_empty().then_some(always));
        let margin = |k: usize, i: usize| {
            if i < dimension { -sides[k].normal.coefficient(i).to_f64() } else { sides[k].bound.to_f64() }
        };
        // The checker knows clocks exactly, so a run may end just where a constraint on them begins to hold.
        let least = |row: &Constraint| {
            let noise = NOISE * row.bound.to_f64().abs() + f64::MIN_POSITIVE;
            if row.relation == Relation::Le && clocks.is_counter_row(row) { -noise } else { noise }
        };
        Self {
            margins: Matrix::from_fn(sides.len(), dimension + 1, margin),
            least: sides.iter().map(least).collect(),
            is_of_plant: sides.iter().map(|row| !clocks.is_counter_row(row)).collect(),
        }
    }

    pub fn holds(&self, row: usize, margin: f64) -> bool {
        margin >= self.least[row]
    }
}

/// The values of all that is open along some legs.
pub struct Inputs {
    start: Vec<f64>,
    /// By leg.
    legs: Vec<Vec<f64>>,
}

pub struct Route<'a> {
    pub timetable: &'a Timetable,
    /// Those after the timetable's own past.
    pub legs: Vec<Leg>,
}

impl Route<'_> {
    fn all_legs(&self) -> impl DoubleEndedIterator<Item = &Leg> {
        self.timetable.past.iter().chain(&self.legs)
    }

    /// The inputs under which a form, given as one row, is largest at the end.
    pub fn maximiser(&self, objective: &Matrix) -> Inputs {
        let mut costate = objective.clone();
        let pull = |leg: &Leg| {
            let inputs = leg.map.maximiser(&costate);
            costate = leg.map.pull(&costate);
            inputs
        };
        let mut legs: Vec<_> = self.all_legs().rev().map(pull).collect();
        legs.reverse();
        Inputs { start: self.timetable.origin.maximiser(&costate), legs }
    }

    /// The state before its own legs, and after each.
    pub fn states(&self, inputs: &Inputs) -> Vec<Vector> {
        let origin = &self.timetable.origin;
        let mut states = vec![origin.apply(&vec![1.0; origin.matrix.width()], &inputs.start)];
        for (leg, inputs) in self.all_legs().zip(&inputs.legs) {
            states.push(leg.map.apply(&states[states.len() - 1], inputs));
        }
        states.split_off(self.timetable.past.len())
    }

    /// A run along the route that ends in a case, as far as floats can tell.
    pub fn run_into(&self, case: &Case) -> Option<Run> {
        let count = case.margins.height();
        let scale = |k: usize| {
            case.margins.row(k).last().map(|bound| bound.abs()).filter(|it| *it > 0.0).unwrap_or(1.0)
        };
        let mut weights = Matrix::from_fn(1, count, |_, k| f64::from(case.is_of_plant[k]) / scale(k));
        let rounds = if case.is_of_plant.iter().filter(|it| **it).count() > 1 { REWEIGHTINGS } else { 1 };
        for round in 0..rounds {
            let inputs = self.maximiser(&weights.times(&case.margins));
            let margins = case.margins.apply(self.states(&inputs).last()?);
            let failing: Vec<_> = (0..count).filter(|&k| !case.holds(k, margins[k])).collect();
            if failing.is_empty() {
                return self.run(&inputs);
            }
            failing.into_iter().for_each(|k| weights.row_mut(0)[k] *= 1.0 + 8.0 / (1 + round) as f64);
        }
        None
    }

    fn run(&self, inputs: &Inputs) -> Option<Run> {
        let Timetable { start, initial, .. } = self.timetable;
        // A corner may lie on an open face of the initial set.
        let corner = |share: Rational| {
            let parameters: Vec<_> =
                inputs.start.iter().map(|&sign| if sign < 0.0 { -&share } else { share.clone() }).collect();
            Vec::from_iter(initial.iter().map(|value| value.evaluate(&parameters)))
        };
        let mut corners =
            [Rational::ONE, Rational::ONE - Rational::power_of_two(-30)].into_iter().map(corner);
        let state = corners.find(|state| start.states.iter().all(|row| row.holds_at(state)))?;
        let mut blocks = Vec::<(Vec<Step>, u64, bool)>::new();
        for (leg, inputs) in self.all_legs().zip(&inputs.legs) {
            match (blocks.last_mut(), leg.steps(inputs)) {
                (Some((last, laps, true)), steps) if leg.is_repeatable && *last == steps => *laps += leg.laps,
                (_, steps) => blocks.push((steps, leg.laps, leg.is_repeatable)),
            }
        }
        let mut steps = Vec::new();
        for (lap, count, is_repeatable) in blocks {
            if is_repeatable && count >= FEWEST_REPEATS {
                steps.push(Step::Repeat { count, steps: lap });
            } else if steps.len() as u64 + count * lap.len() as u64 <= MAX_STEPS {
                (0..count).for_each(|_| steps.extend_from_slice(&lap));
            } else {
                return None;
            }
        }
        Some(Run { mode: start.mode.clone(), state, steps })
    }
}
