//! A model as one text that needs no file, to be stored or sent to another machine.
//!
//! A bundle holds what was read and the options of the reading, and no analysis. Opening it reads the model again.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Model;
use crate::api::{Error, Matrix};
use crate::language::GivenProperty;
use crate::load::{Contents, Request};
use crate::proof::file::Number;

const VERSION: u32 = 1;

#[derive(Deserialize)]
struct Header {
    #[serde(rename = "timecone-model")]
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Bundle {
    #[serde(rename = "timecone-model")]
    version: u32,
    /// Each path with its text, the main one first.
    texts: Vec<(String, String)>,
    /// Each path with the name that all paths to its file share.
    identities: Vec<(String, String)>,
    matrices: Vec<StoredMatrix>,
    cfg: Option<String>,
    set: Vec<(String, String)>,
    forbid: Option<String>,
    properties: Vec<String>,
    describe_only: bool,
}

#[derive(Serialize, Deserialize)]
struct StoredMatrix {
    file: String,
    name: Option<String>,
    rows: usize,
    columns: usize,
    /// The number of its indices, up to two.
    rank: usize,
    entries: Vec<(usize, usize, Number)>,
}

impl Model {
    /// The model with every text and matrix that it has read, and its [`LoadOptions`](super::LoadOptions), as JSON.
    /// [`Self::from_bundle`] opens it in this and every later release, with no file at hand.
    pub fn to_bundle(&self) -> String {
        let Request { cfg, set, properties, remembered, allow_no_start, .. } = self.request_again();
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let matrices = remembered.matrices.iter().map(|((file, name), matrix)| StoredMatrix {
            file: text(file),
            name: name.clone(),
            rows: matrix.rows,
            columns: matrix.columns,
            rank: matrix.rank,
            entries: matrix.entries.iter().map(|(i, j, value)| (*i, *j, Number(value.clone()))).collect(),
        });
        let bundle = Bundle {
            version: VERSION,
            texts: remembered.texts.iter().map(|(path, content)| (text(path), content.clone())).collect(),
            identities: remembered.identities.iter().map(|(path, real)| (text(path), text(real))).collect(),
            matrices: matrices.collect(),
            cfg: cfg.as_deref().map(text),
            set,
            forbid: properties.iter().flatten().next().map(|given| given.text().to_owned()),
            properties: self.kept.to_vec(),
            describe_only: allow_no_start,
        };
        serde_json::to_string(&bundle).expect("a bundle has only texts, numbers and lists")
    }

    /// Opens what [`Self::to_bundle`] has written.
    pub fn from_bundle(json: &str) -> Result<Self, Error> {
        let unreadable =
            |cause: &dyn std::fmt::Display| Error::input(format!("cannot read the model's bundle: {cause}"));
        let Header { version } = serde_json::from_str(json).map_err(|cause| unreadable(&cause))?;
        if version != VERSION {
            return Err(unreadable(&format!("it has version {version}, and this release reads {VERSION}")));
        }
        let bundle: Bundle = serde_json::from_str(json).map_err(|cause| unreadable(&cause))?;
        let restored = |StoredMatrix { file, name, rows, columns, rank, entries }| {
            let fits = [rows == 1 && columns == 1, rows > 0 && columns == 1, rows > 0 && columns > 0];
            if fits.get(rank) != Some(&true) {
                return Err(unreadable(&format!("the matrix of `{file}` has an impossible shape")));
            }
            let matrix =
                Matrix::new(rows, columns, entries.into_iter().map(|(i, j, value)| Ok((i, j, value.0))))?;
            Ok(((PathBuf::from(file), name), matrix.with_rank(rank)))
        };
        let remembered = Contents {
            texts: bundle.texts.into_iter().map(|(path, text)| (path.into(), text)).collect(),
            identities: bundle
                .identities
                .into_iter()
                .map(|(path, real)| (path.into(), real.into()))
                .collect(),
            matrices: bundle.matrices.into_iter().map(restored).collect::<Result<_, Error>>()?,
        };
        let request = Request {
            cfg: bundle.cfg.map(PathBuf::from),
            set: bundle.set,
            properties: bundle.forbid.map(|formula| vec![GivenProperty::Forbidden(formula)]),
            remembered,
            allow_no_start: bundle.describe_only,
            ..Request::default()
        };
        Self::remembered(request, bundle.properties)
    }
}
