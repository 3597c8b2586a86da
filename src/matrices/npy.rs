//! Reads NumPy's `.npy` format, versions 1 to 3: a header in Python's syntax, and then the raw numbers.

use super::binary::{Endian, Kind, Major, Numbers, complex, damaged, too_many_indices};
use super::matrix::{Matrix, Result};
use super::names::quoted;
use crate::source::Diagnostic;

/// NumPy itself refuses a longer header than this.
const MAX_HEADER: usize = 10_000;

pub struct Array<'a> {
    /// NumPy's code for the type, such as `<f8`.
    code: &'a str,
    major: Major,
    shape: Vec<usize>,
    data: &'a [u8],
}

pub fn read(bytes: &[u8]) -> Result<Matrix> {
    let array = Array::parse(bytes)?;
    let numbers = array.numbers()?;
    let (rows, columns) = match array.shape[..] {
        [] => (1, 1),
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        _ => return Err(too_many_indices(array.shape.len())),
    };
    Ok(Matrix { rank: array.shape.len(), ..numbers.dense(rows, columns, array.major)? })
}

/// The text after a key of the header's dictionary.
fn after_key<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    let (_, rest) = header.split_once(key)?;
    Some(rest.strip_prefix(['\'', '"'])?.trim_start().strip_prefix(':')?.trim_start())
}

impl<'a> Array<'a> {
    /// Reads the header. The data may be cut short.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let (width, rest) = match bytes.strip_prefix(b"\x93NUMPY") {
            Some([1, 0, rest @ ..]) => (2, rest),
            Some([2 | 3, 0, rest @ ..]) => (4, rest),
            _ => {
                return Err(Diagnostic::error("it is not in NumPy's .npy format, versions 1 to 3")
                    .help("save it with `numpy.save`; a file from `numpy.savez` needs the extension .npz"));
            }
        };
        let unreadable = || damaged("the header cannot be read");
        let (length, rest) = rest.split_at_checked(width).ok_or_else(unreadable)?;
        let (header, data) =
            rest.split_at_checked(Endian::Little.word(length) as usize).ok_or_else(unreadable)?;
        let header =
            str::from_utf8(header).ok().filter(|it| it.len() <= MAX_HEADER).ok_or_else(unreadable)?;
        if after_key(header, "descr").is_some_and(|it| it.starts_with('[')) {
            return Err(Diagnostic::error("the array has named fields")
                .help("convert it with `numpy.lib.recfunctions.structured_to_unstructured`"));
        }
        Self::from_header(header, data).ok_or_else(unreadable)
    }

    fn from_header(header: &'a str, data: &'a [u8]) -> Option<Self> {
        let (code, _) = after_key(header, "descr")?.strip_prefix(['\'', '"'])?.split_once(['\'', '"'])?;
        let major = match after_key(header, "fortran_order")? {
            order if order.starts_with("True") => Major::Column,
            order if order.starts_with("False") => Major::Row,
            _ => return None,
        };
        let (sizes, _) = after_key(header, "shape")?.strip_prefix('(')?.split_once(')')?;
        // Python 2 wrote an `L` after a long integer.
        let sizes =
            sizes.trim().split_terminator(',').map(|size| size.trim().trim_end_matches('L').parse().ok());
        Some(Self { code, major, shape: sizes.collect::<Option<_>>()?, data })
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self.code.as_bytes(), [_, b'f' | b'i' | b'u' | b'b' | b'c', ..])
    }

    /// The value of an array that is one short string of ASCII, whether of bytes or of UTF-32.
    pub fn word(&self) -> Option<String> {
        let is_word = matches!(self.code.as_bytes(), [_, b'S' | b'U', _]) && self.shape.is_empty();
        is_word.then(|| self.data.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect())
    }

    pub fn numbers(&self) -> Result<Numbers<'a>> {
        let unsupported = || {
            Diagnostic::error(format!("the type {} is not read", quoted(self.code)))
                .help("convert the array with `.astype(float)`")
        };
        let (kind, digit) = match self.code.as_bytes() {
            [_, b'f', digit @ (b'2' | b'4' | b'8')] => (Kind::Float, *digit),
            [_, b'i', digit @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Signed, *digit),
            [_, b'u', digit @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Unsigned, *digit),
            [_, b'b', b'1'] => (Kind::Boolean, b'1'),
            [_, b'c', ..] => return Err(complex()),
            [_, b'O', ..] => {
                return Err(Diagnostic::error("it holds pickled Python objects")
                    .help("save an array of floats, or a sparse matrix with `scipy.sparse.save_npz`"));
            }
            _ => return Err(unsupported()),
        };
        let width = usize::from(digit - b'0');
        let endian = match self.code.as_bytes()[0] {
            b'<' => Endian::Little,
            b'>' => Endian::Big,
            b'|' if width == 1 => Endian::Little,
            _ => return Err(unsupported()),
        };
        let size = self.shape.iter().fold(width, |size, &side| size.saturating_mul(side));
        match self.data.get(size..) {
            Some([]) => Ok(Numbers { bytes: self.data, kind, width, endian }),
            Some(rest) if rest.starts_with(b"\x93NUMPY") => {
                Err(Diagnostic::error("it holds more than one array").help("save them with `numpy.savez`"))
            }
            _ => Err(damaged("the data do not match the shape")),
        }
    }
}
