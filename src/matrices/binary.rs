//! Arrays of machine numbers, and the dense and sparse layouts that NumPy and MATLAB share.

use std::io::Read;

use super::matrix::{Builder, Matrix, Result, check_non_zeros};
use crate::number::Rational;
use crate::source::Diagnostic;

/// The most bytes to which one compressed array may inflate.
const MAX_INFLATED: u64 = 128 << 20;
/// The bytes of a compressed array that are inflated to learn its name and type.
const PREVIEW: u64 = 4096;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// IEEE 754, of 2, 4 or 8 bytes.
    Float,
    Signed,
    Unsigned,
    Boolean,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Endian {
    Little,
    Big,
}

/// Which index is the slow one: that of the rows as in C and CSR, or of the columns as in Fortran and CSC.
#[derive(Clone, Copy)]
pub enum Major {
    Row,
    Column,
}

#[derive(Clone, Copy)]
pub struct Numbers<'a> {
    pub bytes: &'a [u8],
    pub kind: Kind,
    /// The bytes of one number: 1, 2, 4 or 8.
    pub width: usize,
    pub endian: Endian,
}

pub fn damaged(detail: &str) -> Diagnostic {
    Diagnostic::error(format!("it is damaged or cut short ({detail})"))
}

pub fn complex() -> Diagnostic {
    Diagnostic::error("the matrix is complex").help("save its real part, if that is what you mean")
}

pub fn too_many_indices(count: usize) -> Diagnostic {
    Diagnostic::error(format!("the array has {count} dimensions, and a matrix has two"))
        .help("save each slice as a matrix of its own")
}

/// The first bytes of a compressed stream, as far as they can be read.
pub fn preview(stream: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    // A fault of the stream is reported if its array is chosen, and must not stop the others.
    let _ = stream.take(PREVIEW).read_to_end(&mut bytes);
    bytes
}

/// Inflates a stream of a stated size. It is read to its end, where the decoder tests the checksum.
pub fn inflate(stream: impl Read, size: u64) -> Result<Vec<u8>> {
    if size > MAX_INFLATED {
        return Err(Diagnostic::error(format!("it inflates past the limit of {} MiB", MAX_INFLATED >> 20))
            .help("save it as a sparse matrix"));
    }
    let mut bytes = Vec::new();
    match stream.take(size + 1).read_to_end(&mut bytes) {
        Ok(length) if length as u64 == size => Ok(bytes),
        _ => Err(damaged("the data do not match their size or checksum")),
    }
}

impl Endian {
    /// The unsigned integer in at most eight bytes.
    pub fn word(self, bytes: &[u8]) -> u64 {
        let append = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }
}

impl Major {
    /// Turns a row and a column into the slow and the fast index, and also back.
    fn arrange(self, first: usize, second: usize) -> (usize, usize) {
        match self {
            Self::Row => (first, second),
            Self::Column => (second, first),
        }
    }
}

/// The value of a float of half precision, which has 5 bits of exponent and 10 of fraction.
fn half(bits: u64) -> f64 {
    let fraction = bits & 0x3ff;
    let units = match bits >> 10 & 0x1f {
        0 => fraction as f64,
        0x1f => f64::NAN,
        exponent => ((0x400 + fraction) << (exponent - 1)) as f64,
    };
    (if bits >> 15 == 1 { -units } else { units }) / f64::from(1 << 24)
}

