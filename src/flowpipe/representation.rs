//! Coarser representations of a time step: boxes, zonotopes and template polyhedra.
//!
//! Each function maps a [`Segment`] to another that contains it, so the rest of the checker needs only one
//! set type. The result keeps the constraints and the box of the original, and unbounded variables stay
//! unbounded. `None` means that a number is out of range. Verdicts rest on the containment, so this is
//! trusted.

use std::sync::Arc;

use super::GeneratorMatrix;
use crate::geometry::{CutSegment, InputZonotope, Segment, Zonotope};
use crate::limits::Budget;
use crate::linear::{Constraint, Linear};
use crate::number::matrix::{Matrix, Vector, raised};
use crate::number::{Interval, Rational};

/// The kind of set as which each time step is tested against the bad set and the guards.
#[derive(Clone, Debug, PartialEq)]
pub enum Representation {
    /// The bounding box.
    Box,
    /// A zonotope with at most `order` generators for each variable.
    Zonotope { order: usize },
    /// A polyhedron with the variables and these forms as its directions.
    Template(Vec<Linear>),
    /// The step itself, which is read through its support function.
    Support,
}

/// The bounding box of a segment.
pub fn boxed(segment: Segment) -> Segment {
    let n = segment.hull.len();
    let offsets = segment.hull[..].into();
    replaced(segment, Arc::new(Matrix::zeros(n + 1, 1)), &vec![0.0; n], offsets)
}

/// The template hull of a segment, with the variables and `normals` as its directions. A segment that is
/// found to be empty is returned as it is.
pub fn template(segment: Segment, normals: &[Linear]) -> Option<Segment> {
    let mut cut = CutSegment::new(&segment);
    let mut range = |form: &Linear| {
        Interval::new(-cut.upper(&-form, f64::NEG_INFINITY), cut.upper(form, f64::NEG_INFINITY))
    };
    let ranges: Vec<_> = (0..segment.hull.len()).map(|i| range(&Linear::unit(i))).collect();
    let mut facts = segment.facts.to_vec();
    for form in normals.iter().take_while(|_| !Budget::has_stopped_this_thread()) {
        let Interval { lo, hi } = range(form);
        let sides = [(form.clone(), hi), (-form, -lo)];
        facts.extend(
            sides
                .into_iter()
                .filter_map(|(form, bound)| Some(Constraint::at_most(form, Rational::from_f64(bound)?))),
        );
    }
    if cut.is_empty() || ranges.iter().any(|range| range.is_empty()) {
        return Some(segment);
    }
    let part = |is_bounded| {
        ranges.iter().map(move |range| if range.is_bounded() == is_bounded { *range } else { Interval::ZERO })
    };
    let generators = GeneratorMatrix::of_box(&part(true).collect::<Vec<_>>())?;
    Some(Segment {
        facts: facts.into(),
        ..replaced(segment, generators.columns, &generators.error, part(false).collect())
    })
}

/// A zonotope around a segment, with at most `order` generators for each variable. `inputs` must contain the
/// segment's input zonotope.
///
/// `(1 − σ)·G₀·p + σ·G₁·p = (G₀ + G₁)/2·p + (G₁ − G₀)/2·q`, where `q = (2σ − 1)·p` lies in the unit cube.
/// Treating `q` as independent of `p` gives a zonotope.
pub fn zonotope(segment: Segment, inputs: &Zonotope, order: usize) -> Option<Segment> {
    let [first, second] = segment.ends.each_ref();
    let mean = first.zip(second, |a, b| 0.5 * a + 0.5 * b);
    let change = first.zip(second, |a, b| 0.5 * b - 0.5 * a);
    let n = segment.hull.len();
    let mut generators = inputs.clone();
    generators.add(&mean, 1, 1.0);
    generators.add(&change, 0, 1.0);
    generators.reduce(order);
    let mut columns = Matrix::zeros(n + 1, 1 + n + generators.kept.len());
    for i in 0..n {
        let row = columns.row_mut(i);
        row[0] = mean.row(i)[0];
        row[1 + i] = raised(generators.boxed[i] + segment.padding[i], 0);
        row[1 + n..].iter_mut().zip(&generators.kept).for_each(|(entry, generator)| *entry = generator[i]);
    }
    let generators = GeneratorMatrix::new(columns, &vec![0.0; n + 1])?;
    let offsets = segment.offsets.clone();
    Some(replaced(segment, generators.columns, &generators.error, offsets))
}

/// The zonotope `columns`, plus `padding` and `offsets`, in the place of a segment that it contains. The
/// segment's box and its constraints on the state still hold. Its constraints on the cube are dropped, since
/// they are about other generators.
fn replaced(segment: Segment, columns: Arc<Matrix>, padding: &[f64], offsets: Arc<[Interval]>) -> Segment {
    let ends = [columns.clone(), columns];
    let padding = Vector::from_slice(padding);
    Segment {
        ends,
        padding,
        offsets,
        inputs: InputZonotope::default(),
        limits: Arc::default(),
        start: None,
        ..segment
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flowpipe::tests::enclosures::{assert_just_above, segment, upper};
    use crate::testing::{constraints, form};

    /// The segment is `σ·(4, 1) + p·(1, 2)`, give or take `(1/2, 1/4)`, plus `[1, 2]` in `y`. Its limit `p ≤
    /// 1/2` is about that cube, and means nothing for another.
    #[test]
    fn each_form_has_the_bounds_that_its_definition_gives() {
        let mut fine = Segment { inputs: InputZonotope::default(), ..segment() };
        let start = Segment { ends: [fine.ends[0].clone(), fine.ends[0].clone()], ..fine.clone() };
        fine.limits = Arc::new(start.rows(&constraints("xy", "x <= 0")[0], &[]).collect());
        let reduced = |order| zonotope(fine.clone(), &Zonotope::new(2), order).unwrap();
        for (coarse, bounds) in [
            (template(fine.clone(), &[form("xy", "x - y").linear]).unwrap(), [9.25, 2.75, 3.75, 3.25]),
            (reduced(2), [10.75, 2.75, 3.75, 3.75]),
            (reduced(1), [10.75, 2.75, 6.75, 6.75]),
        ] {
            for (objective, bound) in ["x + y", "-x - y", "x - y", "y - x"].into_iter().zip(bounds) {
                assert_just_above(upper(&coarse, "", objective), bound);
            }
        }
    }
}
