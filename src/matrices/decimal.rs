//! Reads one number of a text file at its exact decimal value.

use super::matrix::{MAX_NON_ZEROS, Result, check_non_zeros};
use super::names::quoted;
use crate::number::{ParseRationalError, Rational};
use crate::source::{Diagnostic, with_plain_signs};

/// Reads a decimal with a point. The minus may be typographic, and the exponent may follow Fortran's `D`.
/// A fraction is refused, because a spreadsheet writes a date in the same way.
pub fn parse(text: &str) -> Result<Rational> {
    // Most cells of a large table are zeros, which need no arithmetic.
    if is_plain_zero(text) {
        return Ok(Rational::ZERO);
    }
    let plain = with_plain_signs(text).replace(['d', 'D'], "e");
    let mantissa = plain.split(['e', 'E']).next().unwrap_or_default();
    match plain.parse::<f64>() {
        // The parser of floats has confirmed the syntax, so a long exponent of zero need not be worked out.
        Ok(_) if is_plain_zero(mantissa.trim_start_matches(['+', '-'])) => Ok(Rational::ZERO),
        Ok(_) => plain.parse().map_err(|cause| match cause {
            ParseRationalError::TooLarge { .. } => Diagnostic::error(cause.to_string()),
            _ => Diagnostic::error(format!("{} is not a finite number", quoted(text))),
        }),
        Err(_) => Err(not_a_number(text)),
    }
}

/// Refuses a full matrix before its numbers are worked out, which would take seconds.
pub fn check_count<'a>(numbers: impl Iterator<Item = &'a str>) -> Result<()> {
    let is_non_zero = |text: &&str| {
        text.bytes().take_while(|byte| !byte.is_ascii_alphabetic()).any(|byte| matches!(byte, b'1'..=b'9'))
    };
    check_non_zeros(numbers.filter(is_non_zero).take(MAX_NON_ZEROS + 1).count())
}

fn is_plain_zero(text: &str) -> bool {
    text == "0" || text.strip_prefix("0.").is_some_and(|rest| rest.bytes().all(|byte| byte == b'0'))
}

fn not_a_number(text: &str) -> Diagnostic {
    let error = Diagnostic::error(format!("{} is not a number", quoted(text)));
    let unbracketed = text.trim_end_matches(')');
    if unbracketed.strip_suffix(['i', 'j']).is_some_and(|rest| rest.ends_with(|c: char| c.is_ascii_digit())) {
        error.help("complex numbers are not read; save the real part, if that is what you mean")
    } else if text.contains(['[', ']']) {
        error.help("write one row on each line, with no brackets")
    } else if text.contains(char::is_whitespace) {
        error.help("use one kind of separator in the whole file, and no blanks inside a number")
    } else {
        error.help("write a decimal such as -0.25 or 1e-9, with no unit and no separator of thousands")
    }
}
