//! The time-elapse operators.

use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use timecone::sets::{self, ConvexSet, Hyperrectangle, Polyhedron};
use timecone::{Error, Options};

use crate::numbers::{Entries, Vector};
use crate::sets::Set;
use crate::settings::Settings;
use crate::work::Subject;

type Operator = fn(&sets::Flow, &dyn ConvexSet, &Options) -> Result<Vec<Polyhedron>, Error>;

#[pyclass(frozen, module = "timecone._native")]
pub struct Flow(sets::Flow);

#[pymethods]
impl Flow {
    #[new]
    fn new(
        py: Python<'_>,
        a: Entries,
        offset: Option<Vector>,
        inputs: Option<(Entries, Py<Set>)>,
        invariant: Option<&Set>,
    ) -> PyResult<Self> {
        let inputs =
            inputs.map(|(b, ranges)| ranges.get().typed::<Hyperrectangle>().map(|it| (b, it))).transpose()?;
        let invariant = invariant.map(Set::typed::<Polyhedron>).transpose()?;
        Subject::Numbers.call(py, move || {
            let mut flow = sets::Flow::new(&a.matrix()?, offset.as_deref())?;
            if let Some((b, ranges)) = inputs {
                flow = flow.with_inputs(&b.matrix()?, &ranges)?;
            }
            if let Some(invariant) = invariant {
                flow = flow.with_invariant(&invariant)?;
            }
            Ok(Self(flow))
        })
    }

    /// Applies the operator that is the method of [`sets::Flow`] with this name.
    fn elapse(&self, py: Python<'_>, operator: &str, entry: &Set, settings: Settings) -> PyResult<Vec<Set>> {
        let operator: Operator = match operator {
            "cone_iteration" => |flow, entry, options| Ok(vec![flow.cone_iteration(entry, options)?]),
            "constant_rate" => |flow, entry, options| Ok(vec![flow.constant_rate(entry, options)?]),
            "conic_abstraction" => sets::Flow::conic_abstraction,
            "flowpipe" => sets::Flow::flowpipe,
            _ => return Err(PyValueError::new_err(format!("there is no operator {operator:?}"))),
        };
        let flow = self.0.clone();
        let entry = entry.0.clone();
        let regions =
            Subject::Numbers.analyse(py, &settings, move |options| operator(&flow, &*entry, options))?;
        Ok(regions.into_iter().map(|region| Set(Arc::new(region))).collect())
    }
}
