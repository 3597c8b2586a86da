//! Arithmetic whose result may be a nonlinear term: a product or a quotient of variables, a power, or a function.
//! Every format's reader uses it.
//!
//! Each term that is written gets a coordinate of its own, so that an error can point at it. Lowering merges
//! those that are equal. `placement.rs` says where they may stand.

use super::algebra::{Meter, division_by_zero, unsupported};
use crate::linear::{Affine, Linear};
use crate::model::{Function, Term};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// The numerator and the denominator of an exponent are at most this in magnitude.
const MAX_EXPONENT: u64 = 1_000_000;

/// A reader's list of terms.
pub trait Arithmetic {
    fn meter(&mut self) -> &mut Meter;

    /// The form that stands for a new term.
    fn nonlinear(&mut self, term: Term, span: Span) -> Result<Affine, Diagnostic>;

    /// Whether a form reads a term that is undefined for some operands.
    fn may_be_undefined(&self, form: &Linear) -> bool;

    /// A factor of zero does not remove a term that may be undefined, since that would hide the fault.
    fn product_of(&mut self, left: &Affine, right: &Affine, span: Span) -> Result<Affine, Diagnostic> {
        let hides = |zero: &Affine, other: &Affine| {
            *zero == Affine::default() && self.may_be_undefined(&other.linear)
        };
        if (left.linear.is_zero() || right.linear.is_zero()) && !hides(left, right) && !hides(right, left) {
            return self.meter().multiply(left, right, span);
        }
        self.nonlinear(Term::Product(left.clone(), right.clone()), span)
    }

    /// The same value, with the product of zero and each of these coordinates that may be undefined.
    fn keeping(&mut self, mut value: Affine, kept: Vec<usize>, span: Span) -> Result<Affine, Diagnostic> {
        for unit in kept.into_iter().map(Linear::unit) {
            if self.may_be_undefined(&unit) {
                value = &value + &self.product_of(&Affine::default(), &unit.into(), span)?;
            }
        }
        Ok(value)
    }

    /// The sum of some parts, each with whether it is negated. A term that may be undefined does not cancel.
    fn sum_of(&mut self, parts: Vec<(bool, Affine)>, span: Span) -> Result<Affine, Diagnostic> {
        let forms = parts.iter().map(|(_, part)| &part.linear).filter(|form| self.may_be_undefined(form));
        let mut lost: Vec<_> = forms.flat_map(Linear::support).collect();
        let sum = self.meter().sum(parts, span)?;
        lost.retain(|&i| !sum.linear.mentions(i));
        self.keeping(sum, lost, span)
    }

    /// The same value, for comparing with `other`. A term that both have does not cancel if it may be undefined.
    fn beside(&mut self, value: &Affine, other: &Affine, span: Span) -> Result<Affine, Diagnostic> {
        self.keeping(
            value.clone(),
            value.linear.support().filter(|&i| other.linear.mentions(i)).collect(),
            span,
        )
    }

    fn quotient_of(&mut self, left: &Affine, right: &Affine, span: Span) -> Result<Affine, Diagnostic> {
        let factor = match right.as_constant() {
            Some(zero) if zero.is_zero() => return Err(division_by_zero(span)),
            Some(divisor) => divisor.recip().into(),
            None => self.nonlinear(Term::Function(Function::Power(-Rational::ONE), right.clone()), span)?,
        };
        self.product_of(left, &factor, span)
    }

    fn power_of(&mut self, base: &Affine, exponent: &Affine, span: Span) -> Result<Affine, Diagnostic> {
        let Some(power) = exponent.as_constant() else {
            return Err(
                unsupported(span, "a variable in an exponent").help("write `a^x` as `exp(x * ln(a))`")
            );
        };
        if base.linear.is_zero() || *power == Rational::ONE {
            return self.meter().power(base, exponent, span);
        } else if power.is_zero() {
            return Ok(&self.product_of(&Affine::default(), base, span)? + &Rational::ONE.into());
        }
        let is_short =
            |(above, below): (i64, i64)| above.unsigned_abs().max(below.unsigned_abs()) <= MAX_EXPONENT;
        if !power.to_words().is_some_and(is_short) {
            let message =
                format!("an exponent of a variable must be a fraction of two numbers up to {MAX_EXPONENT}");
            return Err(Diagnostic::error(message).at(span, "this power"));
        }
        self.nonlinear(Term::Function(Function::Power(power.clone()), base.clone()), span)
    }
}
