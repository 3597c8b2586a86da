//! Comparisons of a quadratic function with zero, and polyhedra around them.
//!
//! Lagrange's method writes the function as a weighted sum of squares plus an affine rest. If the rest is a constant
//! and the weights have one sign, the set is the inside or the outside of an ellipsoid, and half-spaces can enclose it.
//! Floats only choose numbers here, and each inequality that they must satisfy is confirmed exactly. Verdicts on
//! quadratic sets rest on this file.

use super::{Affine, Constraint, Linear, Quadratic, Relation};
use crate::number::Rational;

/// By the number of squares from one on: the largest entry of the integer vectors that are the normals of the
/// enclosing half-spaces. With two squares, the half-spaces are within 0.8% of the ellipse.
const LARGEST_ENTRY: [i64; 5] = [1, 4, 2, 1, 1];
/// With more squares than those and at most this many, the normals have one or two entries that are not zero.
const MAX_PAIRED: usize = 8;
/// The outside of an ellipsoid is enclosed only up to this many squares. Beyond, the half-spaces would say little.
const MAX_OUTSIDE: usize = 3;

/// The states at which `Σ weight·form² + rest` stands in a relation to zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Quadric {
    /// No weight is zero, and the forms are linearly independent.
    pub squares: Vec<(Rational, Affine)>,
    pub rest: Affine,
    pub relation: Relation,
}

/// A union of polyhedra that contains a quadric.
pub struct Enclosure {
    pub cases: Vec<Vec<Constraint>>,
    /// Whether it is the same set.
    pub is_exact: bool,
}

impl Quadric {
    pub fn new(mut function: Quadratic, relation: Relation) -> Self {
        let mut squares = Vec::new();
        loop {
            let of_variables = || function.entries().filter(|((i, _), _)| *i > 0).map(|(at, _)| at);
            let Some((i, j)) = of_variables().find(|(i, j)| i == j).or_else(|| of_variables().next()) else {
                break;
            };
            let first = function.row(i);
            let second = function.row(j);
            let pivot = first.linear.coefficient(j - 1);
            // With no square of a variable left, `2·a·b = ((a + b)² − (a − b)²) / 2` makes two.
            let half = (&pivot + &pivot).recip();
            let found = match i == j {
                true => vec![(pivot.clone(), first.scale(&pivot.recip()))],
                false => vec![(half.clone(), &first + &second), (-half, &first - &second)],
            };
            found.iter().for_each(|(weight, form)| function.add_product(&-weight, form, form));
            squares.extend(found);
        }
        let Affine { linear, constant } = function.row(0);
        Self { squares, rest: Affine { linear: linear.scale(&2.into()), constant }, relation }
    }

    /// The function, with each of its forms replaced.
    pub fn function(&self, replace: impl Fn(&Affine) -> Affine) -> Quadratic {
        let mut function = Quadratic::default();
        for (weight, form) in &self.squares {
            let form = replace(form);
            function.add_product(weight, &form, &form);
        }
        function.add_product(&Rational::ONE, &replace(&self.rest), &Rational::ONE.into());
        function
    }

    /// The negated function in the same relation to zero.
    pub fn reversed(&self) -> Self {
        let squares = self.squares.iter().map(|(weight, form)| (-weight, form.clone())).collect();
        Self { squares, rest: -&self.rest, relation: self.relation }
    }

    /// One inequality, or two for an equality.
    pub fn inequalities(&self) -> Vec<Self> {
        let closed = Self { relation: Relation::Le, ..self.clone() };
        if self.relation == Relation::Eq { vec![closed.reversed(), closed] } else { vec![self.clone()] }
    }

    /// The inequalities whose union is the complement.
    pub fn complement(&self) -> Vec<Self> {
        let relation = if self.relation == Relation::Lt { Relation::Le } else { Relation::Lt };
        self.inequalities().iter().map(|side| Self { relation, ..side.reversed() }).collect()
    }

    /// The linear part of each form.
    pub fn forms(&self) -> impl Iterator<Item = &Linear> {
        self.squares.iter().map(|(_, form)| &form.linear).chain([&self.rest.linear])
    }

    pub fn evaluate(&self, point: &[Rational]) -> Rational {
        let square = |(weight, form): &(Rational, Affine)| {
            let value = form.evaluate(point);
            weight * &value * &value
        };
        self.squares.iter().map(square).sum::<Rational>() + self.rest.evaluate(point)
    }

