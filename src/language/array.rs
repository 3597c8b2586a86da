//! Numbers, vectors and matrices of affine forms, in one sparse layout.
//!
//! A flat list is a vector, which is a row or a column as the operation needs. A list of equally long lists is a
//! matrix, by rows.

use std::fmt;

use crate::linear::Affine;

/// How many entries a value has, and how they are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    Vector(usize),
    /// The numbers of rows and of columns.
    Matrix(usize, usize),
}

impl Shape {
    /// The numbers of rows and of columns, with a vector as a column.
    pub fn dimensions(self) -> (usize, usize) {
        match self {
            Self::Scalar => (1, 1),
            Self::Vector(length) => (length, 1),
            Self::Matrix(rows, columns) => (rows, columns),
        }
    }

    pub fn count(self) -> usize {
        let (rows, columns) = self.dimensions();
        rows.saturating_mul(columns)
    }

    /// Whether there is only one row or only one column.
    pub fn is_flat(self) -> bool {
        let (rows, columns) = self.dimensions();
        rows == 1 || columns == 1
    }

    /// The shape of a sum or a comparison of the two, if they fit. A vector fits a row or a column of its length.
    pub fn common(self, other: Self) -> Option<Self> {
        match (self, other) {
            _ if self == other => Some(self),
            (Self::Matrix(..), Self::Matrix(..)) => None,
            (Self::Matrix(..), _) | (Self::Vector(_), Self::Scalar) => other.common(self),
            _ => (other.is_flat() && other.count() == self.count()).then_some(self),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar => write!(f, "a scalar"),
            Self::Vector(length) => write!(f, "a vector of {length}"),
            Self::Matrix(rows, columns) => write!(f, "a {rows}×{columns} matrix"),
        }
    }
}

/// The entries of a value that are not zero.
#[derive(Clone)]
pub struct Array {
    pub shape: Shape,
    /// Sorted by their position, which counts along the rows.
    pub entries: Vec<(usize, Affine)>,
}

impl Array {
    /// The array with these entries, which may come in any order. No position may repeat.
    pub fn new(shape: Shape, entries: impl IntoIterator<Item = (usize, Affine)>) -> Self {
        let is_zero = |form: &Affine| form.linear.is_zero() && form.constant.is_zero();
        let mut entries: Vec<_> = entries.into_iter().filter(|(_, form)| !is_zero(form)).collect();
        entries.sort_by_key(|entry| entry.0);
        Self { shape, entries }
    }

    /// The entry at a position.
    pub fn get(&self, position: usize) -> Affine {
        let found = self.entries.binary_search_by_key(&position, |entry| entry.0);
        found.map_or_else(|_| Affine::default(), |at| self.entries[at].1.clone())
    }

    /// The entries of one row that are not zero, each with its column, if the rows have this `length`.
    pub fn row(&self, row: usize, length: usize) -> impl Iterator<Item = (usize, &Affine)> {
        let first = self.entries.partition_point(|entry| entry.0 < row * length);
        let entries =
            self.entries[first..].iter().map(move |(position, form)| (position - row * length, form));
        entries.take_while(move |(column, _)| *column < length)
    }

    /// The transpose of a vector is a row, since a vector stands for a column on paper.
    pub fn transposed(&self) -> Self {
        let (rows, columns) = self.shape.dimensions();
        let moved = self.entries.iter().map(|(at, form)| (at % columns * rows + at / columns, form.clone()));
        Self::new(Shape::Matrix(columns, rows), moved)
    }

    pub fn is_constant(&self) -> bool {
        self.entries.iter().all(|(_, form)| form.linear.is_zero())
    }
}
