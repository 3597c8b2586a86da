//! Exact rational arithmetic on affine expressions, with a limit on its work. Every format's reader uses it.
//!
//! An operation whose result would not be affine, or not rational, is an error at its span: `nonlinear.rs` has
//! those that give terms. Work is counted in *steps*, each about the cost of one operator or one term, so the
//! limit does not depend on the machine.

use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Formula, Term};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// The deepest nesting of brackets, blocks or operators. Readers recurse this deep.
pub const MAX_NESTING: u32 = 200;
/// The most variables, inputs and labels of one model, each.
pub const MAX_NAMES: usize = 150_000;
/// The most tokens in one file or formula. Each takes up to a hundred bytes while it is read.
const MAX_TOKENS: usize = 4_000_000;
/// The steps that any model may take, whatever its length. They take under a second, and are there for loops,
/// templates and named formulas.
const BASE_STEPS: u64 = 8_000_000;
/// The further steps that each byte of text allows, so that a long model is not refused for its length alone.
const STEPS_PER_BYTE: u64 = 1;
/// The further steps that each entry of a loaded matrix allows, which are enough for a few products.
const STEPS_PER_ENTRY: u64 = 16;
/// The most entries other than zero in all the matrices that a model loads.
const MAX_ENTRIES: usize = 10_000_000;
/// The longest number that arithmetic may produce, in bits.
const MAX_BITS: u64 = 1 << 20;

/// One of `<`, `<=`, `==`, `!=`, `>=` and `>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Comparison {
    /// The formula that compares `left` with `right`.
    pub fn of(self, left: &Affine, right: &Affine) -> Formula {
        let holds = |form, relation| Formula::holds(Constraint::new(form, relation));
        match self {
            Self::Less => holds(left - right, Relation::Lt),
            Self::AtMost => holds(left - right, Relation::Le),
            Self::Equal => holds(left - right, Relation::Eq),
            Self::Unequal => holds(left - right, Relation::Eq).negated(),
            Self::AtLeast => holds(right - left, Relation::Le),
            Self::Greater => holds(right - left, Relation::Lt),
        }
    }
}

/// `low ≤ value ≤ high`.
pub fn within(value: &Affine, low: &Affine, high: &Affine) -> Formula {
    if low == high {
        return Comparison::Equal.of(value, low);
    }
    Formula::all([Comparison::AtLeast.of(value, low), Comparison::AtMost.of(value, high)])
}

/// Refuses an interval to choose a value from that is empty in every state, since it would silently block runs.
pub fn check_nonempty(low: &Affine, high: &Affine, span: Span) -> Result<(), Diagnostic> {
    match Comparison::Greater.of(low, high) == Formula::TRUE {
        true => Err(Diagnostic::error("this interval is empty").at(span, "the lower end comes first")),
        false => Ok(()),
    }
}

/// The constraints of a formula, if it is a conjunction of constraints. `false` gives the constraint `0 < 0`.
pub fn conjunction(formula: Formula) -> Option<Vec<Constraint>> {
    let constraint = |part| if let Formula::Holds(constraint) = part { Some(constraint) } else { None };
    match formula {
        Formula::All(parts) => parts.into_iter().map(constraint).collect(),
        _ if formula == Formula::FALSE => Some(vec![Constraint::new(Affine::default(), Relation::Lt)]),
        _ => Some(vec![constraint(formula)?]),
    }
}

/// The exact value of a numeric literal, which may have the Unicode minus sign.
pub fn literal(digits: &str, span: Span) -> Result<Rational, Diagnostic> {
    let value = if digits.is_ascii() { digits.parse() } else { digits.replace('−', "-").parse() };
    value.map_err(|cause| Diagnostic::error(format!("{cause}")).at(span, "this number"))
}

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(format!("this is nested more than {MAX_NESTING} levels deep"))
        .at(span, "the limit is passed here")
        .help("a long sum or conjunction needs no brackets")
}

