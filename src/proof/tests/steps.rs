//! The `steps` rule. The expected values come from the flows' closed forms.

use proptest::prelude::*;

use super::*;
use crate::flowpipe::{EnclosureError, Representation};
use crate::geometry::{CutSegment, HPolyhedron};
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
    assert_fault!(with("x >= 7.4", 0), Fault::Enclosure(EnclosureError::NoStep));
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
    assert_fault!(again(0, 0), Fault::Enclosure(EnclosureError::NoStep));
    assert_fault!(again(-100, 1), Fault::Uncovered(..));
    for level in [-101, -2000, i32::MIN, 2000, i32::MAX] {
        assert_fault!(again(level, 1), Fault::Enclosure(EnclosureError::OutOfRange));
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
    assert_fault!(
        within("-1", "x >= 1.01", "x <= 0.5, x >= -2"),
        Fault::Enclosure(EnclosureError::TailLeavesBox)
    );
    assert_fault!(
        within("0", "x >= 1000", "x <= 100, x >= -100"),
        Fault::Enclosure(EnclosureError::TailLeavesBox)
    );
    assert_fault!(within("-1", "x >= 1.01", "x <= 2"), Fault::Enclosure(EnclosureError::TailLeavesBox));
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

/// Whether one step of length 1 from the origin's line `x = 0` shows that a jump always lands in `x ≤ 0`.
fn stays_left(flow: &str, y: &str, invariant: &str) -> Result<(), Fault> {
    let text = format!(
        "var x, y; input u in [-1, 1]; mode m {{ flow {flow}; invariant {invariant}; jump n; }} urgent mode n {{ }}
         init m where x == 0 and y == {y}; forbid bad: false;"
    );
    let exits = vec![Exit { part: Part::Flow(0), jump: 0, target: to(1) }];
    judge(
        &text,
        vec![Node { exits, ..steps(&format!("x == 0, y == {y}"), 0, 1, ENDED) }, closed(1, "x <= 0", "")],
    )
}

#[test]
fn a_first_step_keeps_a_row_of_the_entry_set_only_with_four_times_its_error() {
    // x = y₀·t − t²/2 ends near −1/2 and bends by 1/8. It is positive at first if y₀ is.
    let falling = |y| stays_left("x' = y, y' = -1", y, "y >= -0.5");
    assert_eq!(falling("-0.001"), Ok(()));
    assert_fault!(falling("0.001"), Fault::Uncovered(..));
}

#[test]
fn a_first_step_keeps_a_row_of_the_entry_set_only_with_twice_the_inputs_effect() {
    // With u = 1, x = (1 − c)·t − t²/2. The input's effect ends at 1/2, and starts with the slope 1.
    let pushed = |c| stays_left(&format!("x' = u - y - {c}, y' = u"), "0", "x >= -0.4");
    assert_eq!(pushed("1.001"), Ok(()));
    assert_fault!(pushed("0.999"), Fault::Uncovered(..));
}

#[test]
fn a_wait_is_off_the_face_that_it_starts_on_only_while_it_cannot_turn_back() {
    // The jump on the face is listed for the entry set alone, so the steps must never be back there.
    let never_back = |flow: &str, count| {
        let text = format!(
            "var x, y; input u in [-1, 1]; mode m {{ flow {flow}; invariant x >= 0; jump n when x == 0; }}
             urgent mode n {{ }} init m where x == 0 and y == 0; forbid bad: false;"
        );
        let exit = |part| vec![Exit { part, jump: 0, target: to(2) }];
        let first = steps("x == 0, y == 0", -4, count, Tail::HandOver(to(1)));
        let later = Node { exits: exit(Part::Flow(0)), ..closed(0, "", "") };
        judge(
            &text,
            vec![Node { arrival_cut: true, exits: exit(Part::Entry), ..first }, later, closed(1, "", "")],
        )
    };
    assert_eq!(never_back("x' = y, y' = 0.001", 16), Ok(()));
    // The state rests on the face, or an input can hold it there.
    assert_fault!(never_back("x' = y, y' = 0", 16), Fault::Uncovered(..));
    assert_fault!(never_back("x' = y + 0.001 * u, y' = 1", 16), Fault::Uncovered(..));
    assert_fault!(never_back("x' = y, y' = 1 + u", 16), Fault::Uncovered(..));
    // x = 1 − cos t touches the face again at 2π, which is in step 101.
    assert_eq!(never_back("x' = y, y' = 1 - x", 96), Ok(()));
    assert_fault!(never_back("x' = y, y' = 1 - x", 101), Fault::Uncovered(..));
}

#[test]
fn the_domain_at_earlier_steps_rules_out_only_the_starts_that_cannot_survive() {
    // With u = −1, x = (y − 0.1)·t − t²/2 peaks at (y − 0.1)²/2. So a wait gets past the wall if y ≤ 1.1.
    let with = |bad: &str| {
        let text = format!(
            "var x, y, z; input u in [-1, 1];
             mode m {{ flow x' = y - z + 0.1 * u, y' = 0, z' = 1; invariant x <= 0.5 and z <= 4; }}
             init m where x == 0 and y in [0, 1.2] and z == 0; forbid bad: {bad};"
        );
        let entry = crate::testing::constraints("xyz", "x == 0, y >= 0, y <= 1.2, z == 0");
        judge(&text, vec![Node { entry, ..steps("", -3, 33, ENDED) }])
    };
    assert_eq!(with("z >= 3.5 and y >= 1.12"), Ok(()));
    assert_fault!(with("z >= 3.5 and y >= 1.1"), Fault::MeetsBadSet);
    // The fastest start meets the wall at 0.642, inside a step, and is reachable until then.
    assert_fault!(with("z >= 0.64 and y >= 1.2"), Fault::MeetsBadSet);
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
    fn segments_contain_the_closed_form(
        (decay, turn) in (-20..=10i32, 1..=40i32),
        start in prop::array::uniform3(prop_oneof![Just(0.0), Just(1.0), 0.0..1.0f64]),
        levels in prop::collection::vec(-7..=0i32, 1..12),
        (share, direction) in (0.0..=1.0f64, prop::array::uniform2(-3..=3i64)),
        representation in prop::sample::select(representations()),
    ) {
        let a = f64::from(decay) / 10.0;
        let b = f64::from(turn) / 10.0;
        let flow = format!("flow x' = {a} * x - {b} * y + 0.25 * u, y' = {b} * x + {a} * y;");
        let system = system(&model(&flow, "x in [1, 2] and y in [0, 1]", "false"));
        let data = ModeCache::new(&system).get(&mode(0)).unwrap();
        let mut flowpipe = Flowpipe::new(&data, &mut HPolyhedron::new(&rows("x >= 1, x <= 2, y >= 0, y <= 1")), &[], false, &representation).unwrap();
        let normal = crate::linear::Linear::from_dense(direction.map(Into::into));
        for level in levels {
            let time = flowpipe.time.to_f64() + share * 2f64.powi(level);
            let segment = flowpipe.step(level, &Budget::default()).unwrap();
            let re = (a * time).exp() * (b * time).cos();
            let im = (a * time).exp() * (b * time).sin();
            let push = (start[2] - 0.5) / 2.0;
            let x0 = 1.0 + start[0];
            let y0 = start[1];
            let size = a * a + b * b;
            let x = re * x0 - im * y0 + push * ((re - 1.0) * a + im * b) / size;
            let y = im * x0 + re * y0 + push * (im * a - (re - 1.0) * b) / size;
            let value = normal.evaluate_f64(&[x, y]);
            prop_assert!(CutSegment::new(&segment).upper(&normal, f64::NEG_INFINITY) >= value - 1e-11 * (1.0 + value.abs()));
        }
    }
}