impl Numbers<'_> {
    pub fn len(&self) -> usize {
        self.bytes.len() / self.width
    }

    fn bits(&self, at: usize) -> u64 {
        self.endian.word(&self.bytes[at * self.width..][..self.width])
    }

    /// The exact value of one number, or `None` if it is not finite.
    fn value(&self, at: usize) -> Option<Rational> {
        let bits = self.bits(at);
        let spare = 64 - 8 * self.width;
        match (self.kind, self.width) {
            (Kind::Float, 2) => Rational::from_f64(half(bits)),
            (Kind::Float, 4) => Rational::from_f64(f32::from_bits(bits as u32).into()),
            (Kind::Float, _) => Rational::from_f64(f64::from_bits(bits)),
            (Kind::Signed, _) => Some(((bits << spare) as i64 >> spare).into()),
            (Kind::Unsigned, _) => Some(
                i64::try_from(bits)
                    .map_or_else(|_| Rational::from_integers(bits.into(), 1.into()), Rational::from),
            ),
            (Kind::Boolean, _) => Some(i64::from(bits != 0).into()),
        }
    }

    /// One number as a size or an index.
    pub fn index(&self, at: usize) -> Result<usize> {
        let is_integer = matches!(self.kind, Kind::Signed | Kind::Unsigned);
        let value = if is_integer && at < self.len() { self.value(at) } else { None };
        value
            .and_then(|value| usize::try_from(value.to_i64()?).ok())
            .ok_or_else(|| damaged("a size or an index is missing, or is not a natural number"))
    }

    fn add_to(&self, builder: &mut Builder, at: usize, (row, column): (usize, usize)) -> Result<()> {
        let value = self.value(at).ok_or_else(|| {
            let place = format!("row {}, column {}", row.saturating_add(1), column.saturating_add(1));
            Diagnostic::error(format!("the entry in {place} is NaN or infinite"))
                .help("every entry must be a finite number")
        })?;
        builder.add(row, column, value)
    }

    /// Repeated truth values add up to true.
    fn finish(&self, builder: Builder) -> Result<Matrix> {
        let mut matrix = builder.finish()?;
        if self.kind == Kind::Boolean {
            matrix.entries.iter_mut().for_each(|entry| entry.2 = Rational::ONE);
        }
        Ok(matrix)
    }

    /// The matrix that has these numbers as all of its entries.
    pub fn dense(&self, rows: usize, columns: usize, major: Major) -> Result<Matrix> {
        let mut builder = Builder::new(rows, columns)?;
        if self.bytes.len() as u64 != rows as u64 * columns as u64 * self.width as u64 {
            return Err(damaged(&format!("{} numbers for size {rows} × {columns}", self.len())));
        }
        let stored = || (0..self.len()).filter(|&at| self.bits(at) != 0);
        // A full matrix is refused before any entry is built. A negative zero has only its sign bit set.
        let negative_zero = (self.kind == Kind::Float).then_some(1 << (8 * self.width - 1));
        check_non_zeros(stored().filter(|&at| Some(self.bits(at)) != negative_zero).count())?;
        let (_, length) = major.arrange(rows, columns);
        for at in stored() {
            self.add_to(&mut builder, at, major.arrange(at / length, at % length))?;
        }
        self.finish(builder)
    }

    /// The matrix in compressed rows or columns. Line `k` has the numbers from `starts[k]` to `starts[k + 1]`,
    /// and `indices` gives their places in the line.
    pub fn compressed(
        &self,
        (rows, columns): (usize, usize),
        major: Major,
        starts: &Self,
        indices: &Self,
    ) -> Result<Matrix> {
        let mut builder = Builder::new(rows, columns)?;
        let (lines, _) = major.arrange(rows, columns);
        let count = starts.index(lines)?;
        check_non_zeros(count)?;
        if starts.len() != lines + 1 || starts.index(0)? != 0 || count > self.len() {
            return Err(damaged("the parts of the sparse matrix do not fit together"));
        }
        for line in 0..lines {
            let range = starts.index(line)?..starts.index(line + 1)?;
            if range.start > range.end || range.end > count {
                return Err(damaged("the offsets of the sparse matrix are out of order"));
            }
            for at in range {
                self.add_to(&mut builder, at, major.arrange(line, indices.index(at)?))?;
            }
        }
        self.finish(builder)
    }

    /// The matrix that has number `k` in row `row_of[k]` and column `column_of[k]`.
    pub fn coordinates(
        &self,
        (rows, columns): (usize, usize),
        row_of: &Self,
        column_of: &Self,
    ) -> Result<Matrix> {
        let mut builder = Builder::new(rows, columns)?;
        check_non_zeros(self.len())?;
        if row_of.len() != self.len() || column_of.len() != self.len() {
            return Err(damaged("the parts of the sparse matrix do not fit together"));
        }
        for at in 0..self.len() {
            self.add_to(&mut builder, at, (row_of.index(at)?, column_of.index(at)?))?;
        }
        self.finish(builder)
    }
}
