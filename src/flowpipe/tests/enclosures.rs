//! The pieces of a time step, each alone. Their errors are made as large as their values, so that no term
//! hides behind rounding.

use std::sync::Arc;

use super::*;
use crate::flowpipe::Representation;
use crate::geometry::{CutSegment, HPolyhedron, InputZonotope};
use crate::linear::Linear;
use crate::number::matrix::Matrix;
use crate::number::{Interval, Rational};
use crate::testing::form;

fn matrix<const W: usize>(rows: [[f64; W]; 2]) -> Arc<Matrix> {
    let mut matrix = Matrix::zeros(3, W);
    rows.iter().enumerate().for_each(|(i, row)| matrix.row_mut(i).copy_from_slice(row));
    matrix.into()
}

/// The segment `(p, 2p)` moves to `(4 + p, 1 + 2p)`. Its padding is `(1/2, 1/4)`, the inputs add
/// `±(3/4, −3/4)`, and its offset is `[1, 2]` in `y`.
pub fn segment() -> Segment {
    Segment {
        ends: [matrix([[0.0, 1.0], [0.0, 2.0]]), matrix([[4.0, 1.0], [1.0, 2.0]])],
        padding: [0.5, 0.25][..].into(),
        inputs: InputZonotope::default().plus([matrix([[1.0], [-1.0]]), matrix([[2.0], [-2.0]])], 0.25),
        offsets: [Interval::ZERO, Interval::new(1.0, 2.0)].into(),
        limits: Arc::default(),
        facts: Arc::default(),
        hull: vec![Interval::new(-10.0, 10.0); 2],
        start: None,
    }
}

/// `c` is the third coordinate, which for [`segment`] is a choice.
pub fn upper(segment: &Segment, cuts: &str, objective: &str) -> f64 {
    let mut states = CutSegment::new(segment);
    states.extend(&crate::testing::constraints("xyc", cuts));
    states.upper(&form("xyc", objective).linear, f64::NEG_INFINITY)
}

#[track_caller]
pub fn assert_just_above(bound: f64, value: f64) {
    assert!(value <= bound && bound <= value + 1e-9, "{bound} for {value}");
}

#[test]
fn a_bound_adds_the_ends_the_padding_the_inputs_and_the_offsets() {
    for (objective, value) in [
        ("x", 5.0 + 0.5 + 0.75),
        ("-3x", 3.0 * (1.0 + 0.5 + 0.75)),
        ("3y", 3.0 * (3.0 + 0.25 + 0.75 + 2.0)),
        ("-y", 2.0 + 0.25 + 0.75 - 1.0),
        ("x + y", 8.0 + 0.75 + 2.0),
        ("x + 2c", 6.25 + 6.0),
        ("x - 2c", 6.25 - 2.0),
    ] {
        assert_just_above(upper(&segment(), "c >= 1, c <= 3", objective), value);
    }
    assert_eq!(upper(&segment(), "c >= 1", "x + c"), f64::INFINITY);
}

#[test]
fn a_cut_keeps_every_point_of_the_cube_that_an_error_could_bring_inside() {
    // y ≤ 1 needs σ + 2p ≤ 1, y ≥ 5.5 needs σ + 2p ≥ 2.5, and x is within 1.25 of 4σ + p.
    assert_just_above(upper(&segment(), "y <= 1", "x"), 4.0 + 1.25);
    assert_just_above(upper(&segment(), "2y + c <= 3, c >= 1", "x"), 4.0 + 1.25);
    assert_just_above(upper(&segment(), "y >= 5.5", "-x"), -3.0 + 1.25);
    assert_just_above(upper(&segment(), "y == 5.5", "-x"), -3.0 + 1.25);
    assert_just_above(upper(&segment(), "2x + 2y <= 3", "x + y"), 1.5);
    assert_just_above(upper(&segment(), "2x + 2y == 3", "-x - y"), -1.5);
    assert_just_above(upper(&segment(), "2x + 2y >= 3", "x + y"), 10.75);
    for (cut, is_empty) in
        [("y >= 6", false), ("y >= 6.001", true), ("y <= -2", false), ("y == -2.001", true)]
    {
        let segment = segment();
        let mut states = CutSegment::new(&segment);
        states.extend(&rows(cut));
        assert_eq!(states.is_empty(), is_empty, "{cut}");
    }
}

#[test]
fn a_bound_that_is_attained_implies_no_strict_row() {
    let segment = Segment { hull: vec![Interval::new(-2.25, 6.25), Interval::ALL], ..segment() };
    let implies = |row| CutSegment::new(&segment).implies(&rows(row)[0]);
    assert_eq!(["x <= 6.25", "x < 6.26", "0 <= 0"].map(implies), [true; 3]);
    assert_eq!(["x < 6.25", "x == 6.25", "0 < 0"].map(implies), [false; 3]);
}

