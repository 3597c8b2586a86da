//! The matrix that every reader produces, and the limits on its size.

use crate::number::Rational;
use crate::source::Diagnostic;

pub type Result<T> = std::result::Result<T, Diagnostic>;

/// The largest file, in bytes. It holds a dense matrix of doubles with 4,000 rows and columns.
pub const MAX_FILE_SIZE: usize = 128 << 20;
/// The most rows, and the most columns. A model has no more variables than this.
pub const MAX_SIDE: usize = 150_000;
/// The most non-zeros, with repeated entries counted each time.
pub const MAX_NON_ZEROS: usize = 2_000_000;
/// The most bits of all entries together. Without this limit, each `1e5000` in a file could take 2 kB.
const MAX_BITS: u64 = 500_000_000;

/// A sparse matrix. One from a file has at least one row and one column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    /// The non-zeros as row, column and value, counted from zero and sorted by row and then by column. No
    /// position is repeated.
    pub entries: Vec<(usize, usize, Rational)>,
    /// 0 for a NumPy scalar, 1 for a NumPy array with one index, which is held as a column, and otherwise 2.
    pub rank: usize,
    /// Whether its first row was taken for data, and might only number the columns.
    pub may_have_header: bool,
}

/// Collects entries in any order, within the limits.
pub struct Builder {
    matrix: Matrix,
    bits: u64,
}

impl Builder {
    pub fn new(rows: usize, columns: usize) -> Result<Self> {
        if rows == 0 || columns == 0 {
            return Err(Diagnostic::error(format!("the matrix is empty, with size {rows} × {columns}")));
        }
        Self::maybe_empty(rows, columns)
    }

    pub fn maybe_empty(rows: usize, columns: usize) -> Result<Self> {
        if rows.max(columns) > MAX_SIDE {
            return Err(Diagnostic::error(format!(
                "the size {rows} × {columns} is past the limit of {MAX_SIDE} rows or columns"
            )));
        }
        Ok(Self {
            matrix: Matrix { rows, columns, entries: Vec::new(), rank: 2, may_have_header: false },
            bits: 0,
        })
    }

    /// Adds `value` to an entry, whose indices count from zero.
    pub fn add(&mut self, row: usize, column: usize, value: Rational) -> Result<()> {
        let Matrix { rows, columns, entries, .. } = &mut self.matrix;
        if row >= *rows || column >= *columns {
            return Err(Diagnostic::error(format!("an entry lies outside the size {rows} × {columns}")));
        }
        if !value.is_zero() {
            check_non_zeros(entries.len() + 1)?;
            count_bits(&mut self.bits, &value)?;
            entries.push((row, column, value));
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Matrix> {
        self.matrix.entries.sort_unstable_by_key(|entry| (entry.0, entry.1));
        let mut merged: Vec<(usize, usize, Rational)> = Vec::with_capacity(self.matrix.entries.len());
        for (row, column, value) in self.matrix.entries {
            match merged.last_mut() {
                Some(last) if (last.0, last.1) == (row, column) => {
                    last.2 += value;
                    // Partial sums count too, which bounds the time of many additions to one long number.
                    count_bits(&mut self.bits, &last.2)?;
                }
                _ => merged.push((row, column, value)),
            }
        }
        merged.retain(|entry| !entry.2.is_zero());
        Ok(Matrix { entries: merged, ..self.matrix })
    }
}

pub fn check_non_zeros(count: usize) -> Result<()> {
    if count > MAX_NON_ZEROS {
        return Err(Diagnostic::error(format!("the matrix is past the limit of {MAX_NON_ZEROS} non-zeros")));
    }
    Ok(())
}

fn count_bits(total: &mut u64, value: &Rational) -> Result<()> {
    *total += value.bits();
    if *total > MAX_BITS {
        return Err(Diagnostic::error(format!("the entries together are past the limit of {MAX_BITS} bits")));
    }
    Ok(())
}
