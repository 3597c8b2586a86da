//! Reads NumPy's `.npz` format, which is a zip archive of `.npy` files, and SciPy's sparse matrices in it.

use std::io::Cursor;

use zip::ZipArchive;

use super::binary::{Major, damaged, inflate, preview};
use super::matrix::{Matrix, Result};
use super::names::{self, Variable, quoted};
use super::npy::{self, Array};
use crate::source::{Diagnostic, plain_text};

struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// The place of each is its index in the archive.
    arrays: Vec<Variable<usize>>,
}

pub fn read(bytes: &[u8], name: Option<&str>) -> Result<Matrix> {
    let mut archive = Archive::open(bytes)?;
    let has = |name| archive.arrays.iter().any(|it| it.name == name);
    if has("format") && has("shape") && has("data") {
        names::refuse(name)?;
        return archive.sparse();
    }
    let name = names::choose(&archive.arrays, name)?.name.clone();
    npy::read(&archive.contents(&name)?).map_err(in_array(&name))
}

fn in_array(name: &str) -> impl Fn(Diagnostic) -> Diagnostic {
    move |error| error.prefixed(&format!("array {}", quoted(name)))
}

fn faulty(cause: zip::result::ZipError) -> Diagnostic {
    Diagnostic::error(format!(
        "it is damaged, or is not an archive from NumPy ({})",
        plain_text(&cause.to_string())
    ))
    .help("save it with `numpy.savez` or `scipy.sparse.save_npz`")
}

impl<'a> Archive<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(faulty)?;
        names::check_count(zip.len())?;
        if zip.has_duplicate_names() {
            return Err(Diagnostic::error("two of its arrays have the same name"));
        }
        let mut arrays = Vec::new();
        for place in 0..zip.len() {
            let file =
                zip.name_for_index(place).transpose().map_err(faulty)?.unwrap_or_default().into_owned();
            let Some(name) = file.strip_suffix(".npy") else { continue };
            let start = preview(zip.by_index(place).map_err(faulty)?);
            // An array with a faulty header may be a matrix, so it keeps another from being the only one.
            let is_numeric = Array::parse(&start).map_or(true, |array| array.is_numeric());
            arrays.push(Variable { name: name.to_owned(), is_numeric, place });
        }
        Ok(Self { zip, arrays })
    }

    fn contents(&mut self, name: &str) -> Result<Vec<u8>> {
        let file = self.zip.by_index(names::choose(&self.arrays, Some(name))?.place).map_err(faulty)?;
        let size = file.size();
        inflate(file, size).map_err(in_array(name))
    }

    /// The matrix that `scipy.sparse.save_npz` wrote.
    fn sparse(&mut self) -> Result<Matrix> {
        let format =
            Array::parse(&self.contents("format")?)?.word().ok_or_else(|| damaged("no sparse format"))?;
        let shape = self.contents("shape")?;
        let shape = Array::parse(&shape)?.numbers()?;
        if shape.len() != 2 {
            return Err(Diagnostic::error("the sparse array does not have two dimensions")
                .help("reshape it to a matrix before saving"));
        }
        let size = (shape.index(0)?, shape.index(1)?);
        let (major, parts) = match format.as_str() {
            "csr" => (Some(Major::Row), ["indptr", "indices"]),
            "csc" => (Some(Major::Column), ["indptr", "indices"]),
            "coo" => (None, ["row", "col"]),
            _ => {
                return Err(Diagnostic::error(format!("the sparse format {} is not read", quoted(&format)))
                    .help("convert the matrix with `.tocsr()` before saving"));
            }
        };
        let values = self.contents("data")?;
        let values = Array::parse(&values)?.numbers()?;
        let first = self.contents(parts[0])?;
        let first = Array::parse(&first)?.numbers()?;
        let second = self.contents(parts[1])?;
        let second = Array::parse(&second)?.numbers()?;
        match major {
            Some(major) => values.compressed(size, major, &first, &second),
            None => values.coordinates(size, &first, &second),
        }
    }
}
