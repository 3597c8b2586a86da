//! The laws that every type of set obeys, on random sets in the plane.

use std::any::Any;

use num_traits::{Signed, Zero};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use timecone::sets::{
    ConvexSet, Ellipsoid, Hyperrectangle, Polyhedron, Support, TemplatePolyhedron, Zonotope,
};
use timecone::{Error, Matrix};

use super::oracle::{FAR, Point, Shape, dot, number, pair, ratio, shape};

type Set = Box<dyn ConvexSet>;

/// Evaluates `body` with `set` bound to the set at its own type.
macro_rules! typed {
    ($any:expr, |$set:ident| $body:expr) => {
        typed!($any, $set, $body, Polyhedron, Hyperrectangle, TemplatePolyhedron, Zonotope, Ellipsoid)
    };
    ($any:expr, $set:ident, $body:expr, $($kind:ty),*) => {
        None$(.or_else(|| {
            let $set = (&*$any as &dyn Any).downcast_ref::<$kind>()?;
            Some($body.map(|made| Box::new(made) as Set))
        }))*.unwrap()
    };
}

fn enclosing_like<T: ConvexSet>(_: &T, set: &dyn ConvexSet) -> Result<T, Error> {
    T::enclosing(set)
}

fn support(set: &Set, direction: [i64; 2]) -> Support {
    set.support(&direction.map(number)).unwrap()
}

fn is_symmetric(shape: &Shape) -> bool {
    matches!(shape, Shape::Zonotope(..) | Shape::Ellipsoid(..))
}

fn is_round(shape: &Shape) -> bool {
    matches!(shape, Shape::Ellipsoid(..))
}

fn are_equal(first: &dyn ConvexSet, second: &dyn ConvexSet) -> bool {
    first.is_subset_of(second).unwrap() && second.is_subset_of(first).unwrap()
}

