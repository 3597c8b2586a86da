//! The time steps of a flowpipe as the stand-alone checker bounds them, in intervals of doubles.
//!
//! The formulas are those under "Time steps" in `docs/certificates.md`. Rows are over `z = (1, x)`.

use std::sync::Arc;

use super::exponential::{Balls, Exponential, Exponentials};
use super::text::slack;
use crate::linear::{Affine, Constraint, Linear, homogeneous};
use crate::model::Update;
use crate::number::{Ball, Interval, Rational};

/// The most generators for the effect of one choice, where a linear program has them as variables.
const MAX_GENERATORS: usize = 32;

pub type Row = Vec<Interval>;
type Matrix = Vec<Row>;

/// A product with an exact zero is an exact zero.
pub fn dot<'a>(pairs: impl IntoIterator<Item = (&'a Interval, &'a Interval)>) -> Interval {
    let pairs = pairs.into_iter().filter(|(a, b)| **a != Interval::ZERO && **b != Interval::ZERO);
    pairs.map(|(&a, &b)| a * b).reduce(|sum, term| sum + term).unwrap_or(Interval::ZERO)
}

fn times(row: &[Interval], matrix: &Matrix) -> Row {
    (0..matrix[0].len()).map(|j| dot(row.iter().zip(matrix.iter().map(|row| &row[j])))).collect()
}

fn image(matrix: &Matrix, column: &[Interval]) -> Row {
    matrix.iter().map(|row| dot(row.iter().zip(column))).collect()
}

/// `row + weight·other`.
pub fn add_scaled(row: &mut [Interval], weight: Interval, other: &[Interval]) {
    for (sum, entry) in row.iter_mut().zip(other).filter(|(_, entry)| **entry != Interval::ZERO) {
        *sum = if *sum == Interval::ZERO { weight * *entry } else { *sum + weight * *entry };
    }
}

/// The first entries of a form.
pub fn enclose(form: &Affine, width: usize) -> Row {
    let mut row = vec![Interval::ZERO; width];
    homogeneous(form).terms().iter().filter(|(i, _)| *i < width).for_each(|(i, c)| row[*i] = c.enclosure());
    row
}

/// The best lower and upper bound that a row about one coordinate alone gives, each with that row's index.
pub fn stated_bounds(rows: &[Constraint], coordinate: usize) -> [Option<(Rational, usize)>; 2] {
    let bounds = |is_upper: bool| {
        rows.iter().enumerate().filter_map(move |(index, row)| match row.normal.terms() {
            [(i, c)] if *i == coordinate && c.is_positive() == is_upper => Some((&row.bound / c, index)),
            _ => None,
        })
    };
    [bounds(false).max(), bounds(true).min()]
}

pub fn stated_range(rows: &[Constraint], coordinate: usize) -> Interval {
    let [low, high] = stated_bounds(rows, coordinate);
    let low = low.map_or(f64::NEG_INFINITY, |(low, _)| low.enclosure().lo);
    Interval::new(low, high.map_or(f64::INFINITY, |(high, _)| high.enclosure().hi))
}

/// The derivatives or new values of some variables, with numbers in place of the choices.
pub fn choosing(values: &[Affine], choices: &[Rational]) -> Vec<Affine> {
    let choices: Vec<Affine> = choices.iter().cloned().map(Affine::from).collect();
    values.iter().map(|value| value.substitute(|i| choices.get(i.checked_sub(values.len())?))).collect()
}

#[derive(Clone)]
pub struct Flowpipe {
    exponential: Arc<Exponential>,
    gains: Matrix,
    /// The choices' departures from the middles of their ranges.
    choices: Row,
    /// The box around `z(0)`.
    pub start: Row,
    /// Forms that are not negative at `z(0)`, numbered as in the checker.
    pub rows: Matrix,
    pub time: Rational,
    ends: [Matrix; 2],
    /// `M²·exp(Mt)` at the end of the current step.
    curvature: Matrix,
    bend: Row,
    inputs: Vec<Matrix>,
}

impl Flowpipe {
    /// The waits from `start`, whose first row is `1 > 0`. The flow's choices satisfy `allowed`.
    pub fn new(known: &Exponentials, flow: &Update, allowed: &[Constraint], start: &[Constraint]) -> Self {
        let n = flow.values().len();
        let half = Rational::new(1, 2);
        let range = |choice| match stated_bounds(allowed, n + choice) {
            [Some((low, _)), Some((high, _))] => {
                let radius = ((&high - &low).abs() * &half).enclosure().hi;
                ((low + high) * &half, Interval::new(-radius, radius))
            }
            _ => (Rational::ZERO, Interval::ALL),
        };
        let (middles, choices): (Vec<_>, Row) = (0..flow.choices.len()).map(range).unzip();
        let rates: Vec<_> = flow.values().iter().map(|(_, rate)| rate.clone()).collect();
        let exponential = known.of(&choosing(&rates, &middles));
        let gains = [Affine::default()].into_iter().chain(rates);
        let units = [Rational::ONE.into()].into_iter().chain((0..n).map(|i| Linear::unit(i).into()));
        let identity: Matrix = units.map(|unit| enclose(&unit, n + 1)).collect();
        let matrix = &exponential.matrix;
        Self {
            gains: gains.map(|rate| enclose(&rate, n + 1 + choices.len()).split_off(n + 1)).collect(),
            choices,
            start: [Interval::point(1.0)].into_iter().chain((0..n).map(|i| stated_range(start, i))).collect(),
            rows: start.iter().map(|row| enclose(&slack(row), n + 1)).collect(),
            time: Rational::ZERO,
            ends: [identity.clone(), identity],
            curvature: rounded(&Ball::product(matrix, matrix, known.bits), known.bits),
            bend: Vec::new(),
            inputs: Vec::new(),
            exponential,
        }
    }

