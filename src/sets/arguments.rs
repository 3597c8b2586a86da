//! Checks the dimensions of what a caller passes, and converts numbers in both directions.

use num_rational::BigRational;

use crate::api::{Error, Matrix, private, public};
use crate::limits::MAX_PROGRAM;
use crate::linear::{Affine, Linear};
use crate::number::Rational;

/// The dimension of a new set, if it is within the limits.
pub fn dimension(count: usize) -> Result<usize, Error> {
    if (1..=MAX_PROGRAM).contains(&count) {
        Ok(count)
    } else {
        Err(Error::input(format!("a set has 1 to {MAX_PROGRAM} coordinates, and this would have {count}")))
    }
}

/// Fails unless `what`, such as "entries of the point", are as many as is `wanted`.
pub fn check_count(what: &str, count: usize, wanted: usize) -> Result<(), Error> {
    if count == wanted {
        Ok(())
    } else {
        Err(Error::input(format!("the number of {what} is {count}, and must be {wanted}")))
    }
}

pub fn point(what: &str, entries: &[BigRational], dimension: usize) -> Result<Vec<Rational>, Error> {
    check_count(&format!("entries of {what}"), entries.len(), dimension)?;
    entries.iter().map(private).collect()
}

pub fn form(what: &str, entries: &[BigRational], dimension: usize) -> Result<Linear, Error> {
    Ok(Linear::from_dense(point(what, entries, dimension)?))
}

/// The components of `x ↦ M·x + offset`.
pub fn map(matrix: &Matrix, offset: Option<&[BigRational]>, inputs: usize) -> Result<Vec<Affine>, Error> {
    let (rows, columns) = matrix.shape();
    check_count("columns of the matrix", columns, inputs)?;
    let offset = offset.map_or(Ok(vec![Rational::ZERO; rows]), |offset| point("the offset", offset, rows))?;
    Ok(matrix.forms().into_iter().zip(offset).map(|(linear, constant)| Affine { linear, constant }).collect())
}

pub fn dense(form: &Linear, dimension: usize) -> Vec<Rational> {
    (0..dimension).map(|i| form.coefficient(i)).collect()
}

pub fn shown(entries: &[Rational]) -> Vec<BigRational> {
    entries.iter().map(public).collect()
}
