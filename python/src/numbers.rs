//! Exact numbers, matrices and linear constraints, as Python has them.

use num_rational::BigRational;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use timecone::{Error, Matrix, Relation};

use crate::work::Subject;

pub type Vector = Vec<BigRational>;
/// The ends of a range, where `None` is no bound.
pub type Range = (Option<BigRational>, Option<BigRational>);
/// A constraint: its normal, the symbol of its relation, and its bound.
pub type Row = (Vector, String, BigRational);

pub fn symbol(relation: Relation) -> &'static str {
    match relation {
        Relation::AtMost => "<=",
        Relation::Below => "<",
        Relation::Equal => "==",
    }
}

pub fn relation(text: &str) -> PyResult<Relation> {
    let known =
        [Relation::AtMost, Relation::Below, Relation::Equal].into_iter().find(|it| symbol(*it) == text);
    known.ok_or_else(|| PyValueError::new_err(format!("a relation is '<=', '<' or '==', and not {text:?}")))
}

/// The entries of a matrix that are not zero. Doubles are kept as such, since a large matrix would take long as fractions.
#[derive(FromPyObject)]
pub struct Entries {
    shape: (usize, usize),
    rows: Vec<usize>,
    columns: Vec<usize>,
    /// The values are in one of these two, and the other is empty.
    doubles: Vec<f64>,
    fractions: Vector,
}

impl Entries {
    pub fn matrix(self) -> Result<Matrix, Error> {
        let (height, width) = self.shape;
        let places = self.rows.into_iter().zip(self.columns);
        if self.fractions.is_empty() {
            Matrix::from_entries(height, width, places.zip(self.doubles).map(|((i, j), value)| (i, j, value)))
        } else {
            Matrix::from_entries(
                height,
                width,
                places.zip(self.fractions).map(|((i, j), value)| (i, j, value)),
            )
        }
    }
}

#[pyfunction]
pub fn parse_number(py: Python<'_>, text: String) -> PyResult<BigRational> {
    Subject::Numbers.call(py, move || timecone::parse_number(&text))
}
