//! Lower bounds on affine forms of the state, within one time step of the waits from a set.
//!
//! Write the flow as `z′ = Mz + Bu`, where `u` is the choices' departure from the middle of their ranges. Then
//! `z(t) = exp(Mt)·z(0) + ∫ exp(Ms)·B·u(t − s) ds`. In a step of length `δ`, the first term is a point of the
//! chord between its two ends, less `[0, δ²/8]` times a second derivative. The same holds for `exp(Ms)·B`.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use crate::interval::{Bounds, Grid, Interval, Matrix, entrywise};
use crate::{Exponential, Exponentials, Fact, Number, Result, Update, Vector, is_below, json, require};

/// For each coordinate, the best lower and upper bound that a fact about it alone gives.
fn ranges(facts: &[Fact], width: usize) -> Vec<[Option<Number>; 2]> {
    let mut ranges = vec![[None, None]; width];
    for form in facts.iter().filter_map(|fact| fact.polynomial.affine()) {
        if let [i] = (1..form.len()).filter(|&i| !form.at(i).is_zero()).collect::<Vec<_>>()[..] {
            let bound = -form.at(0) / form.at(i);
            let is_upper = form.at(i).is_negative();
            let best: &mut Option<Number> = &mut ranges[i][usize::from(is_upper)];
            if best.as_ref().is_none_or(|best| is_below(&bound, best) == is_upper) {
                *best = Some(bound);
            }
        }
    }
    ranges
}

pub struct Flowpipe<'a> {
    grid: Grid,
    exponential: &'a mut Exponential,
    /// This contains `B`.
    gains: Matrix,
    /// The bounds on `u`. They contain zero.
    choices: Bounds,
    /// The bounds on `z(0)`.
    start: Bounds,
    /// Each of these contains a form that is not negative at `z(0)`, for a wait that lasts until the current step.
    rows: Matrix,
    time: Number,
    /// These contain `exp(Mt)` at the two ends of the current step.
    ends: [Matrix; 2],
    /// The bounds on the distance from the chord in the current step.
    bend: Bounds,
    /// The two terms of the trapezoid rule for each step so far, widened by the distance from the chord.
    inputs: Vec<Matrix>,
}

impl<'a> Flowpipe<'a> {
    /// The waits that begin in `start`, at time zero. The choices lie in the ranges that the flow's constraints give.
    pub fn new(grid: Grid, known: &'a mut Exponentials, flow: &Update, start: &[Fact]) -> Self {
        let width = flow.values.len();
        let enclosed = |[low, high]: [Option<Number>; 2]| {
            [low.map(|low| grid.enclose(&low).low), high.map(|high| grid.enclose(&high).high)]
        };
        let mut middles = Vec::new();
        let mut choices = Vec::new();
        for [low, high] in ranges(&flow.constraints, width + flow.choices.len()).drain(width..) {
            let ends = low.zip(high).map(|(low, high)| (low / BigInt::from(2), high / BigInt::from(2)));
            let radius = ends.as_ref().map(|(low, high)| (high - low).abs());
            middles.push(ends.map_or(Number::zero(), |(low, high)| low + high));
            choices.push(enclosed([radius.as_ref().map(|radius| -radius), radius]));
        }
        let rows: Vec<_> = flow.values.iter().map(|rate| rate.times(&flow.choosing(&middles))).collect();
        let exponential = known.entry(rows).or_insert_with_key(|rows| Exponential::new(grid, rows));
        let gains = flow.values.iter().map(|rate| grid.row(rate, width + choices.len()).split_off(width));
        let gains = gains.collect();
        let row = |fact: &Fact| grid.row(&fact.polynomial.affine().unwrap_or_else(Vector::zero), width);
        let rows = start.iter().map(row).collect();
        let mut start: Bounds = ranges(start, width).into_iter().map(enclosed).collect();
        start[0] = enclosed([Some(Number::one()), Some(Number::one())]);
        let ends = [0, 1].map(|_| grid.matrix(&Vector::units(width), width));
        let time = Number::zero();
        Self { grid, exponential, gains, choices, start, rows, time, ends, bend: vec![], inputs: vec![] }
    }

    /// Takes the step up to `time`, which must be later than the last.
    pub fn advance(&mut self, time: &Number) -> Result {
        let grid = self.grid;
        let length = time - &self.time;
        require(length.is_positive(), "times are out of order")?;
        self.ends = [self.ends[1].clone(), self.exponential.at(time)?.end.clone()];
        self.time = time.clone();
        let sag = grid.up_to(&(-&length * &length / BigInt::from(8)));
        let sag = grid.scaled(&sag, &self.exponential.at(&length)?.sweep);
        let matrix = &self.exponential.matrix;
        let curvature = grid.product(matrix, &grid.product(matrix, &self.ends[0]));
        self.bend = grid.image(&sag, &grid.image(&curvature, &self.start));
        let error = grid.product(&sag, &grid.product(&curvature, &self.gains));
        for end in self.ends.iter().filter(|_| !self.choices.is_empty()) {
            let term = entrywise(&grid.product(end, &self.gains), &error, Interval::plus);
            self.inputs.push(grid.scaled(&grid.enclose(&(&length / BigInt::from(2))), &term));
        }
        Ok(())
    }

    /// Shrinks the current step to its last moment, at which the waits satisfy the affine facts of `domain`. Each
    /// of those gives one more row about the start.
    pub fn arrive(&mut self, domain: &[Fact]) -> Result {
        self.ends[0] = self.ends[1].clone();
        self.bend.clear();
        for fact in domain {
            let form = self.grid.row(&fact.form()?, self.start.len());
            let mut row = self.grid.times(&form, &self.ends[1]);
            match self.input_effect(&form.iter().map(Interval::negated).collect::<Vec<_>>()) {
                Some(least) => row[0].high -= least,
                None => row.fill(Interval::default()),
            }
            self.rows.push(row);
        }
        Ok(())
    }

    /// A lower bound on what the choices add to a form, at any time so far.
    fn input_effect(&self, form: &[Interval]) -> Option<BigInt> {
        self.inputs.iter().map(|term| self.grid.least(&self.grid.times(form, term), &self.choices)).sum()
    }

    /// A lower bound on a form of the state in the current step. Each end has weights for the rows.
    pub fn least(&self, form: &Vector, weights: [&str; 2]) -> Result<Option<BigInt>> {
        let grid = self.grid;
        require(form.len() <= self.start.len(), "a sum leaves a choice over")?;
        let form = grid.row(form, self.start.len());
        let at_end = |end: usize| {
            let mut row = grid.times(&form, &self.ends[end]);
            for (zero, index, weight) in json::terms(weights[end], self.rows.len())? {
                require(zero == 0 && !weight.is_negative(), "a weight is negative, or on a product")?;
                let weight = grid.enclose(&-weight);
                for (sum, entry) in row.iter_mut().zip(&self.rows[index]) {
                    *sum = sum.plus(&grid.dot([(&weight, entry)]));
                }
            }
            Ok(grid.least(&row, &self.start))
        };
        // `None` compares as the least, as an infinite bound should.
        let terms = [at_end(0)?.min(at_end(1)?), grid.least(&form, &self.bend), self.input_effect(&form)];
        Ok(terms.into_iter().sum())
    }
}
