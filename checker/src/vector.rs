//! Exact vectors of rationals. A vector `f` also stands for the affine form `f·z`, where `z₀ = 1`.

use num_bigint::BigInt;
use num_traits::{One, Zero};

pub type Number = num_rational::BigRational;

/// `a < b`. The comparison of the crate recurses, and two long numbers could exhaust the stack.
pub fn is_below(a: &Number, b: &Number) -> bool {
    a.numer() * b.denom() < b.numer() * a.denom()
}

/// The entries share one positive denominator, which spares a greatest common divisor for each. Those after the
/// last that is stored are zero, and that one is not.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Vector {
    numerators: Vec<BigInt>,
    denominator: BigInt,
}

impl Vector {
    pub fn zero() -> Self {
        Self { numerators: Vec::new(), denominator: BigInt::one() }
    }

    pub fn unit(index: usize) -> Self {
        Self { numerators: (0..=index).map(|i| u8::from(i == index).into()).collect(), ..Self::zero() }
    }

    /// The rows of the identity matrix.
    pub fn units(count: usize) -> Vec<Self> {
        (0..count).map(Self::unit).collect()
    }

    pub fn constant(value: &Number) -> Self {
        Self::zero().plus(value, &Self::unit(0))
    }

    /// The number of entries up to the last that is not zero.
    pub fn len(&self) -> usize {
        self.numerators.len()
    }

    pub fn at(&self, index: usize) -> Number {
        Number::new_raw(self.numerators.get(index).cloned().unwrap_or_default(), self.denominator.clone())
    }

    /// `self + weight·other`.
    pub fn plus(mut self, weight: &Number, other: &Self) -> Self {
        if weight.is_zero() {
            return self;
        }
        // In lowest terms, this fraction has the factors that raise each denominator to their least multiple.
        let ratio = Number::new(weight.denom() * &other.denominator, self.denominator.clone());
        let factor = ratio.denom() * weight.numer();
        self.numerators.resize(self.len().max(other.len()), BigInt::zero());
        self.numerators.iter_mut().chain([&mut self.denominator]).for_each(|entry| *entry *= ratio.numer());
        self.numerators.iter_mut().zip(&other.numerators).for_each(|(sum, entry)| *sum += entry * &factor);
        while self.numerators.pop_if(|entry| entry.is_zero()).is_some() {}
        self
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.clone().plus(&-Number::one(), other)
    }

    pub fn negated(&self) -> Self {
        Self::zero().minus(self)
    }

    pub fn is_opposite(&self, other: &Self) -> bool {
        self.minus(&other.negated()).len() == 0
    }

    /// The form with each coordinate `zᵢ` replaced by the form `rows[i]`. There must be a row for each.
    pub fn times(&self, rows: &[Self]) -> Self {
        (0..self.len()).fold(Self::zero(), |sum, i| sum.plus(&self.at(i), &rows[i]))
    }

    /// The vector with zeros in place of the entries before `first`.
    pub fn tail(&self, first: usize) -> Self {
        let mut tail = if first < self.len() { self.clone() } else { Self::zero() };
        tail.numerators.iter_mut().take(first).for_each(BigInt::set_zero);
        tail
    }
}
