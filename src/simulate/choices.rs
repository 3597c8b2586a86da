//! The values that the choices of a flow or a reset may take.

use super::points::points;
use crate::linear::{Constraint, Relation};
use crate::number::Rational;

/// A flow or a reset is tried with this many corners of its choices, and with their mean.
const CORNERS: usize = 6;
/// An unbounded choice is sampled within this distance of zero.
const SAMPLED_RANGE: i64 = 1_000;
/// The distance of the further samples of a reset, which no gradient changes.
const FAR_RANGE: i64 = 1_000_000_000_000_000;
/// A float is taken for a fraction only if the denominator is at most this.
const MAX_DENOMINATOR: i64 = 100_000;

/// A short fraction within `tolerance` of a float, or else the float's own value. The sum of many such numbers
/// is still short, which would not be so with arbitrary denominators.
pub fn exact(value: f64, tolerance: f64) -> Rational {
    let is_short =
        |near: &Rational| near.to_words().is_some_and(|(_, denominator)| denominator <= MAX_DENOMINATOR);
    Rational::near(value, tolerance)
        .filter(is_short)
        .or_else(|| Rational::from_f64(value))
        .unwrap_or_default()
}

/// What the constraints that mention only choices allow.
#[derive(Debug)]
pub struct Choices {
    /// Some allowed values: the middle, then corners. There are none if no values are allowed.
    pub samples: Vec<Vec<Rational>>,
    /// The lowest and the highest value of each choice, where it has one.
    ends: Vec<[Option<Rational>; 2]>,
    /// The constraints that those ends do not imply.
    others: Vec<Constraint>,
}

impl Choices {
    /// There are `count` choices, whose coordinates in `rows` follow those of the `n` variables.
    pub fn new(count: usize, rows: &[Constraint], n: usize) -> Self {
        if count == 0 {
            return Self { samples: vec![Vec::new()], ends: Vec::new(), others: Vec::new() };
        }
        let mut others = own_rows(rows, n);
        let samples = points(count, &others, &SAMPLED_RANGE.into(), CORNERS);
        let mut ends = ends(&others, count);
        others.retain(|row| row.normal.terms().len() > 1 || row.relation == Relation::Lt);
        for i in others.iter().filter(|row| row.normal.terms().len() > 1).flat_map(|row| row.normal.support())
        {
            let values = || samples.iter().map(|sample| &sample[i]);
            let [low, high] = &mut ends[i];
            *low = low.take().or_else(|| values().min().cloned());
            *high = high.take().or_else(|| values().max().cloned());
        }
        Self { samples, ends, others }
    }

    /// The samples, and then the corners far out, if a choice is unbounded.
    pub fn with_far_samples(mut self, rows: &[Constraint], n: usize) -> Vec<Vec<Rational>> {
        if self.ends.iter().flatten().any(Option::is_none) {
            let far = points(self.ends.len(), &own_rows(rows, n), &FAR_RANGE.into(), CORNERS);
            let new: Vec<_> =
                far.into_iter().skip(1).filter(|corner| !self.samples.contains(corner)).collect();
            self.samples.extend(new);
        }
        self.samples
    }

    /// The lowest and the highest value of a choice, which may be infinite.
    pub fn range(&self, choice: usize) -> (f64, f64) {
        let [low, high] = self.ends[choice].each_ref().map(|end| end.as_ref().map(Rational::to_f64));
        (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
    }

    /// Allowed values near some floats. Each is kept within its range, and then all are drawn towards the
    /// middle as far as the other constraints demand. There must be samples.
    pub fn near(&self, values: impl Iterator<Item = f64>) -> Vec<Rational> {
        let within = |(choice, value): (usize, f64)| {
            let (least, most) = self.range(choice);
            let width = Some(most - least).filter(|width| width.is_finite()).unwrap_or(value.abs());
            let tolerance = 1e-10 * width;
            match &self.ends[choice] {
                [Some(low), _] if value <= least + tolerance => low.clone(),
                [_, Some(high)] if value >= most - tolerance => high.clone(),
                _ => exact(value, 1e-4 * tolerance),
            }
        };
        let point: Vec<_> = values.enumerate().map(within).collect();
        let middle = &self.samples[0];
        let share = |row: &Constraint| {
            let from = row.normal.evaluate(middle);
            let share = (&row.bound - &from) / (row.normal.evaluate(&point) - from);
            if row.relation == Relation::Lt {
                share * (Rational::ONE - Rational::power_of_two(-24))
            } else {
                share
            }
        };
        match self.others.iter().filter(|row| !row.holds_at(&point)).map(share).min() {
            Some(share) => middle.iter().zip(&point).map(|(from, to)| from + (to - from) * &share).collect(),
            None => point,
        }
    }
}

/// The rows that mention none of the `n` variables, over the choices.
fn own_rows(rows: &[Constraint], n: usize) -> Vec<Constraint> {
    rows.iter().filter(|row| row.normal.support().all(|i| i >= n)).map(|row| row.rename(|i| i - n)).collect()
}

/// The lowest and the highest value of each coordinate, as far as the rows on single coordinates give them.
pub fn ends(rows: &[Constraint], dimension: usize) -> Vec<[Option<Rational>; 2]> {
    let mut ends = vec![[None::<Rational>, None]; dimension];
    for side in rows.iter().flat_map(Constraint::inequalities) {
        let [(i, factor)] = side.normal.terms() else { continue };
        let edge = &side.bound / factor;
        let end = &mut ends[*i][usize::from(factor.is_positive())];
        if end.as_ref().is_none_or(|old| (edge < *old) == factor.is_positive()) {
            *end = Some(edge);
        }
    }
    ends
}
