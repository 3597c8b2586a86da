//! The `steps` rule. The expected values come from the flows' closed forms.

use proptest::prelude::*;

use super::*;
use crate::testing::{number, seeded};

fn steps(entry: &str, level: i32, count: usize, tail: Tail) -> Node {
    node(
        0,
        entry,
        Rule::Steps {
            bound: Vec::new(),
            strides: vec![Stride { level, count }],
            tail,
            representation: Representation::Support,
        },
    )
}

fn representations() -> Vec<Representation> {
    let normals = rows("x + y <= 0, x - 3y <= 0").into_iter().map(|row| row.normal).collect();
    let zonotopes = [1, 2, 50].map(|order| Representation::Zonotope { order });
    [Representation::Box, Representation::Template(normals), Representation::Support]
        .into_iter()
        .chain(zonotopes)
        .collect()
}

fn model(mode: &str, start: &str, bad: &str) -> String {
    format!("var x, y; input u in [-1, 1]; mode m {{ {mode} }} init m where {start}; forbid bad: {bad};")
}

const ENDED: Tail = Tail::HandOver(Target::Nowhere);

#[test]
fn steps_must_go_on_until_the_invariant_ends_the_wait() {
    // x(2) = e² = 7.389.
    let growth = |bad| model("flow x' = x, y' = 1; invariant y <= 2;", "x == 1 and y == 0", bad);
    let with = |bad, count| judge(&growth(bad), vec![steps("x == 1, y == 0", -6, count, ENDED)]);
    assert_eq!(with("x >= 7.4", 129), Ok(()));
    assert_fault!(with("x >= 7.389", 129), Fault::MeetsBadSet);
    assert_fault!(with("x >= 7.4", 128), Fault::Uncovered(..));
    assert_fault!(with("x >= 7.4", 0), Fault::NoProgress);
}

#[test]
fn a_peak_between_two_steps_is_seen() {
    // x = t·e⁻ᵗ peaks at 1/e = 0.3679, in the middle of the one step.
    let jordan = model("flow x' = -x + y, y' = -y;", "x == 0 and y == 1", "x >= 0.36");
    assert_fault!(judge(&jordan, vec![steps("x == 0, y == 1", 1, 1, ENDED)]), Fault::MeetsBadSet);
}

#[test]
fn no_time_step_is_no_progress() {
    let clock = model("flow x' = 1, y' = 0;", "x == 0 and y == 0", "x >= 1");
    let again =
        |level, count| judge(&clock, vec![steps("x == 0, y == 0", level, count, Tail::HandOver(to(0)))]);
    assert_fault!(again(0, 0), Fault::NoProgress);
    assert_fault!(again(-100, 1), Fault::Uncovered(..));
    for level in [-101, -2000, i32::MIN, 2000, i32::MAX] {
        assert_fault!(again(level, 1), Fault::NoEnclosure);
    }
}

#[test]
fn a_box_closes_a_flowpipe_only_if_it_holds_its_own_image() {
    let within = |rate: &str, bad, limits| {
        let lag = model(&format!("flow x' = {rate} * x + u, y' = 0;"), "x == 0 and y == 0", bad);
        judge(&lag, vec![steps("x == 0, y == 0", -4, 128, Tail::Within(rows(limits)))])
    };
    // |x| tends to 1, and is 1 − e⁻⁸ = 0.99966 after the steps.
    assert_eq!(within("-1", "x >= 1.01", "x <= 2, x >= -2"), Ok(()));
    assert_fault!(within("-1", "x >= 0.9999", "x <= 2, x >= -2"), Fault::MeetsBadSet);
    assert_fault!(within("-1", "x >= 1.01", "x <= 0.5, x >= -2"), Fault::TailLeavesBox);
    assert_fault!(within("0", "x >= 1000", "x <= 100, x >= -100"), Fault::TailLeavesBox);
    assert_fault!(within("-1", "x >= 1.01", "x <= 2"), Fault::TailLeavesBox);
}

