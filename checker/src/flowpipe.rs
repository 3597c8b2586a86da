//! Lower bounds on affine forms of the state, within one time step of the waits from a set.
//!
//! Write the flow as `z′ = Mz + Bu`, where `u` is the choices' departure from the middle of their ranges. Then
//! `z(t) = exp(Mt)·z(0) + ∫ exp(Ms)·B·u(t − s) ds`. In a step of length `δ`, the first term is a point of the
//! chord between its two ends, less `[0, δ²/8]` times a second derivative. The same holds for `exp(Ms)·B`.

use std::collections::HashMap;

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use crate::exponential::Exponential;
use crate::interval::{Bounds, Grid, Interval, Matrix, entrywise};
use crate::json::terms;
use crate::model::Update;
use crate::polynomial::Fact;
use crate::vector::{Number, Vector};
use crate::{Result, require};

/// The exponential of each matrix `M` so far.
pub type Exponentials = HashMap<Vec<Vector>, Exponential>;

/// For each coordinate, the best lower and upper bound that a fact about it alone gives.
fn ranges(facts: &[Fact], width: usize) -> Vec<[Option<Number>; 2]> {
    let mut ranges = vec![[None, None]; width];
    for form in facts.iter().filter_map(|fact| fact.polynomial.affine()) {
        if let [i] = (1..form.len()).filter(|&i| !form.at(i).is_zero()).collect::<Vec<_>>()[..] {
            let bound = -form.at(0) / form.at(i);
            let (side, best): (_, fn(_, _) -> _) =
                if form.at(i).is_positive() { (0, Ord::max) } else { (1, Ord::min) };
            ranges[i][side] = Some(ranges[i][side].take().into_iter().fold(bound, best));
        }
    }
    ranges
}

fn enclosed(grid: Grid, [low, high]: &[Option<Number>; 2]) -> [Option<BigInt>; 2] {
    [low.as_ref().map(|low| grid.enclose(low).low), high.as_ref().map(|high| grid.enclose(high).high)]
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
    /// The waits that begin in `start`, at time zero. `allowed` are facts that the flow's choices satisfy.
    pub fn new(
        grid: Grid,
        known: &'a mut Exponentials,
        flow: &Update,
        allowed: &[Fact],
        start: &[Fact],
    ) -> Self {
        let width = flow.values.len();
        let mut middles = Vec::new();
        let mut choices = Vec::new();
        for range in &ranges(allowed, width + flow.choices.len())[width..] {
            let (middle, radius) = match range {
                [Some(low), Some(high)] => {
                    ((low + high) / BigInt::from(2), Some((high - low).abs() / BigInt::from(2)))
                }
                _ => (Number::zero(), None),
            };
            middles.push(middle);
            choices.push(enclosed(grid, &[radius.as_ref().map(|radius| -radius), radius]));
        }
        let rows: Vec<_> = flow.values.iter().map(|rate| rate.times(&flow.choosing(&middles))).collect();
        let exponential = known.entry(rows).or_insert_with_key(|rows| Exponential::new(grid, rows));
        let gains =
            flow.values.iter().map(|rate| grid.row(rate, width + choices.len()).split_off(width)).collect();
        let mut bounds = ranges(start, width);
        bounds[0] = [1, 1].map(|one| Some(Number::from_integer(one.into())));
        let row = |fact: &Fact| grid.row(&fact.polynomial.affine().unwrap_or_else(Vector::zero), width);
        let identity = grid.matrix(&flow.choosing(&[]), width);
        Self {
            grid,
            exponential,
            gains,
            choices,
            start: bounds.iter().map(|range| enclosed(grid, range)).collect(),
            rows: start.iter().map(row).collect(),
            time: Number::zero(),
            ends: [identity.clone(), identity],
            bend: Vec::new(),
            inputs: Vec::new(),
        }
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
                Some(least) => row[0] = row[0].plus(&Interval { low: -&least, high: -least }),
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
            for (zero, index, weight) in terms(weights[end], self.rows.len())? {
                require(zero == 0 && !weight.is_negative(), "a weight is negative, or on a product")?;
                let weight = grid.enclose(&-weight);
                row = row
                    .iter()
                    .zip(&self.rows[index])
                    .map(|(sum, it)| sum.plus(&grid.dot([(&weight, it)])))
                    .collect();
            }
            Ok(grid.least(&row, &self.start))
        };
        // `None` compares as the least, as an infinite bound should.
        Ok([at_end(0)?.min(at_end(1)?), grid.least(&form, &self.bend), self.input_effect(&form)]
            .into_iter()
            .sum())
    }
}
