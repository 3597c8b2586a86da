//! Random sets in the plane, each with an independent description in `num-rational` by which its answers are judged.

use num_rational::BigRational;
use num_traits::{Signed, Zero};
use proptest::prelude::*;
use timecone::sets::{
    Constraint, ConvexSet, Ellipsoid, Hyperrectangle, Polyhedron, TemplatePolyhedron, Zonotope,
};
use timecone::{Matrix, Relation};

pub type Point = [BigRational; 2];
type Row = ([i64; 2], Relation, i64);

/// Everything that is generated, and each vertex of it, lies well within this distance of the origin.
pub const FAR: i64 = 1_000;

#[derive(Clone, Debug)]
pub enum Shape {
    Polyhedron(Vec<Row>),
    Template(Vec<Row>),
    Box([[Option<i64>; 2]; 2]),
    Zonotope([i64; 2], Vec<[i64; 2]>),
    /// The image of the unit disc under the matrix with these columns.
    Ellipsoid([i64; 2], [[i64; 2]; 2]),
}

pub fn number(value: i64) -> BigRational {
    BigRational::from_integer(value.into())
}

pub fn ratio(numerator: i64, denominator: i64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

pub fn dot(form: [i64; 2], point: &Point) -> BigRational {
    number(form[0]) * &point[0] + number(form[1]) * &point[1]
}

pub fn pair() -> impl Strategy<Value = [i64; 2]> {
    prop::array::uniform2(-3..=3i64)
}

pub fn shape() -> impl Strategy<Value = Shape> {
    let rows = |relations: Vec<Relation>| {
        prop::collection::vec((pair(), prop::sample::select(relations), -2..=6i64), 0..6)
    };
    let end = |range| prop::option::weighted(0.9, range);
    let range = (end(-3..=1i64), end(0..=3i64)).prop_map(|(low, high)| [low, high]);
    let any = [vec![Relation::AtMost; 5], vec![Relation::Below; 3], vec![Relation::Equal]].concat();
    prop_oneof![
        rows(any).prop_map(Shape::Polyhedron),
        rows(vec![Relation::AtMost]).prop_map(Shape::Template),
        prop::array::uniform2(range).prop_map(Shape::Box),
        (pair(), prop::collection::vec(pair(), 0..4))
            .prop_map(|(centre, sides)| Shape::Zonotope(centre, sides)),
        (pair(), prop::array::uniform2(pair())).prop_map(|(centre, axes)| Shape::Ellipsoid(centre, axes)),
    ]
}

fn holds((normal, relation, bound): &Row, point: &Point) -> bool {
    let order = dot(*normal, point).cmp(&number(*bound));
    match relation {
        Relation::AtMost => order.is_le(),
        Relation::Below => order.is_lt(),
        Relation::Equal => order.is_eq(),
    }
}

fn product(a: [i64; 2], b: [i64; 2]) -> i64 {
    a[0] * b[0] + a[1] * b[1]
}

impl Shape {
    pub fn set(&self) -> Box<dyn ConvexSet> {
        let matrix = |rows: Vec<[i64; 2]>| {
            let entries = rows.iter().enumerate().flat_map(|(i, row)| [(i, 0, row[0]), (i, 1, row[1])]);
            Matrix::from_entries(rows.len(), 2, entries).unwrap()
        };
        match self {
            Self::Polyhedron(rows) => {
                let constraint = |&(normal, relation, bound): &Row| Constraint {
                    normal: normal.map(number).into(),
                    relation,
                    bound: number(bound),
                };
                Box::new(Polyhedron::new(2, &Vec::from_iter(rows.iter().map(constraint))).unwrap())
            }
            Self::Template(rows) => {
                let offsets: Vec<_> = rows.iter().map(|row| Some(number(row.2))).collect();
                Box::new(
                    TemplatePolyhedron::new(&matrix(rows.iter().map(|row| row.0).collect()), &offsets)
                        .unwrap(),
                )
            }
            Self::Box(ranges) => Box::new(
                Hyperrectangle::new(&ranges.map(|[low, high]| (low.map(number), high.map(number)))).unwrap(),
            ),
            Self::Zonotope(centre, sides) => {
                let columns =
                    Matrix::from_rows([0, 1].map(|i| sides.iter().map(move |side| side[i]))).unwrap();
                Box::new(Zonotope::new(&centre.map(number), &columns).unwrap())
            }
            Self::Ellipsoid(centre, [a, b]) => {
                let shape = matrix([0, 1].map(|i| [0, 1].map(|j| a[i] * a[j] + b[i] * b[j])).into());
                Box::new(Ellipsoid::new(&centre.map(number), &shape).unwrap())
            }
        }
    }

    /// Its constraints, unless it is an ellipsoid. Each edge of a zonotope is along a generator, and a flat one also
    /// needs the faces across its generators, or across the axes.
    fn rows(&self) -> Option<Vec<Row>> {
        match self {
            Self::Polyhedron(rows) | Self::Template(rows) => Some(rows.clone()),
            Self::Box([[left, right], [bottom, top]]) => {
                let sides = [
                    ([-1, 0], left.map(|it| -it)),
                    ([1, 0], *right),
                    ([0, -1], bottom.map(|it| -it)),
                    ([0, 1], *top),
                ];
                Some(
                    sides
                        .into_iter()
                        .filter_map(|(normal, bound)| Some((normal, Relation::AtMost, bound?)))
                        .collect(),
                )
            }
            Self::Zonotope(centre, sides) => {
                let normals =
                    sides.iter().chain(&[[1, 0]]).flat_map(|&[x, y]| [[x, y], [-x, -y], [-y, x], [y, -x]]);
                let bound =
                    |d| product(d, *centre) + sides.iter().map(|side| product(d, *side).abs()).sum::<i64>();
                Some(normals.map(|normal| (normal, Relation::AtMost, bound(normal))).collect())
            }
            Self::Ellipsoid(..) => None,
        }
    }

    pub fn has(&self, point: &Point) -> bool {
        let Self::Ellipsoid(centre, [a, b]) = self else {
            return self.rows().unwrap().iter().all(|row| holds(row, point));
        };
        // A symmetric matrix of size two is semidefinite if its diagonal and its determinant are not negative.
        let offset = [0, 1].map(|i| &point[i] - number(centre[i]));
        let entry = |i: usize, j: usize| number(a[i] * a[j] + b[i] * b[j]) - &offset[i] * &offset[j];
        [entry(0, 0), entry(1, 1), entry(0, 0) * entry(1, 1) - entry(0, 1) * entry(0, 1)]
            .iter()
            .all(|it| !it.is_negative())
    }

    /// The vertices of the closed constraints within a square of this radius, by trying every pair.
    pub fn corners(&self, radius: i64) -> Vec<Point> {
        let frame = [[1, 0], [-1, 0], [0, 1], [0, -1]].map(|normal| (normal, Relation::AtMost, radius));
        let close = |(normal, relation, bound): Row| {
            (normal, if relation == Relation::Below { Relation::AtMost } else { relation }, bound)
        };
        let rows: Vec<_> = self.rows().unwrap_or_default().into_iter().map(close).chain(frame).collect();
        let crossing = |(a, _, p): &Row, (b, _, q): &Row| {
            let determinant = a[0] * b[1] - a[1] * b[0];
            (determinant != 0)
                .then(|| [p * b[1] - q * a[1], a[0] * q - b[0] * p].map(|it| ratio(it, determinant)))
        };
        let mut corners: Vec<_> =
            rows.iter().flat_map(|a| rows.iter().filter_map(|b| crossing(a, b))).collect();
        corners.sort();
        corners.dedup();
        corners.retain(|corner| rows.iter().all(|row| holds(row, corner)));
        corners
    }

    /// Points on its border and inside it. There is one exactly if the set is not empty, since the mean of a
    /// polytope's vertices is in its relative interior.
    pub fn members(&self) -> Vec<Point> {
        if let Self::Ellipsoid(centre, [a, b]) = self {
            let circle = [[0, 0], [5, 0], [0, 5], [-5, 0], [0, -5], [3, 4], [-4, 3], [-3, -4], [4, -3]];
            let mapped = |[c, s]: [i64; 2]| [0, 1].map(|i| number(centre[i]) + ratio(c * a[i] + s * b[i], 5));
            return circle.map(mapped).into();
        }
        let corners = self.corners(FAR);
        let sum = |i: usize| corners.iter().fold(BigRational::zero(), |sum, corner| sum + &corner[i]);
        let mean = [0, 1].map(|i| sum(i) / number(corners.len().max(1) as i64));
        let inward =
            |corner: &Point| [0, 1].map(|i| (&corner[i] * number(999_999) + &mean[i]) / number(1_000_000));
        let near =
            corners.iter().map(|corner| if self.has(corner) { corner.clone() } else { inward(corner) });
        near.filter(|point| self.has(point)).collect()
    }

    pub fn is_bounded(&self) -> bool {
        self.members().is_empty()
            || matches!(self, Self::Ellipsoid(..))
            || self.corners(FAR) == self.corners(2 * FAR)
    }
}
