//! Elementary functions of a rational number, with the same result on every machine.
//!
//! A rational value is exact. Any other is rounded to the nearest double by `malachite-float`, which rounds
//! correctly and uses no function of the platform. By the Lindemann–Weierstrass theorem, each function here
//! but the square root has a rational value at only one rational argument.

use malachite_base::num::arithmetic::traits::CheckedSqrt;
use malachite_float::float::arithmetic::{acos, asin, atan, cos, exp, ln, sin, sqrt, tan, tanh};
use malachite_q::Rational as Big;

use super::Rational;

/// The most bits of an argument's numerator and denominator together. The precision that rounding needs
/// grows with them. Any double fits, and so does a decimal with 600 places.
const MAX_ARGUMENT_BITS: u64 = 4096;
/// Past this magnitude, `exp` is outside the doubles, and the nearest double to `tanh` is ±1.
const SATURATION: i64 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Elementary {
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Tanh,
    Asin,
    Acos,
    Atan,
}

/// The value of a function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rounded {
    /// The true value, which is rational.
    Exact(Rational),
    /// The double that is nearest to the true value, which is irrational.
    Nearest(Rational),
}

/// Why a function has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undefined {
    OutsideDomain,
    /// The value is irrational and outside the normal doubles, or the argument has more than 4,096 bits.
    OutOfRange,
}

/// The double that is nearest to π.
pub fn pi() -> Rational {
    Rational::new(884_279_719_003_555, 1 << 48)
}

impl Rational {
    /// The square root, if it is a rational number.
    pub fn exact_root(&self) -> Option<Self> {
        let (numerator, denominator) = Some(self).filter(|value| !value.is_negative())?.to_integers();
        Some(Self::from_integers(numerator.checked_sqrt()?, denominator.checked_sqrt()?))
    }
}

impl Elementary {
    /// The value at exactly `x`. Angles are in radians.
    pub fn of(self, x: &Rational) -> Result<Rounded, Undefined> {
        if !self.is_defined_at(x) {
            return Err(Undefined::OutsideDomain);
        }
        if x.bits() > MAX_ARGUMENT_BITS {
            return Err(Undefined::OutOfRange);
        }
        if let Some(value) = self.rational_value(x) {
            return Ok(Rounded::Exact(value));
        }
        // A subnormal double has too few digits to stand for the value.
        let nearest = Some(self.nearest(x)).filter(|value| value.is_normal());
        nearest.and_then(Rational::from_f64).map(Rounded::Nearest).ok_or(Undefined::OutOfRange)
    }

    fn is_defined_at(self, x: &Rational) -> bool {
        match self {
            Self::Sqrt => !x.is_negative(),
            Self::Ln => x.is_positive(),
            Self::Asin | Self::Acos => x.abs() <= Rational::ONE,
            Self::Exp | Self::Sin | Self::Cos | Self::Tan | Self::Tanh | Self::Atan => true,
        }
    }

    fn rational_value(self, x: &Rational) -> Option<Rational> {
        match self {
            Self::Sqrt => x.exact_root(),
            Self::Exp | Self::Cos => x.is_zero().then_some(Rational::ONE),
            Self::Ln | Self::Acos => (*x == Rational::ONE).then_some(Rational::ZERO),
            Self::Sin | Self::Tan | Self::Tanh | Self::Asin | Self::Atan => {
                x.is_zero().then_some(Rational::ZERO)
            }
        }
    }

    fn nearest(self, x: &Rational) -> f64 {
        let (numerator, denominator) = match self {
            Self::Exp | Self::Tanh => x.clone().clamp((-SATURATION).into(), SATURATION.into()).to_integers(),
            _ => x.to_integers(),
        };
        let function = match self {
            Self::Sqrt => sqrt::primitive_float_sqrt_rational,
            Self::Exp => exp::primitive_float_exp_rational,
            Self::Ln => ln::primitive_float_ln_rational,
            Self::Sin => sin::primitive_float_sin_rational,
            Self::Cos => cos::primitive_float_cos_rational,
            Self::Tan => tan::primitive_float_tan_rational,
            Self::Tanh => tanh::primitive_float_tanh_rational,
            Self::Asin => asin::primitive_float_asin_rational,
            Self::Acos => acos::primitive_float_acos_rational,
            Self::Atan => atan::primitive_float_atan_rational,
        };
        function(&Big::from_integers(numerator, denominator))
    }
}

#[cfg(test)]
mod tests;
