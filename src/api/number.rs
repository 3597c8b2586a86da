//! Between the ecosystem's rationals, which the API uses, and our own.

use num_rational::BigRational;

use super::Error;
use crate::number::Rational;
use crate::source::{DECIMAL_COMMA, has_decimal_comma, with_plain_signs};

/// Reads `3`, `-0.25`, `1e-12` or `1/3`, exactly.
///
/// ```
/// assert_eq!(timecone::parse_number("0.1")?.to_string(), "1/10");
/// # Ok::<(), timecone::Error>(())
/// ```
pub fn parse_number(text: &str) -> Result<BigRational, Error> {
    match with_plain_signs(text).trim().parse() {
        Ok(value) => Ok(public(&value)),
        Err(_) if has_decimal_comma(text.as_bytes()) => {
            Err(Error::input(format!("`{text}`: {DECIMAL_COMMA}")))
        }
        Err(cause) => Err(Error::input(format!("`{text}`: {cause}"))),
    }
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