    pub fn holds_at(&self, point: &[Rational]) -> bool {
        self.relation.accepts(self.evaluate(point).sign())
    }

    pub fn enclosure(&self) -> Enclosure {
        let have_sign = |is_it: fn(&Rational) -> bool| self.squares.iter().all(|(weight, _)| is_it(weight));
        let found = if self.squares.is_empty() {
            Some(Enclosure {
                cases: vec![vec![Constraint::new(self.rest.clone(), self.relation)]],
                is_exact: true,
            })
        } else if !self.rest.linear.is_zero() {
            None
        } else if have_sign(Rational::is_positive) {
            self.around_ellipsoid()
        } else if have_sign(Rational::is_negative) && self.relation == Relation::Eq {
            self.reversed().around_ellipsoid()
        } else if have_sign(Rational::is_negative) {
            self.around_outside()
        } else {
            None
        };
        found.unwrap_or(Enclosure { cases: vec![Vec::new()], is_exact: false })
    }

    /// The two values of the only square's form at which the function is zero, if they are rational. The first is
    /// the larger.
    fn roots(&self) -> Option<[Affine; 2]> {
        let [(weight, form)] = &self.squares[..] else { return None };
        let root = Affine::from((-&self.rest.constant / weight).exact_root()?);
        Some([form - &root, form + &root])
    }

    /// For `Σ weight·form² ≤ level`. By the Cauchy–Schwarz inequality, `(Σ c·form)² ≤ level·Σ c²/weight` there.
    fn around_ellipsoid(&self) -> Option<Enclosure> {
        let level = -&self.rest.constant;
        let exactly = |cases| Some(Enclosure { cases, is_exact: true });
        let row = |form: &Affine| Constraint::new(form.clone(), self.relation);
        if level.is_negative() || (level.is_zero() && self.relation == Relation::Lt) {
            return exactly(Vec::new());
        } else if level.is_zero() {
            let zeros = self.squares.iter().map(|(_, form)| Constraint::new(form.clone(), Relation::Eq));
            return exactly(vec![zeros.collect()]);
        } else if let Some([above, below]) = self.roots() {
            let rows = [row(&above), row(&-&below)];
            let is_equality = self.relation == Relation::Eq;
            return exactly(if is_equality { rows.map(|row| vec![row]).into() } else { vec![rows.into()] });
        }
        let scales = self.scales()?;
        let tangent = |normal: Vec<i64>| {
            let parts = || normal.iter().zip(&scales).map(|(&entry, scale)| Rational::from(entry) * scale);
            let size: Rational = parts().zip(&self.squares).map(|(c, (weight, _))| &c * &c / weight).sum();
            let form = self.combination(parts());
            Some(Constraint::new(&form - &root_above(&(&level * size))?.into(), Relation::Le))
        };
        let rows = normals(self.squares.len()).into_iter().map(tangent).collect::<Option<_>>()?;
        Some(Enclosure { cases: vec![rows], is_exact: false })
    }

    /// For `Σ |weight|·form² ≥ level`. The vector `y` of the scaled forms then has `|y|² ≥ level`. Stretch it until
    /// its largest entry is `K`, and round the other `r − 1`. That gives a normal at an angle to `y` whose sine is at
    /// most `√(r − 1) / 2K`.
    fn around_outside(&self) -> Option<Enclosure> {
        let level = &self.rest.constant;
        let row = |form: &Affine| vec![Constraint::new(form.clone(), self.relation)];
        let rank = self.squares.len();
        if self.relation.accepts(level.sign()) {
            return Some(Enclosure { cases: vec![Vec::new()], is_exact: true });
        } else if let Some([above, below]) = self.roots() {
            return Some(Enclosure { cases: vec![row(&-&above), row(&below)], is_exact: true });
        } else if rank > MAX_OUTSIDE || level.is_zero() {
            return None;
        }
        let scales = self.scales()?;
        let cosine_squared =
            Rational::ONE - Rational::new(rank as i64 - 1, 4 * LARGEST_ENTRY[rank - 1].pow(2));
        let beyond = |normal: Vec<i64>| {
            let length_squared = Rational::from(normal.iter().map(|entry| entry * entry).sum::<i64>());
            let least = root_above(&(level * &cosine_squared * length_squared).recip())?.recip();
            let form =
                self.combination(normal.iter().zip(&scales).map(|(&it, scale)| Rational::from(it) * scale));
            Some(vec![Constraint::new(&Affine::from(least) - &form, Relation::Le)])
        };
        Some(Enclosure {
            cases: normals(rank).into_iter().map(beyond).collect::<Option<_>>()?,
            is_exact: false,
        })
    }

