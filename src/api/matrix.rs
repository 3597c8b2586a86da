//! Exact matrices and vectors, made from a program's own numbers.

use std::sync::Arc;

use num_rational::BigRational;

use super::Error;
use super::number::{private, public};
use crate::linear::Linear;
use crate::matrices::{self, Builder};
use crate::number::Rational;

/// A number that has an exact value: an `i32`, an `i64`, a finite `f64` or a `BigRational`.
///
/// A double counts at its exact value, so `0.1` is a little more than a tenth. [`parse_number`](crate::parse_number)
/// makes the tenth.
pub trait Scalar: Exact {}

/// Seals [`Scalar`], since no other crate can name it.
pub trait Exact {
    fn exact(self) -> Result<Rational, Error>;
}

impl<T: Exact> Scalar for T {}

impl Exact for i32 {
    fn exact(self) -> Result<Rational, Error> {
        i64::from(self).exact()
    }
}

impl Exact for i64 {
    fn exact(self) -> Result<Rational, Error> {
        Ok(self.into())
    }
}

impl Exact for f64 {
    fn exact(self) -> Result<Rational, Error> {
        Rational::from_f64(self).ok_or_else(|| Error::input(format!("{self} is not a finite number")))
    }
}

impl Exact for BigRational {
    fn exact(self) -> Result<Rational, Error> {
        private(&self)
    }
}

impl<T: Exact + Clone> Exact for &T {
    fn exact(self) -> Result<Rational, Error> {
        self.clone().exact()
    }
}

/// The exact values of some numbers. It is an error if one is not finite.
///
/// ```
/// assert_eq!(timecone::vector([0.25, -2.0])?[0].to_string(), "1/4");
/// # Ok::<(), timecone::Error>(())
/// ```
pub fn vector(entries: impl IntoIterator<Item = impl Scalar>) -> Result<Vec<BigRational>, Error> {
    entries.into_iter().map(|entry| Ok(public(&entry.exact()?))).collect()
}

/// A sparse matrix of exact numbers, with up to 150,000 rows and columns and 2,000,000 entries other than zero.
/// Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix(Arc<matrices::Matrix>);

impl Matrix {
    /// From its rows, which must be equally long.
    pub fn from_rows<Row: IntoIterator<Item: Scalar>>(
        rows: impl IntoIterator<Item = Row>,
    ) -> Result<Self, Error> {
        let rows: Vec<Vec<_>> = rows.into_iter().map(Vec::from_iter).collect();
        let columns = rows.first().map_or(0, Vec::len);
        if let Some(odd) = rows.iter().position(|row| row.len() != columns) {
            let length = rows[odd].len();
            return Err(Error::input(format!(
                "row {} has {length} entries, and row 1 has {columns}",
                odd + 1
            )));
        }
        let count = rows.len();
        let placed =
            |(i, row): (usize, Vec<_>)| row.into_iter().enumerate().map(move |(j, entry)| (i, j, entry));
        Self::from_entries(count, columns, rows.into_iter().enumerate().flat_map(placed))
    }

    /// From entries as row, column and value, with indices from zero. Those at one position are summed.
    pub fn from_entries(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = (usize, usize, impl Scalar)>,
    ) -> Result<Self, Error> {
        let placed = |i: usize, j: usize, cause: Error| {
            Error::input(format!("row {}, column {}: {cause}", i.saturating_add(1), j.saturating_add(1)))
        };
        let exact = entries
            .into_iter()
            .map(|(i, j, value)| Ok((i, j, value.exact().map_err(|it| placed(i, j, it))?)));
        Self::new(rows, columns, exact)
    }

    pub(super) fn new(
        rows: usize,
        columns: usize,
        entries: impl Iterator<Item = Result<(usize, usize, Rational), Error>>,
    ) -> Result<Self, Error> {
        let refused = |cause: crate::source::Diagnostic| Error::input(cause.message);
        let mut builder = Builder::maybe_empty(rows, columns).map_err(refused)?;
        for entry in entries {
            let (row, column, value) = entry?;
            builder.add(row, column, value).map_err(refused)?;
        }
        Ok(Self(builder.finish().map_err(refused)?.into()))
    }

    /// The number of its rows, and of its columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.0.rows, self.0.columns)
    }

    /// Each row, as a form over the columns.
    pub(crate) fn forms(&self) -> Vec<Linear> {
        let mut forms = vec![Linear::default(); self.0.rows];
        for row in self.0.entries.chunk_by(|a, b| a.0 == b.0) {
            forms[row[0].0] = row.iter().map(|(_, column, value)| (*column, value.clone())).collect();
        }
        forms
    }

    pub(super) fn leading_columns(&self, columns: usize) -> Self {
        let entries = self.0.entries.iter().filter(|entry| entry.1 < columns).cloned().collect();
        Self(matrices::Matrix { columns, entries, ..*self.0 }.into())
    }

    /// The matrix as `load` gives it, with so many indices.
    pub(super) fn with_rank(self, rank: usize) -> Arc<matrices::Matrix> {
        if self.0.rank == rank {
            self.0
        } else {
            matrices::Matrix { rank, ..Arc::unwrap_or_clone(self.0) }.into()
        }
    }
}
