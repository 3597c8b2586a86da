//! Saved evidence.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;

use crate::work::Subject;

#[pyclass(frozen, module = "timecone._native")]
pub struct Proof(pub Arc<timecone::Proof>);

impl From<timecone::Proof> for Proof {
    fn from(proof: timecone::Proof) -> Self {
        Self(proof.into())
    }
}

#[pymethods]
impl Proof {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Subject::Model.call(py, || timecone::Proof::open(path)).map(Self::from)
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, text: String) -> PyResult<Self> {
        Subject::Model.call(py, move || timecone::Proof::from_json(&text)).map(Self::from)
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        let proof = self.0.clone();
        Subject::Model.call(py, move || Ok(proof.to_json()))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let proof = self.0.clone();
        Subject::File.call(py, move || proof.save(path))
    }
}
