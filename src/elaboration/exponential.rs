//! Enclosures of `exp(Mt)` in balls, by the formulas of the stand-alone checker.
//!
//! A certificate asks that checker for more binary places than are used here, and its intervals are no wider than
//! balls. So its enclosures lie within these, and it confirms each sign that these show.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::limits::{Budget, Cache};
use crate::linear::{Affine, Linear, homogeneous};
use crate::model::Units;
use crate::number::{Ball, Rational};

/// How many more binary places the checker is asked for.
pub const SPARE_PLACES: u64 = 64;
/// The binary places of a flowpipe in the stated units, and the most with which doubles can hold the last place.
const FLOWPIPE_BITS: [u64; 2] = [128, 768];
/// The checker refuses a time with a longer `‖M‖·t`, and an exponential with a longer entry.
const MAX_TIME_BITS: i64 = 199;
const MAX_ENTRY_BITS: u64 = 9_000;

pub type Balls = Vec<Vec<Ball>>;

pub fn apply(matrix: &Balls, column: &[Ball], bits: u64) -> Vec<Ball> {
    matrix.iter().map(|row| Ball::dot(row.iter().zip(column), bits)).collect()
}

/// The first entries of a form in homogeneous coordinates.
pub fn row(form: &Affine, width: usize, bits: u64) -> Vec<Ball> {
    let form = homogeneous(form);
    (0..width).map(|i| Ball::new(&form.coefficient(i), bits)).collect()
}

/// The greatest power of two below a positive number.
pub fn power_below(value: &Rational) -> Rational {
    let mut power =
        Rational::power_of_two(value.to_f64().clamp(f64::MIN_POSITIVE, f64::MAX).log2() as i64 + 2);
    while power >= *value {
        power *= Rational::new(1, 2);
    }
    power
}

pub struct Transition {
    /// This contains `exp(Mt)`.
    pub end: Balls,
    /// This contains `exp(Ms)` for every `s` from zero to `t`.
    pub sweep: Balls,
}

pub struct Exponential {
    pub bits: u64,
    /// This contains `M`, over `z = (1, x)`.
    pub matrix: Balls,
    norm: Rational,
    known: Mutex<BTreeMap<Rational, Arc<Transition>>>,
}

/// The exponential of each flow so far, at one precision.
pub struct Exponentials {
    pub bits: u64,
    known: Cache<Vec<Affine>, Arc<Exponential>>,
}

impl Exponentials {
    pub fn new(bits: u64) -> Self {
        Self { bits, known: Cache::default() }
    }

    /// With enough places for a flowpipe whose numbers are near one in these units. A curvature has the ratio of
    /// two units, over the square of the unit of time.
    pub fn for_units(units: &Units) -> Self {
        let decades = units.variables.iter().chain([&units.time]).map(|unit| unit.exponent().unsigned_abs());
        Self::new((FLOWPIPE_BITS[0] + 14 * u64::from(decades.max().unwrap_or(0))).min(FLOWPIPE_BITS[1]))
    }

    /// For the flow with these derivatives of its variables.
    pub fn of(&self, rates: &Vec<Affine>) -> Arc<Exponential> {
        self.known.get_or_build(rates, || {
            // The checker takes the norm after it has rounded the entries outward.
            let last = Rational::power_of_two(-(self.bits as i64));
            let rounded = |(_, entry): &(usize, Rational)| (entry.abs() / &last).ceil() * &last;
            let size = |rate: &Affine| homogeneous(rate).terms().iter().map(rounded).sum();
            let rows = [Affine::default()].into_iter().chain(rates.iter().cloned());
            Arc::new(Exponential {
                bits: self.bits,
                matrix: rows.map(|rate| row(&rate, rates.len() + 1, self.bits)).collect(),
                norm: rates.iter().map(size).max().unwrap_or_default(),
                known: Mutex::default(),
            })
        })
    }
}

impl Exponential {
    /// `None` if the time is past the checker's limits, or the budget has ended.
    pub fn at(&self, time: &Rational) -> Option<Arc<Transition>> {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(transition) = known().get(time) {
            return Some(transition.clone());
        }
        let reach = &self.norm * time;
        let transition = match reach <= Rational::new(1, 2) {
            _ if reach > Rational::power_of_two(MAX_TIME_BITS) || Budget::has_stopped_this_thread() => None,
            true => self.series(time),
            false => self.divided(time),
        }?;
        Some(known().entry(time.clone()).or_insert(transition.into()).clone())
    }

    fn divided(&self, time: &Rational) -> Option<Transition> {
        let power = power_below(time);
        let first = self.at(&power)?;
        let second = self.at(&(time - power))?;
        let mut sweep = Ball::product(&first.end, &second.sweep, self.bits);
        sweep
            .iter_mut()
            .flatten()
            .zip(first.sweep.iter().flatten())
            .for_each(|(late, early)| *late = late.hull(early));
        let end = Ball::product(&first.end, &second.end, self.bits);
        end.iter()
            .flatten()
            .all(|it| it.sizes().0 <= self.bits + MAX_ENTRY_BITS)
            .then_some(Transition { end, sweep })
    }

    fn series(&self, time: &Rational) -> Option<Transition> {
        let size = self.matrix.len();
        let unit = |i: usize| i.checked_sub(1).map_or(Rational::ONE.into(), |i| Linear::unit(i).into());
        let identity: Balls = (0..size).map(|i| row(&unit(i), size, self.bits)).collect();
        let length = Ball::new(time, self.bits);
        let mut term = identity.clone();
        let mut end = identity.clone();
        let mut moved = vec![vec![Ball::default(); size]; size];
        let mut known_bits = 0.0;
        let mut k = 0;
        while (k < size || known_bits <= self.bits as f64 + 1.0) && !term.iter().flatten().all(Ball::is_zero)
        {
            (!Budget::has_stopped_this_thread()).then_some(())?;
            k += 1;
            known_bits += (2.0 * k as f64).log2();
            term = Ball::product(&self.matrix, &term, self.bits);
            let sums = end.iter_mut().flatten().zip(moved.iter_mut().flatten());
            for (entry, (end, moved)) in term.iter_mut().flatten().zip(sums) {
                *entry = Ball::dot([(&*entry, &length)], self.bits).over(k as u64);
                end.add(entry);
                moved.add(&entry.hull(&Ball::default()));
            }
        }
        // Each term that is not exactly zero has been widened by more than the rest of the series.
        moved.iter_mut().flatten().zip(identity.iter().flatten()).for_each(|(moved, one)| moved.add(one));
        Some(Transition { end, sweep: moved })
    }
}
