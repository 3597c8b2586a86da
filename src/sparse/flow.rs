//! The part of a flow that some variables depend on, as `y′ = M·y` with a bound on `‖exp(M·t)‖`.
//!
//! The *coordinates* of a flow are its variables, its choices and the number one, of which only the variables move. The
//! vector `y` has an entry for each coordinate that is tracked, in a unit that is a power of two.

use super::growth::Growth;
use super::stencil::Rows;
use super::{growth, norms};
use crate::flowpipe::EnclosureError;
use crate::limits::{Budget, work};
use crate::model::Update;
use crate::number::Rational;
use crate::number::matrix::HUGE;

/// The most coordinates for which the dense exponential is tried.
const MAX_SQUARED: usize = 320;
/// A bound on the growth that is below this leaves the errors negligible, so no better one is looked for.
const SMALL_GROWTH: f64 = 1e6;
/// No unit is further from one than this many doublings.
const MAX_LEVEL: i32 = 120;
/// The entries of a matrix and of a vector are within this factor of one, so that no unit makes them underflow.
const RANGE: f64 = 1e60;

#[derive(Debug)]
pub struct SparseFlow {
    /// The coordinate of each entry of `y`, in increasing order.
    pub tracked: Vec<usize>,
    /// For each entry of `y`, the value of its coordinate that one stands for.
    pub units: Vec<f64>,
    /// `M`. Its true entries are within a rounding of these.
    pub rows: Rows,
    pub growth: Growth,
}

/// The nearest double, unless it is so large or so small that a bound on a relative error might not hold.
pub(super) fn float(value: &Rational) -> Result<f64, EnclosureError> {
    let float = Some(value.to_f64()).filter(|it| value.is_zero() || (1.0 / RANGE..RANGE).contains(&it.abs()));
    float.ok_or(EnclosureError::OutOfRange)
}

/// Multiplies the entry in the row `i` and the column `j` by `factor(i, j)`.
fn scaled(rows: &Rows, factor: impl Fn(usize, usize) -> f64) -> Rows {
    let row =
        |(i, row): (usize, &Vec<(usize, f64)>)| row.iter().map(|&(j, it)| (j, it * factor(i, j))).collect();
    rows.iter().enumerate().map(row).collect()
}

impl SparseFlow {
    /// Tracks the `wanted` coordinates, and all that they depend on. The `span` must be positive, and the flow affine.
    pub fn new(
        flow: &Update,
        wanted: impl IntoIterator<Item = usize>,
        span: f64,
        budget: &Budget,
    ) -> Result<Self, EnclosureError> {
        let one = flow.values().len() + flow.choices.len();
        let terms = |i: usize| {
            flow.value(i).into_iter().flat_map(move |rate| {
                let constant = Some((one, &rate.constant)).filter(|(_, it)| !it.is_zero());
                rate.linear.terms().iter().map(|(j, c)| (*j, c)).chain(constant)
            })
        };
        let mut is_tracked = vec![false; one + 1];
        let mut open = Vec::from_iter(wanted);
        while let Some(i) = open.pop() {
            if !std::mem::replace(&mut is_tracked[i], true) {
                open.extend(terms(i).map(|(j, _)| j).filter(|&j| !is_tracked[j]));
            }
        }
        let tracked: Vec<_> = (0..=one).filter(|&i| is_tracked[i]).collect();
        let entry = |(j, c)| Ok((tracked.partition_point(|&other| other < j), float(c)?));
        let rows = tracked
            .iter()
            .map(|&i| terms(i).map(entry).collect())
            .collect::<Result<Rows, EnclosureError>>()?;
        work::charge(200 * rows.iter().map(Vec::len).sum::<usize>());

        let attempt = |levels: Vec<i32>, bound: &dyn Fn(&Rows, &[f64]) -> Option<Growth>| {
            let unit =
                |level: i32| Rational::power_of_two(level.clamp(-MAX_LEVEL, MAX_LEVEL).into()).to_f64();
            let units: Vec<_> = levels.into_iter().map(unit).collect();
            let rows = scaled(&rows, |i, j| units[j] / units[i]);
            let is_in_range = rows.iter().flatten().all(|(_, entry)| entry.abs() < HUGE);
            let growth =
                is_in_range.then(|| bound(&rows, &units)).flatten().filter(|growth| growth.whole < HUGE)?;
            Some(Self { tracked: tracked.clone(), units, rows, growth })
        };
        let by_dominance =
            || attempt(norms::stated_units(&rows, span), &|rows, _| growth::by_dominance(rows, span));
        let by_energy = |has_masses| {
            let form = norms::energy(&rows, span, has_masses, budget);
            attempt(norms::units_of(&form), &|rows, units| {
                growth::by_energy(rows, &scaled(&form, |i, j| units[i] * units[j]), span, budget)
            })
        };
        let by_squaring = || {
            let units = (rows.len() <= MAX_SQUARED).then(|| norms::balanced_units(&rows, span))?;
            attempt(units, &|rows, _| growth::by_squaring(rows, span, budget))
        };
        let mut best = None::<Self>;
        for method in
            [&by_dominance as &dyn Fn() -> _, &|| by_energy(true), &|| by_energy(false), &by_squaring]
        {
            if best.as_ref().is_none_or(|best| best.growth.whole > SMALL_GROWTH) {
                best =
                    best.into_iter().chain(method()).min_by(|a, b| a.growth.whole.total_cmp(&b.growth.whole));
            }
            budget.poll()?;
        }
        best.ok_or(EnclosureError::NoNorm)
    }

    /// The entry of `y` that stands for a coordinate, if that is tracked.
    pub fn entry(&self, coordinate: usize) -> Option<usize> {
        self.tracked.binary_search(&coordinate).ok()
    }

    /// The entries of `y` for some values of coordinates, each within a rounding. Those that are not tracked are left out.
    pub fn point<'a>(
        &self,
        values: impl IntoIterator<Item = (usize, &'a Rational)>,
    ) -> Result<Vec<(usize, f64)>, EnclosureError> {
        let tracked = values.into_iter().filter_map(|(i, value)| Some((self.entry(i)?, value)));
        tracked.map(|(at, value)| Ok((at, float(value)? / self.units[at]))).collect()
    }
}
