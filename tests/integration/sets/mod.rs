//! `timecone::sets`: its limits and errors, and the time-elapse operators against closed forms.

mod laws;
mod oracle;

use std::time::Duration;

use timecone::sets::{ConvexSet, Ellipsoid, Flow, Hyperrectangle, Polyhedron, Support, Zonotope, within};
use timecone::{Error, Matrix, Narrowing, Options, vector};

use self::oracle::{number, ratio};

fn cube(dimension: usize, low: i64, high: i64) -> Hyperrectangle {
    Hyperrectangle::new(&vec![(Some(number(low)), Some(number(high))); dimension]).unwrap()
}

fn diagonal(rates: [i32; 2]) -> Flow {
    Flow::new(&Matrix::from_rows([[rates[0], 0], [0, rates[1]]]).unwrap(), None).unwrap()
}

fn covers(regions: &[Polyhedron], point: [f64; 2]) -> bool {
    regions.iter().any(|region| region.contains(&vector(point).unwrap()).unwrap())
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    let error = result.unwrap_err();
    assert!(!error.is_inconclusive() && error.to_string().contains(words), "{error}");
}

#[test]
fn a_polyhedron_of_many_dimensions_answers_without_its_vertices() -> Result<(), Error> {
    let ones = Matrix::from_rows([[1; 60]])?;
    let cut = Polyhedron::from_constraints(&ones, &vector([7])?)?.intersection(&cube(60, 0, 1))?;
    // The seven greatest weights are 54 to 60.
    assert_eq!(cut.support(&vector(1..=60)?)?, Support::Finite(number(399)));
    assert!(cut.is_subset_of(&cube(60, 0, 1))? && !cube(60, 0, 1).is_subset_of(&cut)?);
    Ok(())
}

#[test]
fn a_limit_gives_no_answer_and_spoils_no_later_one() -> Result<(), Error> {
    let set = Polyhedron::enclosing(&cube(8, -1, 2))?;
    let ones = vector([1; 8])?;
    let mut options = Options::default();
    options.timeout = Some(Duration::ZERO);
    within(&options, || {
        let errors = [
            set.support(&ones).err(),
            set.is_empty().err(),
            set.vertices().err(),
            set.is_subset_of(&set).err(),
        ];
        assert!(errors.iter().all(|error| error.as_ref().is_some_and(Error::is_inconclusive)));
    });
    assert_eq!(set.support(&ones)?, Support::Finite(number(16)));
    assert_eq!(set.vertices()?.len(), 256);
    assert!(diagonal([-1, -2]).cone_iteration(&cube(2, 1, 2), &options).unwrap_err().is_inconclusive());
    Ok(())
}

#[test]
fn a_wrong_argument_is_an_error_that_says_why() -> Result<(), Error> {
    let square = cube(2, 0, 1);
    assert_refused(square.support(&vector([1])?), "entries of the direction is 1, and must be 2");
    assert_refused(square.hull(&cube(3, 0, 1)), "coordinates of the second set is 3");
    assert_refused(square.affine_image(&Matrix::from_rows([[1, 2, 3]])?, None), "columns of the matrix is 3");
    assert_refused(square.project(&[2]), "no coordinate 2");
    assert_refused(square.project(&[1, 1]), "twice");
    assert_refused(square.project(&[]), "1 to 4096");
    assert_refused(Matrix::from_rows([vec![1, 2], vec![3]]), "row 2 has 1 entries");
    assert_refused(Matrix::from_rows([[1.0, f64::NAN]]), "row 1, column 2: NaN");
    assert_refused(Matrix::from_entries(1, 1, [(0, 1, 1)]), "outside");
    assert_refused(vector([num_rational::BigRational::new_raw(1.into(), 0.into())]), "denominator");
    assert_refused(Ellipsoid::new(&vector([0, 0])?, &Matrix::from_rows([[1, 2], [2, 1]])?), "semidefinite");
    assert_refused(Ellipsoid::new(&vector([0, 0])?, &Matrix::from_rows([[0, 1], [1, 0]])?), "semidefinite");
    assert_refused(Ellipsoid::new(&vector([0, 0])?, &Matrix::from_rows([[2, 1], [0, 2]])?), "symmetric");
    assert_refused(Zonotope::enclosing(&square)?.reduced(0), "order");
    assert_refused(Flow::new(&Matrix::from_rows([[1, 2]])?, None), "columns");
    assert_refused(diagonal([1, 1]).flowpipe(&cube(3, 0, 1), &Options::default()), "entry set");
    Ok(())
}

#[test]
fn long_numbers_keep_their_value() -> Result<(), Error> {
    let long = -ratio(7, 3).pow(200);
    assert_eq!(vector([&long])?, [long]);
    Ok(())
}

