//! Formatting that the reports share: coloured verdicts, rounded ranges, aligned tables, and escaped or
//! shortened text.

use anstyle::AnsiColor;
use unicode_width::UnicodeWidthStr;

use crate::api::Verdict;
use crate::export::number;
use crate::number::Rational;
use crate::source::plain_text;

/// The most characters that [`one_line`] keeps of a formula.
const MAX_FORMULA: usize = 400;

pub fn verdict(verdict: Verdict, colour: bool) -> String {
    let tint = match verdict {
        Verdict::Safe => AnsiColor::Green,
        Verdict::Unknown => AnsiColor::Yellow,
        Verdict::Unsafe => AnsiColor::Red,
    };
    let style = tint.on_default().bold();
    if colour { format!("{style}{verdict}{style:#}") } else { verdict.to_string() }
}

/// The stretch of time that a result covers, in words.
pub fn span(horizon: Option<&Rational>) -> String {
    horizon
        .map_or("for all time".to_owned(), |horizon| format!("up to time {} (the horizon)", number(horizon)))
}

/// A number with its noun, such as `1 node` or `2 nodes`.
pub fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The value to twelve significant digits, which hides the rounding errors in the last digits of a float.
pub fn decimal(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-6..1e15).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A short number that is not below the value: the value itself, if it is a short decimal or fraction.
pub fn rounded_up(value: &Rational) -> Rational {
    if number(value).len() <= 6 { value.clone() } else { decimal_up(value, None) }
}

/// A short decimal that is not below the value. It has five digits, or as many as show `1e-4` times `width`.
pub fn decimal_up(value: &Rational, width: Option<&Rational>) -> Rational {
    let exact = number(value);
    if exact.len() <= 8 && !exact.contains('/') {
        return value.clone();
    }
    let magnitude = |value: &Rational| value.to_f64().abs().clamp(1e-300, 1e300).log10().floor() as i32;
    let for_width = width.filter(|width| width.is_positive()).map(|width| 4 - magnitude(width));
    let places = (4 - magnitude(value)).max(for_width.unwrap_or(i32::MIN));
    let scale = format!("1e{places}").parse().unwrap_or(Rational::ONE);
    (value * &scale).ceil() / scale
}

/// `[low, high]` in decimals, rounded outward.
pub fn range([low, high]: &[Option<Rational>; 2]) -> String {
    let width = low.as_ref().zip(high.as_ref()).map(|(low, high)| (high - low) * Rational::from(10));
    let low = low
        .as_ref()
        .map_or("(-inf".to_owned(), |low| format!("[{}", number(&-decimal_up(&-low, width.as_ref()))));
    let high = high
        .as_ref()
        .map_or("inf)".to_owned(), |high| format!("{}]", number(&decimal_up(high, width.as_ref()))));
    format!("{low}, {high}")
}

/// Columns with two spaces between them, each as wide on a terminal as its widest cell.
pub fn table(rows: &[Vec<String>]) -> String {
    let rows: Vec<Vec<_>> =
        rows.iter().map(|row| row.iter().map(|cell| plain_text(cell)).collect()).collect();
    let width =
        |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.width())).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let padded = |(cell, width): (&String, &usize)| format!("  {cell}{}", " ".repeat(width - cell.width()));
    let line = |row: &Vec<String>| row.iter().zip(&widths).map(padded).collect::<String>();
    rows.iter().map(|row| format!("{}\n", line(row).trim_end())).collect()
}

/// Escapes text for an element or a double-quoted attribute of HTML or XML.
pub fn markup(text: &str) -> String {
    let text = plain_text(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The text cut to `most` characters, if it is longer, by replacing its middle with an ellipsis.
pub fn shortened(text: &str, most: usize) -> String {
    let all: Vec<_> = text.chars().collect();
    if all.len() <= most {
        return text.to_owned();
    }
    all[..most / 2].iter().chain(&['…']).chain(&all[all.len() - (most - 1) / 2..]).collect()
}

/// A formula with its line breaks and indentation removed, and shortened if it is long.
pub fn one_line(text: &str) -> String {
    shortened(&text.split_whitespace().collect::<Vec<_>>().join(" "), MAX_FORMULA)
}

#[cfg(test)]
mod tests {
    #[test]
    fn columns_line_up_after_wide_combining_and_control_characters() {
        let rows = ["加熱", "x\u{302}", "\x1b", "mode"].map(|name| vec![name.to_owned(), "1".to_owned()]);
        assert_eq!(super::table(&rows), "  加熱  1\n  x\u{302}     1\n  \u{fffd}     1\n  mode  1\n");
    }
}