    pub fn has_inputs(&self) -> bool {
        !self.choices.is_empty()
    }

    /// The least value that the checker's rounding cannot turn into a negative one, for a sum with these weights.
    pub fn margin(&self, weights: f64) -> f64 {
        let largest = self.start.iter().flat_map(|it| [it.lo, it.hi]).filter(|end| end.is_finite());
        (1.0 + weights)
            * largest.fold(1.0, |most: f64, end| most.max(end.abs()))
            * 0.5f64.powi(self.exponential.bits as i32)
    }

    /// Takes the step up to a later time.
    pub fn advance(&mut self, time: &Rational) -> Option<()> {
        let Exponential { bits, matrix, .. } = &*self.exponential;
        let length = time - &self.time;
        let end = &self.exponential.at(time)?.end;
        self.ends = [std::mem::take(&mut self.ends[1]), rounded(end, *bits)];
        self.time = time.clone();
        let scaled = |factor: Interval, matrix: &Matrix| -> Matrix {
            matrix.iter().map(|row| row.iter().map(|entry| dot([(&factor, entry)])).collect()).collect()
        };
        let sag = Interval::new((&length * &length / Rational::from(-8)).enclosure().lo, 0.0);
        let sag = scaled(sag, &rounded(&self.exponential.at(&length)?.sweep, *bits));
        self.bend = image(&sag, &image(&self.curvature, &self.start));
        if self.has_inputs() {
            let curvature: Matrix = self.curvature.iter().map(|row| times(row, &self.gains)).collect();
            for end in &self.ends {
                let mut term: Matrix = end.iter().map(|row| times(row, &self.gains)).collect();
                for (row, sag) in term.iter_mut().zip(&sag) {
                    add_scaled(row, Interval::point(1.0), &times(sag, &curvature));
                }
                self.inputs.push(scaled((&length * Rational::new(1, 2)).enclosure(), &term));
            }
        }
        self.curvature = rounded(&Ball::product(matrix, &Ball::product(matrix, end, *bits), *bits), *bits);
        Some(())
    }

    /// Shrinks the current step to its last moment, and pulls the rows of the domain back from there.
    pub fn arrive(&mut self, domain: &[Constraint]) {
        self.ends[0] = self.ends[1].clone();
        self.bend.clear();
        for row in domain {
            let form = enclose(&slack(row), self.start.len());
            let mut row = self.pulled(&form, 1);
            match self.error(&form).hi {
                most if most.is_finite() => row[0] = row[0] + Interval::point(most),
                _ => row.fill(Interval::ZERO),
            }
            self.rows.push(row);
        }
    }

    /// A form of the state at one end of the step, as a form of the start.
    pub fn pulled(&self, form: &[Interval], end: usize) -> Row {
        times(form, &self.ends[end])
    }

    /// What the distance from the chord and the choices add to a form in this step.
    pub fn error(&self, form: &[Interval]) -> Interval {
        let inputs = self.inputs.iter().map(|term| dot(times(form, term).iter().zip(&self.choices)));
        inputs.fold(dot(form.iter().zip(&self.bend)), |sum, term| sum + term)
    }

    /// Roughly the same as a zonotope: an interval, and a form's values at some generators. Each generator stands for
    /// one choice that is constant over some steps.
    pub fn generators(&self, form: &[Interval]) -> (Interval, Vec<f64>) {
        let mut rest = dot(form.iter().zip(&self.bend));
        let mut generators = Vec::new();
        for terms in self.inputs.chunks(self.inputs.len().div_ceil(MAX_GENERATORS).max(1)) {
            let mut sum = vec![Interval::ZERO; self.choices.len()];
            terms.iter().for_each(|term| add_scaled(&mut sum, Interval::point(1.0), &times(form, term)));
            for (factor, range) in sum.iter().zip(&self.choices) {
                generators.push(if range.is_bounded() { factor.center() * range.hi } else { 0.0 });
                rest = rest + if range.is_bounded() { Interval::ZERO } else { dot([(factor, range)]) };
            }
        }
        (rest, generators)
    }
}

fn rounded(matrix: &Balls, bits: u64) -> Matrix {
    matrix.iter().map(|row| row.iter().map(|entry| entry.enclosure(bits)).collect()).collect()
}