#[test]
fn an_invertible_image_needs_no_vertices() -> Result<(), Error> {
    let n = 40;
    let shear = Matrix::from_entries(n, n, (0..n).map(|i| (i, i, 2)).chain([(0, 1, 3)]))?;
    let image = Polyhedron::enclosing(&cube(n, 0, 1))?.affine_image(&shear, Some(&vector(vec![1; n])?))?;
    assert_eq!(image.support(&vector(vec![1; n])?)?, Support::Finite(ratio(3 * 40 + 3, 1)));
    Ok(())
}

/// The least ellipse around a square is its circumcircle, and two discs sum to a disc.
#[test]
fn outer_ellipsoids_are_tight_where_they_can_be() -> Result<(), Error> {
    let disc =
        |square: i32| Ellipsoid::new(&vector([0, 0])?, &Matrix::from_rows([[square, 0], [0, square]])?);
    assert_eq!(Ellipsoid::enclosing(&cube(2, -1, 1))?.shape(), disc(2)?.shape());
    assert_eq!(disc(4)?.minkowski_sum(&disc(1)?)?.shape(), disc(9)?.shape());
    assert_eq!(disc(1)?.hull(&disc(4)?)?.shape(), disc(4)?.shape());
    assert_eq!(disc(100)?.intersection(&cube(2, -1, 1))?.shape(), disc(2)?.shape());
    assert!(disc(1)?.intersection(&cube(2, 2, 3))?.is_empty()?);
    Ok(())
}

/// The runs from `[1, 2]²` are `(x·e⁻ᵗ, y·e⁻²ᵗ)`, so they stay between `y = x²/4` and `y = 2x²`.
#[test]
fn each_operator_covers_the_runs_and_little_else() -> Result<(), Error> {
    let flow = diagonal([-1, -2]);
    let entry = cube(2, 1, 2);
    let mut options = Options::default();
    options.slices = Some(20);
    let mut frozen = options.clone();
    frozen.narrowing = Some(Narrowing::Frozen);
    let [cone, template] = [&options, &frozen].map(|it| vec![flow.cone_iteration(&entry, it).unwrap()]);
    let cells = flow.conic_abstraction(&entry, &options)?;
    let steps = flow.flowpipe(&entry, &options)?;
    for regions in [&cone, &template, &cells, &steps] {
        // These points are exact in floats.
        for decay in (1..=64).map(|k| f64::from(k) / 64.0) {
            let starts = [[1.0, 1.0], [2.0, 1.0], [1.0, 2.0], [2.0, 2.0]];
            assert!(starts.iter().all(|[x, y]| covers(regions, [x * decay, y * decay * decay])));
        }
        assert!(!covers(regions, [2.3, 1.0]) && !covers(regions, [1.0, 2.3]));
    }
    assert!(
        [&cone, &cells, &steps]
            .iter()
            .all(|regions| !covers(regions, [1.9, 0.3]) && !covers(regions, [0.3, 1.5]))
    );
    Ok(())
}

#[test]
fn constant_rates_sweep_exactly_and_a_horizon_ends_the_runs() -> Result<(), Error> {
    let wall = Polyhedron::from_constraints(&Matrix::from_rows([[1, 0]])?, &vector([4])?)?;
    let drift = Flow::new(&Matrix::from_rows([[0, 0], [0, 0]])?, Some(&vector([2, 0])?))?;
    let flow = drift.with_inputs(&Matrix::from_rows([[0], [1]])?, &cube(1, -1, 3))?.with_invariant(&wall)?;
    let mut options = Options::default();
    let swept = flow.constant_rate(&cube(2, 0, 0), &options)?;
    assert_eq!(swept.vertices()?, [vector([0, 0])?, vector([4, -2])?, vector([4, 6])?]);
    assert!(flow.constant_rate(&cube(2, 5, 6), &options)?.is_empty()?);

    // In a unit of time, `x' = x` takes 1 to e.
    options.horizon = Some(number(1));
    let steps = diagonal([1, 0]).flowpipe(&cube(2, 1, 1), &options)?;
    assert!(covers(&steps, [std::f64::consts::E - 1e-9, 1.0]) && !covers(&steps, [3.2, 1.0]));
    Ok(())
}

#[test]
fn an_operator_that_does_not_apply_says_so() -> Result<(), Error> {
    let rotation = Flow::new(&Matrix::from_rows([[0, 1], [-1, 0]])?, None)?;
    let options = Options::default();
    let refusal = rotation.conic_abstraction(&cube(2, 1, 2), &options).unwrap_err();
    assert!(refusal.is_inconclusive() && refusal.to_string().contains("complex"), "{refusal}");
    assert!(rotation.constant_rate(&cube(2, 1, 2), &options).unwrap_err().is_inconclusive());
    let turned = rotation.propagate(&[2.0, 0.0], 1.0)?;
    assert!((turned[0] - 2.0 * 1f64.cos()).abs() < 1e-12 && (turned[1] + 2.0 * 1f64.sin()).abs() < 1e-12);
    Ok(())
}