/// The first step's errors grow from zero, by at most the start's padding and twice the inputs' effect.
#[test]
fn a_first_step_keeps_a_row_of_its_start_only_if_its_end_has_room() {
    let first = |padding: f64| Segment {
        start: Some((rows("x >= -1").into(), [padding, 0.0][..].into())),
        ..segment()
    };
    assert_eq!(upper(&first(2.0), "", "-x"), 1.0);
    assert_just_above(upper(&first(3.0), "", "-x"), -3.0 + 3.0 + 1.5);
    assert_just_above(upper(&first(9.0), "", "-x"), 2.25);
}

/// Against `2⁵³`, each 1 of the sum is rounded away.
#[test]
fn a_bound_covers_the_rounding_of_its_own_sum() {
    let large = 2f64.powi(53);
    let end = matrix([[-large, large, 1.0, 1.0, 1.0, 1.0], [0.0; 6]]);
    let ends = [end.clone(), end];
    let padding = [0.0, 0.0][..].into();
    let segment = Segment { ends, padding, inputs: InputZonotope::default(), ..segment() };
    let objective = segment.objective(1.0, &Linear::unit(0), &[], &segment.padding, 1.0);
    assert!((4.0..1e4).contains(&objective.upper([])));
}

/// The objective is zero, and the row's 1 is rounded away in the weighted sum.
#[test]
fn a_refutation_covers_the_rounding_of_its_rows() {
    let large = 2f64.powi(53);
    let end = matrix([[large + 2.0, large, 1.0, 1.0, 1.0], [0.0; 5]]);
    let ends = [end.clone(), end];
    let padding = [0.0, 0.0][..].into();
    let hull = vec![Interval::ALL; 2];
    let segment = Segment { ends, padding, hull, inputs: InputZonotope::default(), ..segment() };
    let row = segment.rows(&rows("x <= 0")[0], &[]).next().unwrap();
    for weight in [1e-30, 1.0, 1024.0, 1e30, -1.0, f64::NAN] {
        assert!(crate::geometry::CubeRow::zero(&segment).upper([(&row, weight)]) >= 0.0, "{weight}");
    }
}

#[test]
fn an_input_zonotope_adds_up_all_its_steps_whichever_was_asked_before() {
    let ends = || [matrix([[1.0, -2.0], [0.0, 1.0]]), matrix([[3.0, 0.0], [1.0, 1.0]])];
    let zonotopes: Vec<_> =
        std::iter::successors(Some(InputZonotope::default()), |sum| Some(sum.plus(ends(), 0.5)))
            .take(7)
            .collect();
    // Each step adds (2 + 5 + 5 + 1)/2. The last two coordinates are choices.
    let objective = form("xycd", "2x - y + 9c + d").linear;
    for steps in [0, 3, 1, 6, 5, 4, 2] {
        assert_just_above(zonotopes[steps].upper(&objective), 6.5 * steps as f64);
    }
    let ends = ends();
    drop((0..200_000).fold(InputZonotope::default(), |sum, _| sum.plus(ends.clone(), 1.0)));
}

#[test]
fn a_region_bounds_a_form_closely_and_finds_its_supremum() {
    let mut triangle = HPolyhedron::new(&rows("x >= 0, y >= 0, x + 2y <= 4"));
    for (objective, value) in [("x", 4), ("y", 2), ("x + 3y", 6), ("-x - y", 0)] {
        let objective = form("xy", objective).linear;
        assert_just_above(triangle.upper(&objective), value as f64);
        assert_just_above(ConvexSet::Polyhedron(triangle.clone()).upper(&objective), value as f64);
        assert_eq!(triangle.supremum(&objective), Some(Rational::from(value as i64)));
    }
    assert_eq!(triangle.farthest(&Linear::unit(1)), [0.0, 2.0]);
    assert_eq!(triangle.ranges(), [Interval::new(0.0, f64::INFINITY); 2]);
    assert_just_above(ConvexSet::of(&segment()).upper(&Linear::unit(0)), 6.25);
}

#[test]
fn a_bound_covers_the_rounding_of_a_large_offset() {
    let large = 2f64.powi(53);
    let hull = vec![Interval::ALL; 2];
    let segment = Segment { offsets: [Interval::point(large), Interval::ZERO].into(), hull, ..segment() };
    assert!((6.25..1e3).contains(&(upper(&segment, "", "x") - large)));
}

