//! Short decimals for the levels and cuts that the user gets to see.

use crate::number::Rational;

/// Whether a number is so short that it is likely to be exact.
pub fn is_short(value: &Rational) -> bool {
    value.bits() <= 32
}

/// The value itself if it is short, and else the next multiple of `spacing` below it.
pub fn short_below(value: &Rational, spacing: &Rational) -> Rational {
    if is_short(value) { value.clone() } else { (value / spacing).floor() * spacing }
}

/// The value itself if it is short, and else the next multiple of `spacing` above it.
pub fn short_above(value: &Rational, spacing: &Rational) -> Rational {
    -short_below(&-value, spacing)
}

/// The largest power of ten that is not above a positive value, within the range of floats.
pub fn power_of_ten_below(value: f64) -> Rational {
    format!("1e{}", value.log10().floor().clamp(-300.0, 300.0) as i32).parse().unwrap_or(Rational::ONE)
}

/// A short decimal in the middle quarter of an interval.
pub fn round_within(low: &Rational, high: &Rational) -> Rational {
    let half = Rational::new(1, 2);
    let middle = (low + high) * &half;
    let spacing = power_of_ten_below((high - low).to_f64() / 4.0);
    Some((&middle / &spacing + half).floor() * spacing).filter(|it| low < it && it < high).unwrap_or(middle)
}
