//! The `ellipsoid` rule.

use super::*;
use crate::testing::{form, number};

fn disc(axes: &[(&str, &str)], [level, decay]: [&str; 2], gains: &[&str], face: (&str, &str)) -> Rule {
    let ellipsoid = Ellipsoid {
        axes: axes.iter().map(|(axis, radius)| (form("xy", axis), number(radius))).collect(),
        level: number(level),
        decay: number(decay),
        gains: gains.iter().map(|gain| number(gain)).collect(),
        faces: vec![(rows(face.0).remove(0), number(face.1))],
    };
    Rule::Ellipsoid { bound: Vec::new(), ellipsoid: ellipsoid.into() }
}

fn with(flow: &str, rule: Rule) -> Result<(), Fault> {
    let model = format!(
        "var x, y; input u in [-1, 1]; mode m {{ flow {flow}; }} init m where x == 1 and y == 0; forbid bad: x > 1;"
    );
    judge(&model, vec![node(0, "x == 1, y == 0", rule)])
}

const CIRCLE: &[(&str, &str)] = &[("x", "1"), ("y", "0")];
const TANGENT: (&str, &str) = ("x <= 1", "1/2");

#[test]
fn a_circle_holds_a_rotation_and_nothing_that_spirals_out() {
    assert_eq!(with("x' = y, y' = -x", disc(CIRCLE, ["1", "0"], &[], TANGENT)), Ok(()));
    assert_fault!(
        with("x' = y + 1e-30 * x, y' = -x", disc(CIRCLE, ["1", "0"], &[], TANGENT)),
        Fault::FlowLeavesQuadratic
    );
    // The derivative `2xy` has zeros on its diagonal, and is not definite.
    assert_fault!(with("x' = y, y' = 0", disc(CIRCLE, ["1", "0"], &[], TANGENT)), Fault::FlowLeavesQuadratic);
}

#[test]
fn the_offset_and_the_inputs_count() {
    let interval = |gains| disc(&[("x", "1")], ["1", "1"], gains, TANGENT);
    assert_eq!(with("x' = -x, y' = 0", interval(&[])), Ok(()));
    assert_eq!(with("x' = -x + u, y' = 0", interval(&["1"])), Ok(()));
    assert_fault!(with("x' = -x + 5, y' = 0", interval(&[])), Fault::FlowLeavesQuadratic);
    for gains in [&[][..], &["1"], &["-1"], &["1", "1"]] {
        assert_fault!(with("x' = -x + 1.01 * u, y' = 0", interval(gains)), Fault::FlowLeavesQuadratic);
    }
}

#[test]
fn the_entry_set_is_inside_and_the_faces_are_outside() {
    let rotation = |rule| with("x' = y, y' = -x", rule);
    assert_fault!(rotation(disc(CIRCLE, ["0.99", "0"], &[], TANGENT)), Fault::EntryOutsideQuadratic);
    assert_fault!(
        rotation(disc(&[("x", "0.9"), ("y", "0")], ["1", "0"], &[], TANGENT)),
        Fault::EntryOutsideQuadratic
    );
    assert_fault!(
        rotation(disc(&[("-x", "0.9"), ("y", "0")], ["1", "0"], &[], TANGENT)),
        Fault::EntryOutsideQuadratic
    );
    for face in [("x <= 0.99", "1/2"), ("x < 1", "1/2"), ("x == 1", "1/2"), ("x <= 1", "-1"), ("x <= 1", "0")]
    {
        assert_fault!(rotation(disc(CIRCLE, ["1", "0"], &[], face)), Fault::FaceCutsEllipsoid(_));
    }
}

#[test]
fn an_axis_is_measured_from_its_own_center() {
    // The state falls from 1 to −1, the center.
    let with_radius = |radius, level| {
        with("x' = -x - 1, y' = 0", disc(&[("x + 1", radius)], [level, "0"], &[], ("x <= 1", "1/4")))
    };
    assert_eq!(with_radius("2", "4"), Ok(()));
    assert_fault!(with_radius("1.9", "4"), Fault::EntryOutsideQuadratic);
    let shifted = disc(&[("x + 1", "0")], ["0", "0"], &[], TANGENT);
    assert_fault!(with("x' = 0, y' = 0", shifted), Fault::EntryOutsideQuadratic);
}

#[test]
fn each_gain_is_positive_and_belongs_to_its_own_choice() {
    let with_gains = |rate: &str, gains| {
        let model = format!(
            "var x, y; input u in [-1, 1]; input v in [-1, 1]; mode m {{ flow x' = {rate}, y' = u; }}
             init m where x == 1 and y == 0; forbid bad: x > 1;"
        );
        judge(&model, vec![node(0, "x == 1, y == 0", disc(&[("x", "1")], ["1", "1"], gains, TANGENT))])
    };
    assert_eq!(with_gains("-x + v", &["0", "1"]), Ok(()));
    assert_fault!(with_gains("-x + v", &["1", "0"]), Fault::FlowLeavesQuadratic);
    assert_fault!(with_gains("-x + v", &["0", "1", "1"]), Fault::FlowLeavesQuadratic);
    assert_fault!(with_gains("-x + y", &["0", "1"]), Fault::FlowLeavesQuadratic);
    assert_fault!(with_gains("-x + v", &["-1", "1"]), Fault::FlowLeavesQuadratic);
}
