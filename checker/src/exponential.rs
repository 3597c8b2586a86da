//! Enclosures of `exp(Mt)`: a Taylor series for a short time, and products of those for a longer one.

use std::collections::HashMap;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{One, Signed};

use crate::interval::{Grid, Interval, Matrix, entrywise};
use crate::{Number, Result, Vector, is_below, require};

/// The most binary digits before the point that `‖M‖·t`, and an entry of `exp(Mt)`, may have.
const MAX_TIME_BITS: u64 = 200;
const MAX_ENTRY_BITS: u64 = 10_000;

pub struct Transition {
    /// This contains `exp(Mt)`.
    pub end: Matrix,
    /// This contains `exp(Ms)` for every `s` from zero to `t`.
    pub sweep: Matrix,
}

/// The exponential of each matrix `M` so far.
pub type Exponentials = HashMap<Vec<Vector>, Exponential>;

pub struct Exponential {
    grid: Grid,
    /// This contains `M`.
    pub matrix: Matrix,
    /// The greatest sum of the magnitudes in a row of `matrix`.
    norm: Number,
    known: HashMap<(BigInt, BigInt), Rc<Transition>>,
}

impl Exponential {
    /// `rows` are those of the square matrix `M`.
    pub fn new(grid: Grid, rows: &[Vector]) -> Self {
        let matrix = grid.matrix(rows, rows.len());
        let size = |row: &Vec<Interval>| row.iter().map(|entry| entry.low.abs().max(entry.high.abs())).sum();
        let norm = Number::new(matrix.iter().map(size).max().unwrap_or_default(), BigInt::one() << grid.0);
        Self { grid, matrix, norm, known: HashMap::new() }
    }

    /// The enclosures for a time, which is refused if it is negative.
    pub fn at(&mut self, time: &Number) -> Result<Rc<Transition>> {
        let key = time.reduced().into_raw();
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let reach = &self.norm * time;
        require(!time.is_negative(), "times are out of order")?;
        require(reach.to_integer().bits() <= MAX_TIME_BITS, "a time is too long")?;
        let is_short = !is_below(&Number::new(1.into(), 2.into()), &reach);
        let transition = if is_short { self.series(time) } else { self.product(time)? };
        Ok(self.known.entry(key).or_insert(transition.into()).clone())
    }

    /// Divides a positive time at the greatest power of two below it.
    fn product(&mut self, time: &Number) -> Result<Transition> {
        let two = Number::from_integer(2.into());
        let mut power = two.pow(time.numer().bits() as i32 - time.denom().bits() as i32);
        while !is_below(&power, time) {
            power /= &two;
        }
        let first = self.at(&power)?;
        let second = self.at(&(time - power))?;
        let end = self.grid.product(&first.end, &second.end);
        let most = self.grid.0 as u64 + MAX_ENTRY_BITS;
        let is_small = |entry: &Interval| entry.low.bits().max(entry.high.bits()) <= most;
        require(end.iter().flatten().all(is_small), "a flow grows too much")?;
        let sweep = entrywise(&first.sweep, &self.grid.product(&first.end, &second.sweep), Interval::hull);
        Ok(Transition { end, sweep })
    }

    /// For `‖M‖·t ≤ 1/2`, the terms after the `k`th add up to at most `1/(2ᵏ·k!)` in each entry. They are zero in
    /// an entry that is zero in as many terms as `M` has rows, by the Cayley–Hamilton theorem.
    fn series(&self, time: &Number) -> Transition {
        let grid = self.grid;
        let size = self.matrix.len();
        let identity = grid.matrix(&Vector::units(size), size);
        let mut term = identity.clone();
        let mut sum = vec![vec![Interval::default(); size]; size];
        let mut sweep = sum.clone();
        let mut divisor = BigInt::one();
        let mut k = 0;
        while (k < size || divisor.bits() <= grid.0 as u64) && !term.iter().flatten().all(Interval::is_zero) {
            k += 1;
            divisor *= 2 * k;
            term = grid.scaled(&grid.enclose(&(time / BigInt::from(k))), &grid.product(&self.matrix, &term));
            sum = entrywise(&sum, &term, Interval::plus);
            sweep = entrywise(&sweep, &term, |sum, term| sum.plus(&term.hull(&Interval::default())));
        }
        let last_place = Interval { low: -BigInt::one(), high: BigInt::one() };
        let rest = |moved: &Interval| if moved.is_zero() { moved.clone() } else { last_place.clone() };
        let start = entrywise(&identity, &sweep, |first, moved| first.plus(&rest(moved)));
        let [end, sweep] = [sum, sweep].map(|terms| entrywise(&start, &terms, Interval::plus));
        Transition { end, sweep }
    }
}
