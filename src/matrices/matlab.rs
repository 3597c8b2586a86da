//! Reads MATLAB's MAT-files of level 5, which `save -v6` and the compressed `save -v7` write.
//!
//! A file is a header and a list of elements, each with a type and a length. A variable is an element that
//! holds others: flags, dimensions, a name and data. Only the chosen variable is read past its name.

use flate2::bufread::ZlibDecoder;

use super::binary::{Endian, Kind, Major, Numbers, complex, damaged, inflate, preview, too_many_indices};
use super::matrix::{Matrix, Result};
use super::names::{self, Variable, quoted};
use crate::source::Diagnostic;

const HEADER: usize = 128;
/// The bytes of an element's type and length.
const TAG: usize = 8;

// The types of the elements that hold a variable.
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;

// The classes of variables, which are the low byte of the flags, and two of the other flags.
const SPARSE: u64 = 5;
const NUMERIC: std::ops::RangeInclusive<u64> = SPARSE..=15;
const OPAQUE: u64 = 17;
const LOGICAL: u64 = 0x200;
const COMPLEX: u64 = 0x800;

#[derive(Clone, Copy)]
struct Element<'a> {
    code: u64,
    bytes: &'a [u8],
    endian: Endian,
}

/// Elements that follow each other.
struct Elements<'a> {
    rest: &'a [u8],
    endian: Endian,
}

/// The start of a variable.
struct Heading {
    flags: u64,
    dimensions: Vec<usize>,
    name: String,
}

pub fn read(bytes: &[u8], name: Option<&str>) -> Result<Matrix> {
    let endian = byte_order(bytes)?;
    let mut elements = Elements { rest: &bytes[HEADER..], endian };
    let mut variables = Vec::new();
    let mut count = 0;
    while !elements.rest.is_empty() {
        count += 1;
        names::check_count(count)?;
        let place = elements.take()?;
        let heading = place.heading()?;
        // The contents of objects are kept in an array of bytes that has no name.
        if !heading.name.is_empty() {
            variables.push(Variable {
                is_numeric: NUMERIC.contains(&heading.class()),
                name: heading.name,
                place,
            });
        }
    }
    let variable = names::choose(&variables, name)?;
    variable.place.matrix().map_err(|error| error.prefixed(&format!("variable {}", quoted(&variable.name))))
}

/// The byte order of a file of level 5, or what else the file is.
fn byte_order(bytes: &[u8]) -> Result<Endian> {
    let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let cause = match bytes.get(HEADER - 4..HEADER) {
        Some(b"\x00\x01IM") => return Ok(Endian::Little),
        Some(b"\x01\x00MI") => return Ok(Endian::Big),
        Some(b"\x00\x02IM" | b"\x02\x00MI") => "it is in MATLAB's format 7.3, which is HDF5",
        _ if bytes.starts_with(b"MATLAB") => return Err(damaged("the header cannot be read")),
        _ if bytes.starts_with(b"\x89HDF") => "it is in the format HDF5",
        _ if bytes.starts_with(b"Octave-1-") => "it is in Octave's binary format",
        _ if bytes.starts_with(b"# Created by Octave") || bytes.starts_with(b"# name:") => {
            "it is in Octave's text format"
        }
        _ if bytes.iter().take(HEADER).all(is_text) => {
            return Err(Diagnostic::error("it is text, and not a MAT-file")
                .help("a file from `save -ascii` needs the extension .txt"));
        }
        _ if bytes.iter().take(4).any(|&byte| byte == 0) => "it seems to be in MATLAB's format 4",
        _ => "it is not a MAT-file",
    };
    Err(Diagnostic::error(cause).help("save it in MATLAB or Octave with `save('plant.mat', 'A', '-v7')`"))
}

