//! How round a number is, and round numbers near it. Units are powers of ten, so they change neither.

use crate::number::Rational;

/// Numbers with more significant digits than this are all equally hard to read.
const MAX_DIGITS: usize = 7;

/// The value to some significant digits. With none it is zero.
pub fn rounded(value: f64, digits: usize) -> f64 {
    if digits == 0 { 0.0 } else { format!("{value:.*e}", digits - 1).parse().unwrap_or(value) }
}

/// The two numbers with some significant digits that lie around a value, the nearer one first.
pub fn neighbours(value: f64, digits: usize) -> [f64; 2] {
    let nearer = rounded(value, digits);
    let spacing = 10f64.powf(value.abs().log10().floor() + 1.0 - digits as f64);
    [nearer, rounded(nearer + spacing.copysign(value - nearer), digits)]
}

/// The number of significant digits that spell a value, but for rounding errors.
pub fn digits(value: f64) -> usize {
    if value == 0.0 {
        return 0;
    }
    let text = format!("{:.10e}", value.abs());
    let mantissa = text.split('e').next().unwrap_or_default();
    (mantissa.trim_end_matches('0').len() - 1).min(MAX_DIGITS)
}

/// The exact value of the shortest decimal that spells a float.
pub fn decimal(value: f64) -> Option<Rational> {
    format!("{value:e}").parse().ok()
}

/// A number with few digits from `low` to `high`.
pub fn roundest(low: f64, high: f64) -> f64 {
    let middle = 0.5 * (low + high);
    (0..16).map(|digits| rounded(middle, digits)).find(|it| (low..=high).contains(it)).unwrap_or(middle)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_counted_and_saved() {
        assert_eq!([0.0, -300.0, 0.1 + 0.2, 10.2, 1.0 / 3.0].map(digits), [0, 1, 1, 3, MAX_DIGITS]);
        assert_eq!([roundest(-1.0, 5.0), roundest(1.96, 2.3), roundest(1.231, 1.248)], [0.0, 2.0, 1.24]);
        assert_eq!([neighbours(2.6, 1), neighbours(-0.0123, 2)], [[3.0, 2.0], [-0.012, -0.013]]);
        assert_eq!(decimal(rounded(-0.012_77, 2)), Some(Rational::new(-13, 1_000)));
    }
}