#[test]
fn the_image_of_a_box_holds_the_states_just_after_the_steps() {
    // x + y = e⁻ᵗ, and the steps end at 0.368. The start's row x + y = 1 says nothing of the box.
    let with = |bad| {
        let decay = model("flow x' = -x, y' = -y;", "x >= 0 and y >= 0 and x + y == 1", bad);
        let tail = Tail::Within(rows("x >= -2, x <= 2, y >= -2, y <= 2"));
        judge(&decay, vec![steps("x >= 0, y >= 0, x + y == 1", -4, 16, tail)])
    };
    assert_eq!(with("x + y >= 1.5"), Ok(()));
    assert_fault!(with("x + y in [0.2, 0.3]"), Fault::MeetsBadSet);
}

#[test]
fn an_unbounded_variable_loosens_those_that_depend_on_it() {
    let pulled = model("flow x' = y, y' = 0; invariant x <= 5;", "x == 0 and y >= 0", "x >= 4");
    assert_fault!(judge(&pulled, vec![steps("x == 0, y >= 0", -20, 1, ENDED)]), Fault::MeetsBadSet);
}

#[test]
fn a_row_beyond_the_range_of_floats_hides_no_state() {
    let drift = model("flow x' = 0.001, y' = 0;", "x == 0 and y == 0", "false");
    let hand_over = |factor: &str, bound: &str| {
        let normal = crate::linear::Linear::unit(0).scale(&number(factor));
        let next = Node { entry: vec![Constraint::at_most(normal, number(bound))], ..closed(0, "", "") };
        judge(&drift, vec![steps("x == 0, y == 0", 0, 1, Tail::HandOver(to(1))), next])
    };
    // The step ends at x = 0.001.
    assert_eq!(hand_over("1e300", "2e297"), Ok(()));
    for (factor, bound) in [("1e300", "9e296"), ("1e400", "1e307"), ("1e-400", "0"), ("1e-320", "9e-324")] {
        assert_fault!(hand_over(factor, bound), Fault::Uncovered(..));
    }
}

#[test]
fn endless_steps_are_refused_at_once() {
    let noise = model("flow x' = u, y' = 0;", "x == 0 and y == 0", "false");
    assert_fault!(judge(&noise, vec![steps("x == 0, y == 0", -100, usize::MAX, ENDED)]), Fault::Malformed(_));
}

proptest! {
    #![proptest_config(seeded(800))]

    /// A spiral from a box, pushed by a constant input: `z(t) = e^{λt}·z₀ + u·(e^{λt} − 1)/λ`.
    #[test]
    fn sections_contain_the_closed_form(
        (decay, turn) in (-20..=10i32, 1..=40i32),
        start in prop::array::uniform3(prop_oneof![Just(0.0), Just(1.0), 0.0..1.0f64]),
        levels in prop::collection::vec(-7..=0i32, 1..12),
        (share, direction) in (0.0..=1.0f64, prop::array::uniform2(-3..=3i64)),
        representation in prop::sample::select(representations()),
    ) {
        let (a, b) = (f64::from(decay) / 10.0, f64::from(turn) / 10.0);
        let flow = format!("flow x' = {a} * x - {b} * y + 0.25 * u, y' = {b} * x + {a} * y;");
        let system = system(&model(&flow, "x in [1, 2] and y in [0, 1]", "false"));
        let place = Atlas::new(&system).place(&mode(0)).unwrap();
        let mut tube = Tube::new(&place, &mut Region::new(&rows("x >= 1, x <= 2, y >= 0, y <= 1")), &[], false, &representation).unwrap();
        let normal = crate::linear::Linear::from_dense(direction.map(Into::into));
        for level in levels {
            let time = tube.time.to_f64() + share * 2f64.powi(level);
            let section = tube.step(level, &Budget::default()).unwrap();
            let (re, im, push) = ((a * time).exp() * (b * time).cos(), (a * time).exp() * (b * time).sin(), (start[2] - 0.5) / 2.0);
            let (x0, y0, size) = (1.0 + start[0], start[1], a * a + b * b);
            let x = re * x0 - im * y0 + push * ((re - 1.0) * a + im * b) / size;
            let y = im * x0 + re * y0 + push * (im * a - (re - 1.0) * b) / size;
            let value = normal.evaluate_f64(&[x, y]);
            prop_assert!(Slice::new(&section).upper(&normal, f64::NEG_INFINITY) >= value - 1e-11 * (1.0 + value.abs()));
        }
    }
}