/// Fails if `text` has more than [`MAX_TOKENS`] tokens. A text with fewer bytes than that is not scanned.
pub fn check_length(text: &str, mut tokens: impl Iterator<Item = Span>) -> Result<(), Diagnostic> {
    match (text.len() > MAX_TOKENS).then(|| tokens.nth(MAX_TOKENS)).flatten() {
        Some(span) => Err(Diagnostic::error(format!("a text may have at most {MAX_TOKENS} words and signs"))
            .at(span, "the limit is passed here")),
        None => Ok(()),
    }
}

/// The error for a term outside the class that can be verified, or in a place that needs an affine one.
pub fn unsupported(span: Span, why: &str) -> Diagnostic {
    Diagnostic::error("this nonlinear term is not supported").at(span, why)
}

/// The steps that a long number costs: `w·√w / 4` for `w` words of 64 bits, since reducing a fraction is
/// slower than linear. A number that fits machine words costs none.
pub fn weight(number: &Rational) -> usize {
    let words = if number.to_words().is_some() { 0 } else { number.bits() as usize / 64 };
    words * words.isqrt() / 4
}

/// The steps that an affine form costs: one for each term, plus the [`weight`] of its numbers.
pub fn form_size(linear: &Linear, constant: &Rational) -> usize {
    linear.terms().iter().map(|(_, coefficient)| 1 + weight(coefficient)).sum::<usize>() + weight(constant)
}

/// The steps that a formula costs: one for each node, plus the [`form_size`] of its constraints.
pub fn size(formula: &Formula) -> usize {
    match formula {
        Formula::Holds(constraint) => 1 + form_size(&constraint.normal, &constraint.bound),
        Formula::At { .. } | Formula::Curved(_) => 1,
        Formula::All(parts) | Formula::Any(parts) => 1 + parts.iter().map(size).sum::<usize>(),
    }
}

/// Counts the work of expanding a model, so that a few lines cannot ask for all time and memory.
pub struct Meter {
    /// The steps that remain. `None` once the limit has been passed.
    left: Option<u64>,
    /// The entries of all matrices that have been loaded.
    entries: usize,
    /// The nonlinear terms that the reader of an imported format has met so far, each with its place.
    pub imported_terms: Vec<(Term, Span)>,
}

impl Default for Meter {
    fn default() -> Self {
        Self { left: Some(BASE_STEPS), entries: 0, imported_terms: Vec::new() }
    }
}

impl Meter {
    /// Raises the limit in proportion to the length of a text that is about to be read.
    pub fn allow_text(&mut self, text: &str) {
        self.left = self.left.map(|left| left + STEPS_PER_BYTE * text.len() as u64);
    }

    /// Raises the limit in proportion to the entries of a matrix that has been loaded.
    pub fn allow_entries(&mut self, entries: usize, span: Span) -> Result<(), Diagnostic> {
        self.entries += entries;
        if self.entries > MAX_ENTRIES {
            self.left = None;
            let message =
                format!("the matrices of a model may have at most {MAX_ENTRIES} entries other than zero");
            return Err(Diagnostic::error(message).at(span, "the limit is passed here"));
        }
        self.left = self.left.map(|left| left + STEPS_PER_ENTRY * entries as u64);
        Ok(())
    }

    pub fn is_spent(&self) -> bool {
        self.left.is_none()
    }

    /// Takes `steps` from what remains. The first call that passes the limit gives an error at `span`; later
    /// calls fail without a message.
    pub fn charge(&mut self, steps: usize, span: Span) -> Result<(), Diagnostic> {
        self.left = self.left.ok_or_else(Diagnostic::already_reported)?.checked_sub(steps as u64);
        if self.is_spent() {
            let message = format!("the model expands beyond the limit of {BASE_STEPS} steps");
            return Err(Diagnostic::error(message).at(span, "the limit is passed here"));
        }
        Ok(())
    }

    /// Charges the [`weight`] of a number, and refuses one of more than [`MAX_BITS`] bits.
    pub fn weigh(&mut self, number: &Rational, span: Span) -> Result<(), Diagnostic> {
        if number.to_words().is_some() {
            return Ok(());
        } else if number.bits() > MAX_BITS {
            return Err(too_long(span));
        }
        self.charge(weight(number), span)
    }

