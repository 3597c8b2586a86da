//! The convex sets, as one class that holds any of their types.

use std::any::Any;
use std::sync::Arc;

use num_rational::BigRational;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use timecone::Error;
use timecone::sets::{
    Constraint, ConvexSet, Ellipsoid, Generators, Hyperrectangle, Polyhedron, Support, TemplatePolyhedron,
    Zonotope,
};

use crate::numbers::{Entries, Range, Row, Vector, relation, symbol};
use crate::work::Subject;

#[pyclass(frozen, module = "timecone._native")]
pub struct Set(pub Arc<dyn ConvexSet>);

/// An operation that makes a set of the type of its first operand.
enum Operation {
    Image(Entries, Option<Vector>),
    Project(Vec<usize>),
    Sum(Arc<dyn ConvexSet>),
    Intersection(Arc<dyn ConvexSet>),
    Hull(Arc<dyn ConvexSet>),
}

impl Operation {
    fn on<T: ConvexSet>(self, set: &T) -> Result<Set, Error> {
        Set::of(match self {
            Self::Image(matrix, offset) => set.affine_image(&matrix.matrix()?, offset.as_deref()),
            Self::Project(coordinates) => set.project(&coordinates),
            Self::Sum(other) => set.minkowski_sum(&*other),
            Self::Intersection(other) => set.intersection(&*other),
            Self::Hull(other) => set.hull(&*other),
        })
    }
}

impl Set {
    fn of(set: Result<impl ConvexSet, Error>) -> Result<Self, Error> {
        Ok(Self(Arc::new(set?)))
    }

    fn make<T: ConvexSet>(
        py: Python<'_>,
        make: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<Self> {
        Subject::Numbers.call(py, || Self::of(make()))
    }

    fn ask<A: Send + 'static>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&dyn ConvexSet) -> Result<A, Error> + Send + 'static,
    ) -> PyResult<A> {
        let set = self.0.clone();
        Subject::Numbers.call(py, move || question(&*set))
    }

    pub fn typed<T: ConvexSet>(&self) -> PyResult<Arc<T>> {
        let set: Arc<dyn Any + Send + Sync> = self.0.clone();
        set.downcast().map_err(|_| PyTypeError::new_err("the set has another type"))
    }

    /// Asks what only one type can answer.
    fn ask_as<T: ConvexSet, A: Send + 'static>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&T) -> Result<A, Error> + Send + 'static,
    ) -> PyResult<A> {
        let set = self.typed::<T>()?;
        Subject::Numbers.call(py, move || question(&set))
    }

    fn apply(&self, py: Python<'_>, operation: Operation) -> PyResult<Self> {
        let set: &dyn Any = &*self.0;
        if set.is::<Polyhedron>() {
            self.ask_as::<Polyhedron, _>(py, |set| operation.on(set))
        } else if set.is::<Hyperrectangle>() {
            self.ask_as::<Hyperrectangle, _>(py, |set| operation.on(set))
        } else if set.is::<TemplatePolyhedron>() {
            self.ask_as::<TemplatePolyhedron, _>(py, |set| operation.on(set))
        } else if set.is::<Zonotope>() {
            self.ask_as::<Zonotope, _>(py, |set| operation.on(set))
        } else {
            self.ask_as::<Ellipsoid, _>(py, |set| operation.on(set))
        }
    }
}

#[pymethods]
impl Set {
    #[staticmethod]
    fn of_ranges(py: Python<'_>, ranges: Vec<Range>) -> PyResult<Self> {
        Self::make(py, move || Hyperrectangle::new(&ranges))
    }

    #[staticmethod]
    fn of_rows(py: Python<'_>, dimension: usize, rows: Vec<Row>) -> PyResult<Self> {
        let constraint =
            |(normal, name, bound): Row| Ok(Constraint { normal, relation: relation(&name)?, bound });
        let constraints = rows.into_iter().map(constraint).collect::<PyResult<Vec<_>>>()?;
        Self::make(py, move || Polyhedron::new(dimension, &constraints))
    }

    /// The lists are the points, the closure points, the rays and the lines.
    #[staticmethod]
    fn of_generators(py: Python<'_>, dimension: usize, lists: [Vec<Vector>; 4]) -> PyResult<Self> {
        let mut generators = Generators::default();
        [generators.points, generators.closure_points, generators.rays, generators.lines] = lists;
        Self::make(py, move || Polyhedron::from_generators(dimension, &generators))
    }

    #[staticmethod]
    fn of_offsets(py: Python<'_>, normals: Entries, offsets: Vec<Option<BigRational>>) -> PyResult<Self> {
        Self::make(py, move || TemplatePolyhedron::new(&normals.matrix()?, &offsets))
    }

    #[staticmethod]
    fn of_segments(py: Python<'_>, centre: Vector, generators: Entries) -> PyResult<Self> {
        Self::make(py, move || Zonotope::new(&centre, &generators.matrix()?))
    }

    #[staticmethod]
    fn of_shape(py: Python<'_>, centre: Vector, shape: Entries) -> PyResult<Self> {
        Self::make(py, move || Ellipsoid::new(&centre, &shape.matrix()?))
    }

