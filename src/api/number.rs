//! Numbers as users give and see them: the ecosystem's rationals, which the API uses, and short floats.

use malachite_base::num::basic::traits::Zero;
use malachite_nz::integer::Integer;
use malachite_nz::natural::Natural;
use num_bigint::{BigInt, BigUint, Sign};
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
    if let Some((numerator, denominator)) = value.to_words() {
        return BigRational::new_raw(numerator.into(), denominator.into());
    }
    let whole = |value: Integer| {
        let halves = value.unsigned_abs_ref().limbs().flat_map(|limb| [limb as u32, (limb >> 32) as u32]);
        BigInt::from_biguint(if value < 0 { Sign::Minus } else { Sign::Plus }, BigUint::new(halves.collect()))
    };
    let (numerator, denominator) = value.to_integers();
    BigRational::new_raw(whole(numerator), whole(denominator))
}

pub(crate) fn private(value: &BigRational) -> Result<Rational, Error> {
    let whole = |value: &BigInt| {
        let (sign, limbs) = value.to_u64_digits();
        Integer::from_sign_and_abs(sign != Sign::Minus, Natural::from_owned_limbs_asc(limbs))
    };
    let denominator = whole(value.denom());
    if denominator == Integer::ZERO {
        return Err(Error::input("a number has the denominator zero"));
    }
    Ok(Rational::from_integers(whole(value.numer()), denominator))
}

/// A float to about four digits.
pub(crate) fn rough(value: f64) -> String {
    match value.abs() {
        size if size < 1e-12 => "0".to_owned(),
        size if !(1e-3..1e6).contains(&size) => format!("{value:.3e}"),
        size => {
            let text = format!("{value:.*}", (3 - size.log10().floor() as i32).max(0) as usize);
            if text.contains('.') {
                text.trim_end_matches('0').trim_end_matches('.').to_owned()
            } else {
                text
            }
        }
    }
}

/// A float that counts multiples of `unit`, to about four digits in the model's own units. It reads as zero
/// if it is noise beside that unit.
pub(crate) fn rough_in(value: f64, unit: &Rational) -> String {
    let stated = value * unit.to_f64();
    match (rough(value) == "0", rough(stated)) {
        (true, _) => "0".to_owned(),
        (false, text) if text == "0" => format!("{stated:.3e}"),
        (false, text) => text,
    }
}

/// The same for a float that is in the model's own units already.
pub(crate) fn rough_beside(value: f64, unit: &Rational) -> String {
    rough_in(value / unit.to_f64(), unit)
}
