//! Enclosures of `exp(Mt)`: a Taylor series for a short time, and products of those for a longer one.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use crate::interval::{Grid, Interval, Matrix, entrywise};
use crate::vector::{Number, Vector};
use crate::{Result, require};

/// The most binary digits before the point that `‖M‖·t`, and an entry of `exp(Mt)`, may have.
const MAX_TIME_BITS: u64 = 200;
const MAX_ENTRY_BITS: u64 = 10_000;

pub struct Transition {
    /// This contains `exp(Mt)`.
    pub end: Matrix,
    /// This contains `exp(Ms)` for every `s` from zero to `t`.
    pub sweep: Matrix,
}

pub struct Exponential {
    grid: Grid,
    /// This contains `M`.
    pub matrix: Matrix,
    /// The greatest sum of the magnitudes in a row of `M`.
    norm: Number,
    known: BTreeMap<Number, Rc<Transition>>,
}

impl Exponential {
    /// `rows` are those of the square matrix `M`.
    pub fn new(grid: Grid, rows: &[Vector]) -> Self {
        let norm = rows
            .iter()
            .map(|row| (0..row.len()).map(|j| row.at(j).abs()).sum())
            .fold(Number::zero(), Ord::max);
        Self { grid, matrix: grid.matrix(rows, rows.len()), norm, known: BTreeMap::new() }
    }

    /// The enclosures for a time, which is refused if it is negative.
    pub fn at(&mut self, time: &Number) -> Result<Rc<Transition>> {
        if let Some(known) = self.known.get(time) {
            return Ok(known.clone());
        }
        let reach = &self.norm * time;
        require(!time.is_negative(), "times are out of order")?;
        require(reach.to_integer().bits() <= MAX_TIME_BITS, "a time is too long")?;
        let transition =
            if reach <= Number::new(1.into(), 2.into()) { self.series(time) } else { self.product(time)? };
        Ok(self.known.entry(time.clone()).or_insert(transition.into()).clone())
    }

    /// Divides a positive time at the greatest power of two below it.
    fn product(&mut self, time: &Number) -> Result<Transition> {
        let two = Number::from_integer(2.into());
        let mut power = two.pow(time.numer().bits() as i32 - time.denom().bits() as i32);
        while power >= *time {
            power /= &two;
        }
        let first = self.at(&power)?;
        let second = self.at(&(time - power))?;
        let end = self.grid.product(&first.end, &second.end);
        let is_small = |entry: &Interval| (entry.magnitude() >> self.grid.0).bits() <= MAX_ENTRY_BITS;
        require(end.iter().flatten().all(is_small), "a flow grows too much")?;
        let sweep = entrywise(&first.sweep, &self.grid.product(&first.end, &second.sweep), Interval::hull);
        Ok(Transition { end, sweep })
    }

    /// For `‖M‖·t ≤ 1/2`, the terms after the `k`th add up to at most `1/(2ᵏ·k!)` in each entry. They are zero in
    /// an entry that is zero in as many terms as `M` has rows, by the Cayley–Hamilton theorem.
    fn series(&self, time: &Number) -> Transition {
        let grid = self.grid;
        let size = self.matrix.len();
        let identity = grid.matrix(&(0..size).map(Vector::unit).collect::<Vec<_>>(), size);
        let mut term = identity.clone();
        let mut sum = vec![vec![Interval::default(); size]; size];
        let mut sweep = sum.clone();
        let mut divisor = BigInt::one();
        let mut k = 0;
        while k < size || divisor.bits() <= grid.0 as u64 {
            k += 1;
            divisor *= 2 * k;
            term = grid.scaled(&grid.enclose(&(time / BigInt::from(k))), &grid.product(&self.matrix, &term));
            sum = entrywise(&sum, &term, Interval::plus);
            sweep = entrywise(&sweep, &term, |sum, term| sum.plus(&term.hull(&Interval::default())));
        }
        let last_place = Interval { low: -BigInt::one(), high: BigInt::one() };
        let start =
            entrywise(
                &identity,
                &sweep,
                |it, moved| if moved.is_zero() { it.clone() } else { it.plus(&last_place) },
            );
        Transition {
            end: entrywise(&start, &sum, Interval::plus),
            sweep: entrywise(&start, &sweep, Interval::plus),
        }
    }
}