    /// The sum of `parts`, each with whether it is subtracted. All terms are sorted and merged at once, since
    /// adding the parts one by one would take quadratic time.
    pub fn sum(&mut self, parts: Vec<(bool, Affine)>, span: Span) -> Result<Affine, Diagnostic> {
        let mut terms = Vec::new();
        let mut constant = Rational::ZERO;
        for (negated, part) in &parts {
            let signed = |value: &Rational| if *negated { -value } else { value.clone() };
            self.charge(part.linear.terms().len(), span)?;
            terms.extend(part.linear.terms().iter().map(|(i, c)| (*i, signed(c))));
            if !part.constant.is_zero() {
                constant += signed(&part.constant);
                self.weigh(&constant, span)?;
            }
        }
        terms.sort_by_key(|term| term.0);
        let mut merged: Vec<(usize, Rational)> = Vec::with_capacity(terms.len());
        for (coordinate, coefficient) in terms {
            match merged.last_mut().filter(|last| last.0 == coordinate) {
                Some((_, total)) => {
                    *total += coefficient;
                    self.weigh(total, span)?;
                }
                None => merged.push((coordinate, coefficient)),
            }
        }
        Ok(Affine { linear: merged.into_iter().collect(), constant })
    }

    /// The product, if one factor is constant.
    pub fn multiply(&mut self, left: &Affine, right: &Affine, span: Span) -> Result<Affine, Diagnostic> {
        let (form, factor) = match (left.as_constant(), right.as_constant()) {
            (_, Some(factor)) => (left, factor),
            (Some(factor), _) => (right, factor),
            _ => return Err(unsupported(span, "a product of variables")),
        };
        self.charge(form.linear.terms().len(), span)?;
        let mut scaled = |value: &Rational| {
            let product = value * factor;
            self.weigh(&product, span).map(|()| product)
        };
        let terms = form.linear.terms().iter().map(|(i, c)| Ok((*i, scaled(c)?)));
        Ok(Affine { linear: terms.collect::<Result<_, Diagnostic>>()?, constant: scaled(&form.constant)? })
    }

    /// The quotient, if the divisor is a constant other than zero.
    pub fn divide(&mut self, left: &Affine, right: &Affine, span: Span) -> Result<Affine, Diagnostic> {
        match right.as_constant() {
            None => Err(unsupported(span, "a division by a variable")),
            Some(zero) if zero.is_zero() => Err(division_by_zero(span)),
            Some(divisor) => self.multiply(left, &divisor.recip().into(), span),
        }
    }

    /// The power, by repeated squaring. The exponent must be a whole constant, and the base a constant unless
    /// the exponent is 1.
    pub fn power(&mut self, base: &Affine, exponent: &Affine, span: Span) -> Result<Affine, Diagnostic> {
        let exponent =
            exponent.as_constant().ok_or_else(|| unsupported(span, "a variable in an exponent"))?;
        if *exponent == Rational::ONE {
            return Ok(base.clone());
        }
        let base = base.as_constant().ok_or_else(|| unsupported(span, "a power of a variable"))?;
        if *exponent != exponent.floor() {
            return Err(inexact(span));
        }
        let fits = |power: &i64| power.unsigned_abs().saturating_mul(base.bits()) <= MAX_BITS;
        let power = exponent.to_i64().filter(fits).ok_or_else(|| too_long(span))?;
        if power < 0 && base.is_zero() {
            return Err(division_by_zero(span));
        }
        let base = if power < 0 { base.recip() } else { base.clone() };
        let mut result = Rational::ONE;
        for bit in (0..u64::BITS - power.unsigned_abs().leading_zeros()).rev() {
            result = &result * &result;
            if power.unsigned_abs() >> bit & 1 == 1 {
                result *= &base;
            }
            self.weigh(&result, span)?;
        }
        Ok(result.into())
    }
}

pub fn inexact(span: Span) -> Diagnostic {
    Diagnostic::error("this has no exact rational value")
        .at(span, "every number in a model must be a fraction")
        .help("write the decimal that you mean")
}

pub fn division_by_zero(span: Span) -> Diagnostic {
    Diagnostic::error("division by zero").at(span, "the divisor is zero")
}

fn too_long(span: Span) -> Diagnostic {
    Diagnostic::error(format!("this number needs more than the limit of {MAX_BITS} bits"))
        .at(span, "too long")
}