/// The program takes the small generators for noise. Together they reach `5·10⁻¹⁰` further.
#[test]
fn a_cut_segment_that_only_seems_empty_is_not() {
    let end = matrix([std::array::from_fn::<_, 102, _>(|j| [0.0, 1.0, 5e-12][j.min(2)]), [0.0; 102]]);
    let ends = [end.clone(), end];
    let padding = [0.0, 0.0][..].into();
    let segment = Segment { ends, padding, inputs: InputZonotope::default(), ..segment() };
    for (cut, is_empty) in [("x <= -1.0000000001", false), ("x <= -1.000000001", true)] {
        let mut states = CutSegment::new(&segment);
        states.extend(&rows(cut));
        assert_eq!(states.is_empty(), is_empty, "{cut}");
    }
}

/// The last of some steps over `x`, `y` and `z`, and the flowpipe after it.
fn with_last_step(
    (mode_text, entry): (&str, &str),
    levels: &[i32],
    representation: &Representation,
    test: impl FnOnce(&Segment, &Flowpipe<'_>),
) {
    let system = system(&format!(
        "var x, y, z; input u in [-1, 1]; mode m {{ {mode_text} }} init m where true; forbid bad: false;"
    ));
    let data = ModeCache::new(&system).get(&mode(0)).unwrap();
    let mut start = data.departing(&crate::testing::constraints("xyz", entry), true);
    let mut flowpipe = Flowpipe::new(&data, &mut start, &[], true, representation).unwrap();
    let last = levels.iter().map(|&level| flowpipe.step(level, &Budget::default()).unwrap()).last();
    test(&last.unwrap(), &flowpipe);
}

const FALL: &str = "flow x' = y, y' = -1, z' = 0;";

/// `x = y₀·t − t²/2`, for which the distance from the chord is just what the bound allows.
#[test]
fn a_first_step_rises_above_its_start_only_as_far_as_a_parabola_may() {
    for representation in [Representation::Support, Representation::Box] {
        for (speed, least, most) in
            [("4", 8.0, 8.000001), ("1", 0.5, 8.000001), ("0.001", 5e-7, 0.0081), ("-0.001", 0.0, 0.0)]
        {
            with_last_step(
                (FALL, &format!("x == 0, y == {speed}, z == 0")),
                &[3],
                &representation,
                |step, _| {
                    assert!((least..=most).contains(&upper(step, "", "x")), "{speed}");
                },
            );
        }
    }
}

/// An input `s` ago moves `x` by `2s − s²/2`, `y` by `2 − s` and `z` by `−1`. The trapezoid rule's error term
/// is exact for those.
#[test]
fn the_effect_of_the_inputs_is_the_integral_of_their_kernel() {
    let pushed = ("flow x' = y, y' = z + 2 * u, z' = -u;", "x == 0, y == 0, z == 0");
    for representation in [Representation::Support, Representation::Zonotope { order: 50 }] {
        for levels in [&[2][..], &[1, 1], &[1, 0, -1, -1]] {
            with_last_step(pushed, levels, &representation, |step, flowpipe| {
                assert_just_above(upper(step, "", "x"), 16.0 / 3.0);
                assert_just_above(upper(step, "", "2c - y"), 8.0);
                let (reach, excess) = flowpipe.input_effect().unwrap();
                assert_just_above(reach[2], 4.0);
                assert_just_above(excess[0], 8f64.powi(levels[levels.len() - 1]) / 12.0);
            });
        }
    }
}

/// Thrown up at the speed 1, the ball turns at time 1 and is back at time 2.
#[test]
fn a_wait_is_off_the_face_that_it_left_until_it_may_turn() {
    let ball = (&*format!("{FALL} invariant x >= 0;"), "x == 0, y == 1, z == 0");
    for (levels, is_off) in [(&[-1][..], true), (&[1], false), (&[-1, 1], false)] {
        with_last_step(ball, levels, &Representation::Support, |step, _| {
            assert_eq!(CutSegment::new(step).implies(&rows("x > 0")[0]), is_off, "{levels:?}");
        });
    }
}

/// `x + z = z + t − t²/2` peaks at `z + 1/2`, so only waits with `z ≤ 1/2` get past time 1.
#[test]
fn a_wait_that_broke_the_domain_does_not_come_back() {
    let ball = (&*format!("{FALL} invariant x + z <= 1;"), "x == 0, y == 1, z >= 0, z <= 1");
    with_last_step(ball, &[-1; 4], &Representation::Support, |step, _| {
        assert_just_above(upper(step, "", "c"), 0.5)
    });
}

#[test]
fn an_unbounded_clock_keeps_the_one_bound_that_it_has() {
    let clock = ("flow x' = 0, y' = 0, z' = 1;", "x == 0, y == 0, z >= 3");
    with_last_step(clock, &[0, 0], &Representation::Support, |step, _| {
        assert_just_above(upper(step, "", "-c"), -4.0);
        assert_eq!(upper(step, "", "c"), f64::INFINITY);
    });
}
