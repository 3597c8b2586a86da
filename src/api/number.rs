//! Between the ecosystem's rationals, which the API uses, and our own.

use num_rational::BigRational;

use super::Error;
use crate::number::Rational;

/// Reads `3`, `-0.25`, `1e-12` or `1/3`, exactly.
///
/// ```
/// assert_eq!(timecone::parse_number("0.1")?.to_string(), "1/10");
/// # Ok::<(), timecone::Error>(())
/// ```
pub fn parse_number(text: &str) -> Result<BigRational, Error> {
    text.trim()
        .parse()
        .map(|value| public(&value))
        .map_err(|cause| Error::input(format!("`{text}`: {cause}")))
}

pub(crate) fn public(value: &Rational) -> BigRational {
    match value.to_words() {
        Some((numerator, denominator)) => BigRational::new_raw(numerator.into(), denominator.into()),
        None => value.to_string().parse().expect("a rational prints as a fraction"),
    }
}

pub(crate) fn private(value: &BigRational) -> Result<Rational, Error> {
    value.to_string().parse().map_err(Error::input)
}