    /// For each square, a short number that is at least the root of its weight's magnitude.
    fn scales(&self) -> Option<Vec<Rational>> {
        self.squares.iter().map(|(weight, _)| root_above(&weight.abs())).collect()
    }

    fn combination(&self, factors: impl Iterator<Item = Rational>) -> Affine {
        factors.zip(&self.squares).fold(Affine::default(), |sum, (c, (_, form))| sum.add_scaled(&c, form))
    }
}

/// The square root of a positive number, or a short number just above it. `None` if it is out of the floats' range.
fn root_above(value: &Rational) -> Option<Rational> {
    let estimate = value.to_f64().sqrt();
    let above = || Rational::from_f64(crate::number::round_up(estimate * (1.0 + 1e-9), estimate * 1e-5));
    value.exact_root().or_else(above).filter(|root| root * root >= *value)
}

/// Integer vectors in evenly spread directions, those along the axes first.
fn normals(dimension: usize) -> Vec<Vec<i64>> {
    let largest = LARGEST_ENTRY.get(dimension - 1).copied().unwrap_or(1);
    let most_entries = match dimension {
        _ if dimension <= LARGEST_ENTRY.len() => dimension,
        _ if dimension <= MAX_PAIRED => 2,
        _ => 1,
    };
    let entries = |vector: &Vec<i64>| vector.iter().filter(|entry| **entry != 0).count();
    let mut vectors = vec![Vec::new()];
    for _ in 0..dimension {
        let longer =
            |start: &Vec<i64>| Vec::from_iter((-largest..=largest).map(|it| [&start[..], &[it]].concat()));
        vectors = vectors.iter().flat_map(longer).filter(|vector| entries(vector) <= most_entries).collect();
    }
    let is_multiple =
        |vector: &Vec<i64>| (2..=largest.max(2)).any(|k| vector.iter().all(|entry| entry % k == 0));
    vectors.retain(|vector| !is_multiple(vector));
    vectors.sort_by_key(entries);
    vectors
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(400))]

        /// The function is a sum of products of random forms, half of the time squares of one sign less a level.
        #[test]
        fn the_squares_sum_to_the_function_and_the_enclosure_contains_the_set(
            forms in prop::collection::vec(prop::array::uniform4(-2..3i64), 2..7),
            kind in 0..4usize,
            level in -2..20i64,
            relation in prop::sample::select(vec![Relation::Le, Relation::Lt, Relation::Eq]),
            points in prop::collection::vec(prop::array::uniform3(-12..13i64), 60),
        ) {
            let form = |[a, b, c, d]: [i64; 4]| Affine { linear: Linear::from_dense([a, b, c].map(Rational::from)), constant: d.into() };
            let sign = Rational::from(if kind % 2 == 0 { 1 } else { -1 });
            let pairs: Vec<_> = forms.chunks_exact(2).map(|it| [form(it[0]), form(it[usize::from(kind > 1)])]).collect();
            let mut function = Quadratic::default();
            pairs.iter().for_each(|[left, right]| function.add_product(&sign, left, right));
            function.add_entry((0, 0), &(-&sign * Rational::from(level)));
            let quadric = Quadric::new(function, relation);
            let Enclosure { cases, is_exact } = quadric.enclosure();
            for point in points.iter().map(|point| point.map(|entry| Rational::new(entry, 4))) {
                let sum: Rational = pairs.iter().map(|[left, right]| left.evaluate(&point) * right.evaluate(&point)).sum();
                prop_assert_eq!(quadric.evaluate(&point), (sum - Rational::from(level)) * &sign);
                let is_inside = quadric.holds_at(&point);
                let is_enclosed = cases.iter().any(|case| case.iter().all(|row| row.holds_at(&point)));
                prop_assert!(is_enclosed == is_inside || (is_enclosed && !is_exact));
                prop_assert_eq!(quadric.complement().iter().any(|side| side.holds_at(&point)), !is_inside);
            }
        }
    }
}
