//! Reads the values of a certificate from JSON, within the limits of the format.

use std::borrow::Borrow;

use num_bigint::BigInt;
use num_traits::Signed;
use serde_json::Value;

use crate::{Error, Fact, Grid, MAX_BYTES, Number, Polynomial, Result, Vector, refused, require, within};

/// The most digits of an integer, and the most binary places of an interval.
const MAX_DIGITS: usize = 4_000;
const MAX_PLACES: usize = 10_000;

fn expected(what: &str) -> Error {
    Error::Unreadable(format!("expected {what}"))
}

/// The JSON reader itself refuses values that are nested 128 deep.
pub fn parse(bytes: &[u8]) -> Result<Value> {
    if bytes.len() as u64 > MAX_BYTES {
        return Err(expected("at most 200 MB"));
    } else if bytes.split(|byte| !byte.is_ascii_digit()).any(|digits| digits.len() > MAX_DIGITS) {
        return Err(expected("at most 4,000 digits in a row"));
    }
    serde_json::from_slice(bytes).map_err(|cause| Error::Unreadable(cause.to_string()))
}

/// An integer or a fraction, such as `3` or `-1/3`.
fn number(text: &str) -> Result<Number> {
    let integer = |text: &str| {
        let digits = text.strip_prefix('-').unwrap_or(text);
        let is_plain = digits.len() <= MAX_DIGITS && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_plain.then(|| text.parse::<BigInt>().ok()).flatten()
    };
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    let parts = integer(numerator).zip(integer(denominator).filter(BigInt::is_positive));
    parts.map(|(above, below)| Number::new_raw(above, below)).ok_or_else(|| expected("a number such as -1/3"))
}

/// The terms `j:c` or `i*j:c` of a text, as `(i, j, c)`. A missing `i` is zero. Each index is below `width`.
pub fn terms(text: &str, width: usize) -> Result<Vec<(usize, usize, Number)>> {
    let index = |text: &str| {
        let index =
            text.parse().ok().filter(|_| !text.starts_with('+')).ok_or_else(|| expected("an index"))?;
        require(index < width, "an index is out of range").map(|()| index)
    };
    let term = |term: &str| {
        let (indices, coefficient) = term.split_once(':').ok_or_else(|| expected("a term such as 2:-1/3"))?;
        let (i, j) = indices.split_once('*').unwrap_or(("0", indices));
        Ok((index(i)?, index(j)?, number(coefficient)?))
    };
    text.split_ascii_whitespace().map(term).collect()
}

/// The kinds of value that a certificate has. A missing field reads as `null`.
pub trait Json: Borrow<Value> {
    /// The value of a field, unless it is missing or `null`.
    fn field(&self, name: &str) -> Option<&Value> {
        self.borrow().get(name).filter(|value| !value.is_null())
    }

    fn text(&self) -> Result<&str> {
        self.borrow().as_str().ok_or_else(|| expected("a string"))
    }

    fn items(&self) -> Result<&[Value]> {
        self.borrow().as_array().map(Vec::as_slice).ok_or_else(|| expected("a list"))
    }

    /// The list in a field. A missing one is empty.
    fn list(&self, field: &str) -> Result<&[Value]> {
        self.borrow().as_object().ok_or_else(|| expected("an object"))?;
        self.field(field).map_or(Ok(&[]), Value::items)
    }

    /// Reads each item of the list in a field.
    fn each<T>(&self, field: &str, mut read: impl FnMut(&Value) -> Result<T>) -> Result<Vec<T>> {
        self.list(field)?.iter().enumerate().map(|(index, item)| within(field, index, read(item))).collect()
    }

    /// Pairs the list in a field with the things that it is about, of which there must be as many.
    fn pairs<T>(&self, field: &str, things: &[T], mut visit: impl FnMut(&T, &Value) -> Result) -> Result {
        let mut things = things.iter();
        self.each(field, |item| visit(things.next().ok_or_else(|| refused("it is one too many"))?, item))?;
        things.next().map_or(Ok(()), |_| Err(Error::Refused(format!("`{field}` has too few items"))))
    }

    /// A whole number below `end`.
    fn index(&self, end: usize) -> Result<usize> {
        let index = self.borrow().as_u64().ok_or_else(|| expected("an index"))?;
        require(index < end as u64, "an index is out of range").map(|()| index as usize)
    }

    /// The precision of a proof or a run.
    fn grid(&self) -> Result<Grid> {
        self.borrow()["places"].index(MAX_PLACES + 1).map(Grid)
    }

    fn number(&self) -> Result<Number> {
        number(self.text()?)
    }

    /// An affine form over the first `width` coordinates.
    fn form(&self, width: usize) -> Result<Vector> {
        Polynomial::of_terms(terms(self.text()?, width)?).affine().ok_or_else(|| expected("an affine form"))
    }

    /// A fact about the first `width` coordinates.
    fn fact(&self, width: usize) -> Result<Fact> {
        let text = self.text()?.strip_prefix('>').ok_or_else(|| expected("a fact, with `>` or `>=`"))?;
        let polynomial = Polynomial::of_terms(terms(text.strip_prefix('=').unwrap_or(text), width)?);
        Ok(Fact { polynomial, is_strict: !text.starts_with('=') })
    }
}

impl Json for Value {}
