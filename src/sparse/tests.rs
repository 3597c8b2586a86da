//! The kernels against plain loops, and the bounds against closed forms.

use proptest::prelude::*;

use super::definite::is_positive_definite;
use super::stencil::{Padded, Rows, Stencil};
use super::*;
use crate::flowpipe::{Dynamics, EnclosureError};
use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::Linear;
use crate::number::Interval;
use crate::testing::{mode, seeded, system};

fn product(rows: &Rows, entries: &[f64]) -> (Vec<f64>, Vec<f64>, f64) {
    let [mut vector, mut product, mut total] = [(); 3].map(|()| Padded::zeros(rows.len()));
    vector[..entries.len()].copy_from_slice(entries);
    total[..entries.len()].copy_from_slice(entries);
    let squares = Stencil::new(rows).apply(2.0, &vector, &mut product, &mut total);
    assert!(product[rows.len()..].iter().all(|entry| *entry == 0.0));
    (product[..rows.len()].to_vec(), total[..rows.len()].to_vec(), squares)
}

/// With small whole numbers every sum is exact.
fn assert_product(rows: &Rows) {
    let vector: Vec<_> = (0..rows.len()).map(|i| (i * 7 % 11) as f64 - 5.0).collect();
    let row = |row: &Vec<(usize, f64)>| 2.0 * row.iter().map(|&(j, entry)| entry * vector[j]).sum::<f64>();
    let expected: Vec<_> = rows.iter().map(row).collect();
    let total = expected.iter().zip(&vector).map(|(a, b)| a + b).collect();
    let squares = expected.iter().map(|entry| entry * entry).sum();
    assert!(product(rows, &vector) == (expected, total, squares));
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_product_is_that_of_plain_loops(
        drawn in prop::collection::vec(prop::collection::btree_map(0..40_usize, -3..4_i32, 0..6), 1..40),
    ) {
        let size = drawn.len();
        let row = |row: std::collections::BTreeMap<usize, i32>| row.into_iter().filter(|it| it.0 < size).map(|(j, it)| (j, it.into())).collect();
        assert_product(&drawn.into_iter().map(row).collect());
    }
}

#[test]
fn a_product_on_several_threads_is_the_same() {
    let n = 40_003;
    assert_product(&(0..n).map(|i| vec![((i + n - 1) % n, 1.0), (i, -2.0), ((i + 97) % n, 3.0)]).collect());
}

/// The second differences on `n` points have the least eigenvalue `2 − 2·cos(π/(n + 1))`.
#[test]
fn definiteness_is_shown_up_to_the_least_eigenvalue_and_not_beyond() {
    let n = 300;
    let least = 2.0 - 2.0 * (std::f64::consts::PI / 301.0).cos();
    let is_shown = |shift: f64, doubt: f64| {
        // The points are shuffled, and each has a unit of its own.
        let place = |i: usize| i * 77 % n;
        let unit = |i: usize| f64::from(1 << (i % 20));
        let mut matrix = vec![Vec::new(); n];
        for i in 0..n {
            matrix[place(i)].push((place(i), Interval::point((2.0 - shift) * unit(i) * unit(i))));
            for j in [i.wrapping_sub(1), i + 1].into_iter().filter(|&j| j < n) {
                matrix[place(i)]
                    .push((place(j), Interval::ball(-1.0, doubt) * Interval::point(unit(i) * unit(j))));
            }
        }
        is_positive_definite(&matrix, &Budget::default())
    };
    assert!(is_shown(0.999_999 * least, 0.0) && is_shown(0.0, 0.1 * least));
    assert!(
        !is_shown(least * (1.0 + 1e-12), 0.0) && !is_shown(0.0, 0.51 * least) && !is_shown(f64::NAN, 0.0)
    );
}

/// Rounding alone would give this singular matrix a positive last pivot, for some of these sizes.
#[test]
fn no_singular_matrix_is_positive_definite() {
    for (a, b) in (1..40).flat_map(|a| (1..40).map(move |b| (f64::from(a), f64::from(b)))) {
        let entry = |j, value: f64| (j, Interval::point(3.0 * value));
        let matrix = vec![vec![entry(0, a * a), entry(1, a * b)], vec![entry(0, a * b), entry(1, b * b)]];
        assert!(!is_positive_definite(&matrix, &Budget::default()), "{a}, {b}");
    }
}

#[test]
fn each_growth_bound_is_above_the_true_norm_or_is_refused() {
    let budget = Budget::default();
    let identity = vec![vec![(0, 0.5)], vec![(1, 0.5)]];
    for rate in [-3.0, 0.0, 0.99, 1.01, 3.9, 4.1, 15.9, 16.1] {
        // This spirals outward at the rate, and the shear has a corner entry of `|rate|·t`.
        let spiral = vec![vec![(0, rate), (1, 50.0)], vec![(0, -50.0), (1, rate)]];
        let line = vec![vec![(0, rate)], vec![]];
        let shear = vec![vec![(1, rate)], vec![]];
        let exponential = f64::exp(rate).max(1.0);
        for (rows, norm) in [(&spiral, exponential), (&line, exponential), (&shear, rate.abs())] {
            let bounds = [
                growth::by_dominance(rows, 1.0),
                growth::by_energy(rows, &identity, 1.0, &budget),
                growth::by_squaring(rows, 1.0, &budget),
            ];
            assert!(
                bounds.iter().flatten().all(|it| it.whole >= norm && it.rows[0] >= norm),
                "{rate}: {bounds:?}"
            );
            assert!(bounds[2].is_some());
        }
        assert_eq!(growth::by_dominance(&line, 1.0).is_some(), rate < 16.0);
        assert_eq!(growth::by_energy(&spiral, &identity, 1.0, &budget).is_some(), rate < 16.0);
    }
    // The flow keeps `x² − y²`, which is no norm.
    let saddle = vec![vec![(1, 30.0)], vec![(0, 30.0)]];
    assert!(growth::by_energy(&saddle, &vec![vec![(0, 0.5)], vec![(1, -0.5)]], 1.0, &budget).is_none());
}