    /// The set around this one, of the type that Python knows by this name.
    fn converted(&self, py: Python<'_>, kind: &str) -> PyResult<Self> {
        match kind {
            "Box" => self.ask(py, |set| Self::of(Hyperrectangle::enclosing(set))),
            "Polyhedron" => self.ask(py, |set| Self::of(Polyhedron::enclosing(set))),
            "TemplatePolyhedron" => self.ask(py, |set| Self::of(TemplatePolyhedron::enclosing(set))),
            "Zonotope" => self.ask(py, |set| Self::of(Zonotope::enclosing(set))),
            "Ellipsoid" => self.ask(py, |set| Self::of(Ellipsoid::enclosing(set))),
            _ => Err(PyTypeError::new_err(format!("{kind} is no type of set"))),
        }
    }

    fn with_normals(&self, py: Python<'_>, normals: Entries) -> PyResult<Self> {
        self.ask(py, |set| Self::of(TemplatePolyhedron::with_normals(&normals.matrix()?, set)))
    }

    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn is_empty(&self, py: Python<'_>) -> PyResult<bool> {
        self.ask(py, |set| set.is_empty())
    }

    /// The support if it is finite, and else whether the set is unbounded.
    fn support(&self, py: Python<'_>, direction: Vector) -> PyResult<(Option<BigRational>, bool)> {
        Ok(match self.ask(py, move |set| set.support(&direction))? {
            Support::Finite(value) => (Some(value), false),
            other => (None, other == Support::Unbounded),
        })
    }

    fn contains(&self, py: Python<'_>, point: Vector) -> PyResult<bool> {
        self.ask(py, move |set| set.contains(&point))
    }

    fn is_subset_of(&self, py: Python<'_>, other: &Self) -> PyResult<bool> {
        let other = other.0.clone();
        self.ask(py, move |set| set.is_subset_of(&*other))
    }

    fn affine_image(&self, py: Python<'_>, matrix: Entries, offset: Option<Vector>) -> PyResult<Self> {
        self.apply(py, Operation::Image(matrix, offset))
    }

    fn project(&self, py: Python<'_>, coordinates: Vec<usize>) -> PyResult<Self> {
        self.apply(py, Operation::Project(coordinates))
    }

    fn minkowski_sum(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        self.apply(py, Operation::Sum(other.0.clone()))
    }

    fn intersection(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        self.apply(py, Operation::Intersection(other.0.clone()))
    }

    fn hull(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        self.apply(py, Operation::Hull(other.0.clone()))
    }

    fn ranges(&self, py: Python<'_>) -> PyResult<Option<Vec<Range>>> {
        self.ask_as(py, |set: &Hyperrectangle| Ok(set.ranges()))
    }

    fn constraints(&self, py: Python<'_>) -> PyResult<Vec<Row>> {
        let row = |it: Constraint| (it.normal, symbol(it.relation).to_owned(), it.bound);
        self.ask_as(py, move |set: &Polyhedron| Ok(set.constraints().into_iter().map(row).collect()))
    }

    fn vertices(&self, py: Python<'_>) -> PyResult<Vec<Vector>> {
        self.ask_as(py, Polyhedron::vertices)
    }

    fn generators(&self, py: Python<'_>) -> PyResult<[Vec<Vector>; 4]> {
        let found = self.ask_as(py, Polyhedron::generators)?;
        Ok([found.points, found.closure_points, found.rays, found.lines])
    }

    fn minimized(&self, py: Python<'_>) -> PyResult<Self> {
        self.ask_as(py, |set: &Polyhedron| Self::of(set.minimized()))
    }

    fn preimage(&self, py: Python<'_>, matrix: Entries, offset: Option<Vector>) -> PyResult<Self> {
        self.ask_as(py, move |set: &Polyhedron| Self::of(set.preimage(&matrix.matrix()?, offset.as_deref())))
    }

    fn widened(&self, py: Python<'_>, other: &Self) -> PyResult<Self> {
        let other = other.0.clone();
        self.ask_as(py, move |set: &Polyhedron| Self::of(set.widened(&*other)))
    }

    fn normals(&self, py: Python<'_>) -> PyResult<Vec<Vector>> {
        self.ask_as(py, |set: &TemplatePolyhedron| Ok(set.normals()))
    }

    fn offsets(&self, py: Python<'_>) -> PyResult<Option<Vec<Option<BigRational>>>> {
        self.ask_as(py, |set: &TemplatePolyhedron| Ok(set.offsets()))
    }

    /// The centre and the generators of a zonotope that is not empty.
    fn segments(&self, py: Python<'_>) -> PyResult<Option<(Vector, Vec<Vector>)>> {
        self.ask_as(py, |set: &Zonotope| Ok(set.centre().map(|centre| (centre, set.generators()))))
    }

    fn reduced(&self, py: Python<'_>, order: usize) -> PyResult<Self> {
        self.ask_as(py, move |set: &Zonotope| Self::of(set.reduced(order)))
    }

    /// The centre and the shape of an ellipsoid that is not empty.
    fn shape(&self, py: Python<'_>) -> PyResult<Option<(Vector, Vec<Vector>)>> {
        self.ask_as(py, |set: &Ellipsoid| Ok(set.centre().zip(set.shape())))
    }
}