fn grid() -> impl Iterator<Item = Point> {
    (-6..=6).flat_map(|x| (-6..=6).map(move |y| [ratio(x, 2), ratio(y, 2)]))
}

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(400, |it| it.parse().unwrap()),
        max_global_rejects: u32::MAX,
        rng_seed: RngSeed::Fixed(2005),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn membership_emptiness_and_support_are_the_oracles(shape in shape(), direction in pair()) {
        let set = shape.set();
        prop_assert_eq!(set.is_empty()?, shape.members().is_empty());
        for point in grid().chain(shape.members()).chain(shape.corners(FAR)) {
            prop_assert_eq!(set.contains(&point)?, shape.has(&point));
        }
        if let Shape::Ellipsoid(centre, axes) = &shape {
            let Support::Finite(value) = support(&set, direction) else { panic!("an ellipsoid is bounded") };
            let root = value - dot(direction, &centre.map(number));
            let square: num_rational::BigRational = axes.iter().map(|axis| dot(direction, &axis.map(number)).pow(2)).sum();
            let excess = root.pow(2) - &square;
            prop_assert!(!root.is_negative() && !excess.is_negative() && excess <= square / number(1 << 60));
        } else {
            let [near, far] = [FAR, 2 * FAR].map(|radius| shape.corners(radius).iter().map(|it| dot(direction, it)).max());
            let expected = match near {
                _ if shape.members().is_empty() => Support::Empty,
                Some(value) if far.as_ref() == Some(&value) => Support::Finite(value),
                _ => Support::Unbounded,
            };
            prop_assert_eq!(support(&set, direction), expected.clone());
            // A polyhedron answers from its generators, once it has them.
            prop_assert_eq!(Polyhedron::enclosing(&*set)?.minimized()?.support(&direction.map(number))?, expected);
        }
    }

    #[test]
    fn sums_hulls_and_conversions_lose_no_point(first in shape(), second in shape(), direction in pair()) {
        let [a, b] = [&first, &second].map(Shape::set);
        if is_symmetric(&first) && !second.is_bounded() {
            prop_assert!(typed!(a, |a| a.hull(&*b)).is_err() && typed!(a, |a| enclosing_like(a, &*b)).is_err());
            return Ok(());
        }
        let sum = typed!(a, |a| a.minkowski_sum(&*b))?;
        let hull = typed!(a, |a| a.hull(&*b))?;
        let converted = typed!(a, |a| enclosing_like(a, &*b))?;
        for (p, q) in first.members().iter().flat_map(|p| second.members().into_iter().map(move |q| (p, q))) {
            prop_assert!(sum.contains(&[0, 1].map(|i| &p[i] + &q[i]))?);
            prop_assert!(hull.contains(&[0, 1].map(|i| (&p[i] + &q[i]) / number(2)))? && converted.contains(&q)?);
        }
        prop_assert!(a.is_subset_of(&*hull)? && b.is_subset_of(&*hull)? && b.is_subset_of(&*converted)?);
        prop_assert_eq!(sum.is_empty()?, first.members().is_empty() || second.members().is_empty());
        prop_assert_eq!(converted.is_empty()?, second.members().is_empty());
        // A result is tight in every direction if it is exact, and else along its normals.
        let tight = match (&first, &second) {
            (_, Shape::Ellipsoid(..)) => vec![],
            (Shape::Polyhedron(_), _) => vec![direction],
            (Shape::Box(_), _) => vec![[1, 0], [0, -1]],
            (Shape::Template(rows), _) => rows.iter().map(|row| row.0).collect(),
            _ => vec![],
        };
        for d in tight {
            let expected = match (support(&a, d), support(&b, d)) {
                (Support::Finite(x), Support::Finite(y)) => Support::Finite(x + y),
                (Support::Empty, _) | (_, Support::Empty) => Support::Empty,
                _ => Support::Unbounded,
            };
            prop_assert_eq!(support(&sum, d), expected);
            prop_assert_eq!(support(&hull, d), support(&a, d).max(support(&b, d)));
        }
    }

    #[test]
    fn an_intersection_loses_no_point(first in shape(), second in shape()) {
        let [a, b] = [&first, &second].map(Shape::set);
        let both = typed!(a, |a| a.intersection(&*b))?;
        let is_exact = matches!(first, Shape::Polyhedron(_)) && !is_round(&second);
        for point in grid().chain(first.members()).chain(second.members()) {
            let is_in_both = first.has(&point) && second.has(&point);
            if is_in_both || is_exact {
                prop_assert_eq!(both.contains(&point)?, is_in_both);
            }
        }
        prop_assert!(is_round(&first) || both.is_subset_of(&*a)?);
        if !is_round(&first) && !is_round(&second) {
            prop_assert_eq!(both.is_empty()?, Polyhedron::enclosing(&*a)?.intersection(&*b)?.is_empty()?);
        }
    }

    #[test]
    fn inclusion_is_the_oracles(first in shape(), second in shape()) {
        let is_inside = first.set().is_subset_of(&*second.set())?;
        let has_members = first.members().iter().all(|point| second.has(point));
        prop_assert!(!is_inside || has_members);
        // The members of a closed polyhedron include its vertices, and points far along its rays.
        if matches!(first, Shape::Box(_) | Shape::Template(_) | Shape::Zonotope(..)) {
            prop_assert_eq!(is_inside, has_members);
        }
        prop_assert!(first.set().is_subset_of(&*first.set())?);
    }

    #[test]
    fn an_image_and_a_projection_lose_no_point(shape in shape(), rows in [pair(), pair()], offset in pair(), d in pair()) {
        let set = shape.set();
        let matrix = Matrix::from_rows(rows)?;
        let image = typed!(set, |set| set.affine_image(&matrix, Some(&offset.map(number))))?;
        let shadow = typed!(set, |set| set.project(&[1]))?;
        for point in shape.members() {
            prop_assert!(image.contains(&[0, 1].map(|i| dot(rows[i], &point) + number(offset[i])))?);
            prop_assert!(shadow.contains(&point[1..])?);
        }
        prop_assert_eq!(shadow.support(&[number(-1)])?, support(&set, [0, -1]));
        if !matches!(shape, Shape::Box(_) | Shape::Template(_)) {
            let expected = match support(&set, [0, 1].map(|j| d[0] * rows[0][j] + d[1] * rows[1][j])) {
                Support::Finite(value) => Support::Finite(value + dot(d, &offset.map(number))),
                other => other,
            };
            prop_assert_eq!(support(&image, d), expected);
        }
    }

    #[test]
    fn polyhedra_obey_the_algebraic_laws(shapes in [shape(), shape(), shape()], rows in [pair(), pair()]) {
        let [a, b, c] = shapes.map(|shape| Polyhedron::enclosing(&*shape.set()).unwrap());
        let matrix = Matrix::from_rows(rows)?;
        let mapped = |set: &Polyhedron| set.affine_image(&matrix, None).unwrap();
        let sum = a.minkowski_sum(&b)?;
        prop_assert!(are_equal(&sum, &b.minkowski_sum(&a)?));
        prop_assert!(are_equal(&sum.minkowski_sum(&c)?, &a.minkowski_sum(&b.minkowski_sum(&c)?)?));
        prop_assert!(are_equal(&mapped(&sum), &mapped(&a).minkowski_sum(&mapped(&b))?));
        prop_assert!(are_equal(&a.hull(&b)?, &b.hull(&a)?) && are_equal(&a.hull(&a.intersection(&b)?)?, &a));
        prop_assert!(are_equal(&a.intersection(&a.hull(&b)?)?, &a));
        prop_assert!(are_equal(&Polyhedron::from_generators(2, &a.generators()?)?, &a));
        prop_assert!(are_equal(&Polyhedron::new(2, &a.minimized()?.constraints())?, &a));
        prop_assert_eq!(mapped(&a).is_subset_of(&b)?, a.is_subset_of(&b.preimage(&matrix, None)?)?);
        prop_assert!(a.hull(&b)?.is_subset_of(&a.widened(&b)?)?);
    }

    #[test]
    fn a_reduced_zonotope_is_outer_and_keeps_its_box(sides in prop::collection::vec(pair(), 0..9), order in 1..4usize) {
        let whole = Zonotope::enclosing(&*Shape::Zonotope([1, 2], sides).set())?;
        let reduced = whole.reduced(order)?;
        prop_assert!(reduced.generators().len() <= 2 * order && whole.is_subset_of(&reduced)?);
        prop_assert_eq!(Hyperrectangle::enclosing(&reduced)?, Hyperrectangle::enclosing(&whole)?);
    }

    /// A disc of radius `r` at a distance `d` from the centre is in a disc of radius `R` exactly if `d + r ≤ R`, and an
    /// invertible map keeps that.
    #[test]
    fn one_ellipsoid_is_in_another_as_discs_are(at in pair(), r in 0..4i64, big in 0..8i64, rows in [pair(), pair()]) {
        prop_assume!(!number(rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]).is_zero());
        let disc = |centre: [i64; 2], radius: i64| {
            let round = Ellipsoid::enclosing(&*Shape::Ellipsoid(centre, [[radius, 0], [0, radius]]).set())?;
            round.affine_image(&Matrix::from_rows(rows)?, None)
        };
        let expected = r <= big && at[0] * at[0] + at[1] * at[1] <= (big - r) * (big - r);
        prop_assert_eq!(disc(at, r)?.is_subset_of(&disc([0, 0], big)?)?, expected);
    }
}