/// A step that is far too long loses all its digits to cancellation or to the end of its series.
#[test]
fn the_defect_covers_the_error_of_any_step() {
    let series = Series::new(&vec![vec![(1, 1.0)], vec![(0, -1.0)]]);
    for (length, steps, largest) in [(0.01, 5_000, 1e-9), (8.0, 50, 1e-7), (25.0, 2, 1e6), (60.0, 1, 1e40)] {
        let mut solution = Solution::new(2, &[(0, 1.0)]);
        (0..steps).for_each(|_| _ = series.step(&mut solution, length, |_, _| {}).unwrap());
        let (sin, cos) = (length * f64::from(steps)).sin_cos();
        let error = (solution.state[0] - cos).hypot(solution.state[1] + sin);
        assert!(
            error <= solution.defect && solution.defect < largest,
            "{length}: {error}, {}",
            solution.defect
        );
    }
    let mut solution = Solution::new(2, &[(0, 1.0)]);
    assert_eq!(series.step(&mut solution, 1e9, |_, _| {}), Err(EnclosureError::OutOfRange));
}

fn response(model: &str, directions: &[usize], span: f64) -> Result<Response, EnclosureError> {
    let system = system(model);
    let dynamics = Dynamics::new(system.mode(&mode(0)).unwrap().flow.clone().unwrap(), system.dimension());
    let start = HPolyhedron::new(&system.starts().unwrap()[0].states);
    let directions: Vec<_> = directions.iter().map(|&i| Linear::unit(i)).collect();
    Response::new(&dynamics, |i| start.range(i), &Vec::from_iter(&directions), span, &Budget::default())
}

/// With the middle of the input, `x = 2 + (x₀ − 2)·cos t`. The rest of it adds `∫|sin|`. Four directions are more than the
/// columns, so those are carried forward.
#[test]
fn the_ranges_contain_the_closed_form_and_come_close_either_way() {
    let model = "var x, v; input u in [1, 3]; mode m { flow x' = v, v' = u - x; } init m where x in [0, 1] and v == 0;";
    let truth = |t: f64| {
        let half_turns = (t / std::f64::consts::PI).floor();
        let of_input = 2.0 * half_turns + 1.0 - (t - half_turns * std::f64::consts::PI).cos();
        Interval::ball(2.0 - 1.5 * t.cos(), 0.5 * t.cos().abs() + of_input)
    };
    for directions in [&[0][..], &[0, 1, 0, 1]] {
        for (length, steps, slack) in [(1.0 / 64.0, 512, 2e-3), (2.0, 4, f64::INFINITY)] {
            let mut response = response(model, directions, 8.0).unwrap();
            for k in 0..steps {
                let ranges = response.step(length).unwrap();
                let within = (0..=16).map(|j| truth(length * (f64::from(k) + f64::from(j) / 16.0)));
                let hull = within.reduce(Interval::hull).unwrap();
                let range = ranges.throughout[0];
                assert!(
                    range.hull(hull) == range && range.width() <= hull.width() + slack + length,
                    "{k}: {range:?}"
                );
                let end = truth(length * f64::from(k + 1));
                assert!(
                    ranges.attained[0].width() <= end.width()
                        && ranges.attained[0].width() >= end.width() - slack
                );
            }
        }
    }
}

/// Each has too many entries for the dense bound, and no dominant diagonal. The last one grows by `exp(40)`.
#[test]
fn an_energy_is_found_for_springs_beams_circuits_and_advection() {
    for (rate, velocity, is_found) in [
        ("v[i]", "1e8 * (at(i - 1) - 2 * u[i] + at(i + 1)) / (1 + i / 50) + 7", true),
        ("v[i]", "-1e6 * (at(i - 2) - 4 * at(i - 1) + 6 * u[i] - 4 * at(i + 1) + at(i + 2)) - v[i]", true),
        ("1e2 * ((v[i - 1] if i > 1 else 1) - v[i])", "1e6 * (u[i] - at(i + 1))", true),
        ("1e2 * (4 * at(i + 1) - 3 * u[i] - at(i + 2))", "u[i] - v[i]", true),
        ("v[i]", "1600 * u[i] + at(i + 1) - at(i - 1)", false),
    ] {
        let model = format!(
            "var u[200], v[200]; let at(i) = u[i] if 1 <= i <= 200 else 0;
             mode m {{ for i in 1..200 {{ flow u[i]' = {rate}, v[i]' = {velocity}; }} }}
             init m where all(u[i] == 0 and v[i] in [0, 1] for i in 1..200);"
        );
        let found = response(&model.replace("at(", "place("), &[0], 1.0).map(drop);
        assert_eq!(found, if is_found { Ok(()) } else { Err(EnclosureError::NoNorm) }, "{velocity}");
    }
}