impl<'a> Elements<'a> {
    fn take(&mut self) -> Result<Element<'a>> {
        let cut = || damaged("an element ends early");
        let endian = self.endian;
        let (tag, rest) = self.rest.split_at_checked(TAG).ok_or_else(cut)?;
        let code = endian.word(&tag[..4]);
        // An element of at most four bytes has its length beside its type, and its data in the tag.
        if code >> 16 != 0 {
            self.rest = rest;
            let bytes = tag[4..].get(..(code >> 16) as usize).ok_or_else(cut)?;
            return Ok(Element { code: code & 0xffff, bytes, endian });
        }
        let bytes = rest.get(..endian.word(&tag[4..]) as usize).ok_or_else(cut)?;
        let padded = if code == COMPRESSED { bytes.len() } else { bytes.len().next_multiple_of(8) };
        self.rest = rest.get(padded..).unwrap_or_default();
        Ok(Element { code, bytes, endian })
    }

    fn heading(&mut self) -> Result<Heading> {
        let flags = self.take()?.numbers()?.index(0)? as u64;
        let mut heading = Heading { flags, dimensions: Vec::new(), name: String::new() };
        // An object such as a string or a table states no dimensions.
        if heading.class() != OPAQUE {
            let sizes = self.take()?.numbers()?;
            heading.dimensions =
                (0..sizes.len().min(HEADER)).map(|at| sizes.index(at)).collect::<Result<_>>()?;
        }
        heading.name = String::from_utf8_lossy(self.take()?.bytes).into_owned();
        Ok(heading)
    }

    /// Reads the variable that these elements make up.
    fn matrix(mut self) -> Result<Matrix> {
        let heading = self.heading()?;
        heading.check_class()?;
        let [rows, columns] = heading.dimensions[..] else {
            return Err(too_many_indices(heading.dimensions.len()));
        };
        if heading.class() != SPARSE {
            return self.take()?.numbers()?.dense(rows, columns, Major::Column);
        }
        let indices = self.take()?.numbers()?;
        let starts = self.take()?.numbers()?;
        let mut values = self.take()?.numbers()?;
        // MATLAB stores a sparse logical matrix in single bytes, although it marks them as doubles.
        let are_bytes = values.bytes.len() == indices.len() || values.len() < starts.index(columns)?;
        if heading.flags & LOGICAL != 0 && are_bytes {
            values = Numbers { kind: Kind::Boolean, width: 1, ..values };
        }
        values.compressed((rows, columns), Major::Column, &starts, &indices)
    }
}

impl<'a> Element<'a> {
    /// The type of the element, and not the class of its variable, says how numbers are stored.
    fn numbers(self) -> Result<Numbers<'a>> {
        let (kind, width) = match self.code {
            1 => (Kind::Signed, 1),
            2 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return Err(damaged("an element does not hold numbers")),
        };
        Ok(Numbers { bytes: self.bytes, kind, width, endian: self.endian })
    }

    fn heading(self) -> Result<Heading> {
        let endian = self.endian;
        match self.code {
            MATRIX => Elements { rest: self.bytes, endian }.heading(),
            COMPRESSED => {
                let start = preview(ZlibDecoder::new(self.bytes));
                Elements { rest: start.get(TAG..).unwrap_or_default(), endian }.heading()
            }
            _ => Err(damaged("an element is not a variable")),
        }
    }

    fn matrix(self) -> Result<Matrix> {
        let endian = self.endian;
        if self.code == MATRIX {
            return Elements { rest: self.bytes, endian }.matrix();
        }
        let start = preview(ZlibDecoder::new(self.bytes));
        let length = endian.word(start.get(4..TAG).unwrap_or_default());
        let bytes = inflate(ZlibDecoder::new(self.bytes), TAG as u64 + length)?;
        Elements { rest: &bytes[TAG..], endian }.matrix()
    }
}

impl Heading {
    fn class(&self) -> u64 {
        self.flags & 0xff
    }

    fn check_class(&self) -> Result<()> {
        let what = match self.class() {
            class if NUMERIC.contains(&class) => {
                return if self.flags & COMPLEX == 0 { Ok(()) } else { Err(complex()) };
            }
            1 => "a cell array",
            2 => "a struct",
            4 => "text",
            _ => "an object",
        };
        Err(Diagnostic::error(format!("it is {what}, and not a matrix"))
            .help("save the matrix as a variable of its own, as in `A = sys.A; save('plant.mat', 'A')`"))
    }
}
