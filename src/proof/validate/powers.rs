//! High powers of a matrix in ball arithmetic, by repeated squaring. They serve for long waits and for
//! repeated steps.

use super::refusal::Refusal;
use crate::limits::{Budget, check_entries};
use crate::number::{Ball, Rational};

/// An exponent may have this many binary digits.
const MAX_DOUBLINGS: usize = 256;
/// Numbers may grow this many bits beyond the precision.
const MAX_GROWTH: u64 = 20_000;

pub struct Powers {
    bits: u64,
    /// The matrices `A^(2ᵏ)` for `k = 0, 1, …`, by rows, as far as they have been needed.
    squares: Vec<Vec<Vec<Ball>>>,
}

impl Powers {
    /// The powers of no matrix yet. Only the exponent zero may be asked for.
    pub fn none(bits: u64) -> Self {
        Self { bits, squares: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.squares.is_empty()
    }

    /// The powers of a linear map on vectors of this size, given its `image` of each unit vector.
    pub fn of(
        size: usize,
        bits: u64,
        budget: &Budget,
        mut image: impl FnMut(Vec<Ball>) -> Result<Vec<Ball>, Refusal>,
    ) -> Result<Self, Refusal> {
        check_entries(size * size)?;
        let mut powers = Self::none(bits);
        let mut rows = vec![Vec::new(); size];
        for j in 0..size {
            budget.poll()?;
            let mut unit = vec![Ball::default(); size];
            unit[j] = Ball::new(&Rational::ONE, bits);
            rows.iter_mut().zip(powers.within_limits(image(unit)?)?).for_each(|(row, entry)| row.push(entry));
        }
        powers.squares.push(rows);
        Ok(powers)
    }

    /// Encloses `A^exponent·state`, for a whole exponent that is not negative.
    pub fn apply(
        &mut self,
        mut state: Vec<Ball>,
        mut exponent: Rational,
        budget: &Budget,
    ) -> Result<Vec<Ball>, Refusal> {
        let half = Rational::new(1, 2);
        for level in 0.. {
            budget.poll()?;
            if exponent.is_zero() {
                break;
            }
            if level == self.squares.len() {
                self.add_square(budget)?;
            }
            let halved = (&exponent * &half).floor();
            if &halved + &halved != exponent {
                state = self.squares[level]
                    .iter()
                    .map(|row| Ball::dot(row.iter().zip(&state), self.bits))
                    .collect();
            }
            exponent = halved;
        }
        self.within_limits(state)
    }

    /// The matrix `A^(2^level)`. There must be a matrix.
    pub fn square(&mut self, level: usize, budget: &Budget) -> Result<&[Vec<Ball>], Refusal> {
        while self.squares.len() <= level {
            self.add_square(budget)?;
        }
        Ok(&self.squares[level])
    }

    /// Passes the entries on, unless they or the exponent have grown beyond the limits.
    fn within_limits(&self, entries: Vec<Ball>) -> Result<Vec<Ball>, Refusal> {
        let is_too_large = entries.iter().any(|entry| entry.sizes().0 > self.bits + MAX_GROWTH);
        if is_too_large || self.squares.len() > MAX_DOUBLINGS {
            Err(Refusal::Imprecise("a state is too large to enclose"))
        } else {
            Ok(entries)
        }
    }

    fn add_square(&mut self, budget: &Budget) -> Result<(), Refusal> {
        let last = &self.squares[self.squares.len() - 1];
        let row = |row: &Vec<Ball>| {
            budget.poll()?;
            let entry = |j: usize| Ball::dot(row.iter().zip(last.iter().map(|other| &other[j])), self.bits);
            self.within_limits((0..last.len()).map(entry).collect())
        };
        self.squares.push(last.iter().map(row).collect::<Result<_, _>>()?);
        Ok(())
    }
}
