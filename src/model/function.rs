//! The functions that a term may apply to a variable.

use crate::number::Rational;

/// A function of one real argument. Angles are in radians.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// A quotient has the exponent −1, and a square root ½. The exponent is neither 0 nor 1. If it is negative the
    /// argument may not be zero, and if it is not whole the argument may not be negative.
    Power(Rational),
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Tanh,
}

impl Function {
    /// Whether it is undefined for some arguments.
    pub fn is_partial(&self) -> bool {
        match self {
            Self::Power(exponent) => exponent.is_negative() || *exponent != exponent.floor(),
            Self::Ln | Self::Tan => true,
            Self::Exp | Self::Sin | Self::Cos | Self::Tanh => false,
        }
    }

    /// Whether it is a positive power that is not whole, so that its domain ends at zero and includes it.
    pub fn is_root(&self) -> bool {
        matches!(self, Self::Power(exponent) if exponent.is_positive()) && self.is_partial()
    }

    /// The value in floats, for simulation and output. It is not finite outside the domain.
    pub fn roughly(&self, x: f64) -> f64 {
        match self {
            Self::Power(exponent) => match exponent.to_words() {
                Some((1, 2)) => x.sqrt(),
                Some((-1, 1)) => x.recip(),
                Some((2, 1)) => x * x,
                Some((whole @ -64..=64, 1)) => x.powi(whole as i32),
                _ => x.powf(exponent.to_f64()),
            },
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Tanh => x.tanh(),
        }
    }
}
