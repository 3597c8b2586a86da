//! Reads the Matrix Market exchange format: a banner, a line with the size, and one entry on each line.
//!
//! Repeated entries add up, as they do in SciPy.

use super::binary::complex;
use super::decimal;
use super::matrix::{Builder, Matrix, Result, check_non_zeros};
use super::names::quoted;
use crate::number::Rational;
use crate::source::{DECIMAL_COMMA, Diagnostic, has_decimal_comma};

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Real,
    Integer,
    /// Only positions are given, and each value is one.
    Pattern,
}

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

struct Banner {
    /// Whether each entry states its position. Otherwise the entries fill one column after another.
    has_coordinates: bool,
    field: Field,
    symmetry: Symmetry,
}

pub fn is_banner(line: &str) -> bool {
    let word = line.trim_start().strip_prefix('%').and_then(|rest| rest.trim_start_matches('%').get(..12));
    word.is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

fn at(line: usize) -> impl Fn(Diagnostic) -> Diagnostic {
    move |error| error.prefixed(&format!("line {line}"))
}

pub fn read(text: &str) -> Result<Matrix> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
    let (number, line) = lines.next().unwrap_or((1, ""));
    let banner = Banner::parse(line).map_err(at(number))?;
    let mut lines = lines.filter(|(_, line)| !line.starts_with('%'));
    let (number, line) =
        lines.next().ok_or_else(|| Diagnostic::error("it ends before the size of the matrix"))?;
    let (rows, columns, count) = banner.size(line).map_err(at(number))?;
    let mut builder = Builder::new(rows, columns).map_err(at(number))?;
    if !banner.has_coordinates {
        decimal::check_count(lines.clone().map(|(_, line)| line))?;
    }

    let mut positions =
        (0..columns).flat_map(|column| (banner.first_row(column)..rows).map(move |row| (row, column)));
    let mut triangle = None;
    for found in 0..count {
        let Some((number, line)) = lines.next() else {
            return Err(Diagnostic::error(format!("it ends after {found} of its {count} entries")));
        };
        let position = if banner.has_coordinates { None } else { positions.next() };
        let (row, column, value) = banner.entry(line, position).map_err(at(number))?;
        if banner.symmetry != Symmetry::General && row != column {
            // With both triangles in the file, mirroring them would double every entry.
            if *triangle.get_or_insert(row > column) != (row > column) {
                let error = Diagnostic::error("a symmetric file has entries on both sides of the diagonal");
                return Err(at(number)(
                    error.help("keep one triangle, or write `general` in the first line"),
                ));
            }
            let mirrored = if banner.symmetry == Symmetry::Skew { -&value } else { value.clone() };
            builder.add(column, row, mirrored).map_err(at(number))?;
        } else if banner.symmetry == Symmetry::Skew && !value.is_zero() {
            return Err(at(number)(Diagnostic::error(
                "the diagonal of a skew-symmetric matrix must be zero",
            )));
        }
        builder.add(row, column, value).map_err(at(number))?;
    }
    match lines.next() {
        Some((number, _)) => {
            Err(at(number)(Diagnostic::error(format!("there are more entries than the stated {count}"))))
        }
        None => builder.finish(),
    }
}

impl Banner {
    fn parse(line: &str) -> Result<Self> {
        let example = "the first line should be like `%%MatrixMarket matrix coordinate real general`";
        let unknown =
            |word| Diagnostic::error(format!("{} is not a word of the banner", quoted(word))).help(example);
        let lowercase = line.to_ascii_lowercase();
        let words: Vec<_> = lowercase.split_whitespace().take(6).collect();
        let (true, &[_, "matrix", layout, field, symmetry]) = (is_banner(line), &words[..]) else {
            return Err(Diagnostic::error("this is not the banner of a Matrix Market matrix").help(example));
        };
        let has_coordinates = match layout {
            "coordinate" => true,
            "array" => false,
            _ => return Err(unknown(layout)),
        };
        let field = match field {
            "real" | "double" => Field::Real,
            "integer" | "unsigned-integer" => Field::Integer,
            "pattern" if has_coordinates => Field::Pattern,
            "complex" => return Err(complex()),
            _ => return Err(unknown(field)),
        };
        let symmetry = match symmetry {
            "general" => Symmetry::General,
            "symmetric" | "hermitian" => Symmetry::Symmetric,
            "skew-symmetric" => Symmetry::Skew,
            _ => return Err(unknown(symmetry)),
        };
        Ok(Self { has_coordinates, field, symmetry })
    }

    /// The first row that an array stores of a column.
    fn first_row(&self, column: usize) -> usize {
        match self.symmetry {
            Symmetry::General => 0,
            Symmetry::Symmetric => column,
            Symmetry::Skew => column + 1,
        }
    }

    /// The numbers of rows, of columns and of the entries that follow.
    fn size(&self, line: &str) -> Result<(usize, usize, usize)> {
        let numbers: Option<Vec<usize>> = line.split_whitespace().take(4).map(|it| it.parse().ok()).collect();
        let (rows, columns, count) = match (self.has_coordinates, numbers.as_deref()) {
            (true, Some(&[rows, columns, count])) => {
                check_non_zeros(count)?;
                (rows, columns, count)
            }
            (false, Some(&[rows, columns])) if self.symmetry == Symmetry::General => {
                (rows, columns, rows.saturating_mul(columns))
            }
            (false, Some(&[rows, columns])) => {
                let side = rows.saturating_sub(self.first_row(0));
                (rows, columns, side.saturating_mul(side.saturating_add(1)) / 2)
            }
            (true, _) => return Err(expected("the numbers of rows, columns and entries", line)),
            (false, _) => return Err(expected("the numbers of rows and columns", line)),
        };
        if self.symmetry != Symmetry::General && rows != columns {
            return Err(Diagnostic::error(format!("a symmetric matrix cannot have size {rows} × {columns}")));
        }
        Ok((rows, columns, count))
    }

    /// The row, the column and the value on a line. An array gives the `position`, since its lines do not.
    fn entry(&self, line: &str, position: Option<(usize, usize)>) -> Result<(usize, usize, Rational)> {
        let words: Vec<_> = line.split_whitespace().take(4).collect();
        let (row, column, text) = match (position, self.field, &words[..]) {
            (Some((row, column)), _, &[value]) => (row, column, value),
            (Some(_), ..) => return Err(expected("one number", line)),
            (None, Field::Pattern, &[row, column]) => (index(row)?, index(column)?, "1"),
            (None, Field::Pattern, _) => return Err(expected("a row and a column", line)),
            (None, _, &[row, column, value]) => (index(row)?, index(column)?, value),
            (None, ..) => return Err(expected("a row, a column and a value", line)),
        };
        let value = decimal::parse(text).map_err(|error| {
            if has_decimal_comma(text.as_bytes()) { error.help(DECIMAL_COMMA) } else { error }
        })?;
        if self.field == Field::Integer && value.to_i64().is_none() && value.ceil() != value {
            return Err(expected("an integer", text).help("write `real` in the first line"));
        }
        Ok((row, column, value))
    }
}

fn expected(what: &str, found: &str) -> Diagnostic {
    Diagnostic::error(format!("expected {what}, but found {}", quoted(found)))
}

fn index(word: &str) -> Result<usize> {
    let index = word.parse::<usize>().ok().and_then(|it| it.checked_sub(1));
    index.ok_or_else(|| expected("an index, which counts from 1", word))
}
