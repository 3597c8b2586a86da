//! Splits delimited text into rows of cells, and leaves out comments and blank lines.
//!
//! Quotes follow RFC 4180 within one line. Text after a closing quote is an error, so `"1"2` is never 12.

use super::matrix::{MAX_SIDE, Result};
use crate::source::Diagnostic;

/// The most cells of a table, zeros included. Each takes 16 bytes while the table is read.
const MAX_CELLS: usize = 10_000_000;
/// The separator that stands for any run of spaces and tabs.
pub const BLANKS: char = ' ';

pub struct Row<'a> {
    /// The number of its line, from one.
    pub line: usize,
    /// Without quotes and outer blanks. The last cell is not empty.
    pub cells: Vec<&'a str>,
    /// Whether a blank line lies between this row and the one before.
    pub follows_gap: bool,
}

pub struct Table<'a> {
    /// There is at least one row.
    pub rows: Vec<Row<'a>>,
    pub separator: char,
    /// Whether a line such as `sep=;` names the separator.
    pub is_declared: bool,
}

pub fn split(text: &str) -> Result<Table<'_>> {
    let declared = text.lines().next().and_then(declared_separator);
    let lines = || (1..).zip(text.lines()).skip(declared.iter().count()).filter(|(_, it)| !is_comment(it));
    let separator = declared.unwrap_or_else(|| separator_of(lines().map(|(_, it)| without_comment(it))));
    let mut rows: Vec<Row> = Vec::new();
    let mut count = 0;
    let mut follows_gap = false;
    let mut empty_row = None;
    for (line, text) in lines() {
        if text.trim().is_empty() {
            follows_gap = !rows.is_empty();
            continue;
        }
        let at_line = |error: Diagnostic| error.prefixed(&format!("line {line}"));
        let mut cells = split_line(without_comment(text), separator).map_err(at_line)?;
        count += cells.len();
        // One more row is allowed for a header.
        if count > MAX_CELLS || rows.len() > MAX_SIDE {
            return Err(Diagnostic::error(format!(
                "it is past the limit of {MAX_SIDE} rows or {MAX_CELLS} cells"
            ))
            .help("save a large matrix in a sparse format, such as Matrix Market"));
        }
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if cells.is_empty() && text.trim() == "\"\"" {
            // This is how pandas writes a missing value in a single column.
            return Err(at_line(Diagnostic::error("the cell is empty").help("write 0 if it is zero")));
        } else if cells.is_empty() {
            empty_row = empty_row.or((!rows.is_empty()).then_some(line));
        } else if let Some(empty) = empty_row {
            return Err(Diagnostic::error(format!("line {empty}: all cells of this row are empty"))
                .help("write 0 in each or remove the line, and start a title above it with `#`"));
        } else {
            rows.push(Row { line, cells, follows_gap: std::mem::take(&mut follows_gap) });
        }
    }
    if rows.is_empty() {
        return Err(Diagnostic::error("it has no numbers"));
    }
    Ok(Table { rows, separator, is_declared: declared.is_some() })
}

/// The separator in Excel's first line, `sep=;`.
fn declared_separator(line: &str) -> Option<char> {
    let (key, value) = line.trim_matches('"').split_once('=')?;
    let separator = value.chars().next().filter(|it| [',', ';', '\t', '|', BLANKS].contains(it))?;
    (key.eq_ignore_ascii_case("sep") && value.chars().all(|it| it == separator || it == ' '))
        .then_some(separator)
}

/// A spreadsheet starts the cell of a failed formula with `#` too, and that row must not vanish.
fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    let first = line.split([',', ';', '\t', ' ']).next().unwrap_or_default();
    let is_code = |code: &str| !code.is_empty() && !code.contains(char::is_lowercase);
    let is_failure = ["#N/A", "#NV", "#N/D", "#N/B"].contains(&first)
        || first.strip_suffix(['!', '?']).and_then(|it| it.strip_prefix('#')).is_some_and(is_code);
    let is_cell = line.trim_start_matches('#').starts_with([',', ';']);
    line.starts_with('%') || (line.starts_with('#') && !is_failure && !is_cell)
}

/// A comment after the cells needs a blank on both sides of its `#`. A `%` there could be a percentage.
fn without_comment(line: &str) -> &str {
    line.split_once(" # ").filter(|(cells, _)| !cells.contains('"')).map_or(line, |(cells, _)| cells)
}

/// The first of the semicolon, the tab and the comma that stands outside quotes, or else blanks. A comma
/// before a tab cannot be a decimal comma, so that tab is only padding.
fn separator_of<'a>(lines: impl Iterator<Item = &'a str>) -> char {
    let mut separator = BLANKS;
    for part in lines.flat_map(|line| line.trim().split('"').step_by(2)) {
        if part.contains(';') {
            return ';';
        } else if part.contains('\t') && !part.contains(",\t") {
            separator = '\t';
        } else if separator == BLANKS && part.contains(',') {
            separator = ',';
        }
    }
    separator
}

fn split_line(line: &str, separator: char) -> Result<Vec<&str>> {
    let is_separator = |c: char| c == separator || (separator == BLANKS && c == '\t');
    let is_padding = |c: char| c.is_whitespace() && (separator == BLANKS || c != separator);
    let mut cells = Vec::new();
    let mut rest = line;
    // One more cell is allowed for a label, and one for a separator at the end.
    while cells.len() < MAX_SIDE + 2 {
        rest = rest.trim_start_matches(is_padding);
        let (inside, after) = match rest.strip_prefix('"') {
            Some(text) => split_at_quote(text).map(|(inside, after)| (Some(inside), after))?,
            None => (None, rest),
        };
        let (outside, next) =
            after.split_once(is_separator).map_or((after, None), |(it, next)| (it, Some(next)));
        if inside.is_some() && !outside.trim().is_empty() {
            return Err(Diagnostic::error("a closing quote is followed by more text"));
        }
        cells.push(inside.unwrap_or(outside).trim());
        let Some(next) = next else { return Ok(cells) };
        rest = next;
    }
    Err(Diagnostic::error(format!("it is past the limit of {MAX_SIDE} columns")))
}

/// The text before and after the first quote that is not doubled.
fn split_at_quote(text: &str) -> Result<(&str, &str)> {
    let mut start = 0;
    while let Some(offset) = text[start..].find('"') {
        let after = &text[start + offset + 1..];
        if !after.starts_with('"') {
            return Ok((&text[..start + offset], after));
        }
        start += offset + 2;
    }
    Err(Diagnostic::error("a quote is not closed on its line"))
}
