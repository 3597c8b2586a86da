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
        Fault::FlowLeavesEllipsoid
    );
    // The derivative `2xy` has zeros on its diagonal, and is not definite.
    assert_fault!(with("x' = y, y' = 0", disc(CIRCLE, ["1", "0"], &[], TANGENT)), Fault::FlowLeavesEllipsoid);
}

#[test]
fn the_offset_and_the_inputs_count() {
    let interval = |gains| disc(&[("x", "1")], ["1", "1"], gains, TANGENT);
    assert_eq!(with("x' = -x, y' = 0", interval(&[])), Ok(()));
    assert_eq!(with("x' = -x + u, y' = 0", interval(&["1"])), Ok(()));
    assert_fault!(with("x' = -x + 5, y' = 0", interval(&[])), Fault::FlowLeavesEllipsoid);
    for gains in [&[][..], &["1"], &["-1"], &["1", "1"]] {
        assert_fault!(with("x' = -x + 1.01 * u, y' = 0", interval(gains)), Fault::FlowLeavesEllipsoid);
    }
}

#[test]
fn the_entry_set_is_inside_and_the_faces_are_outside() {
    let rotation = |rule| with("x' = y, y' = -x", rule);
    assert_fault!(rotation(disc(CIRCLE, ["0.99", "0"], &[], TANGENT)), Fault::EntryOutsideEllipsoid);
    assert_fault!(
        rotation(disc(&[("x", "0.9"), ("y", "0")], ["1", "0"], &[], TANGENT)),
        Fault::EntryOutsideEllipsoid
    );
    assert_fault!(
        rotation(disc(&[("-x", "0.9"), ("y", "0")], ["1", "0"], &[], TANGENT)),
        Fault::EntryOutsideEllipsoid
    );
    for face in [("x <= 0.99", "1/2"), ("x < 1", "1/2"), ("x == 1", "1/2"), ("x <= 1", "-1"), ("x <= 1", "0")]
    {
        assert_fault!(rotation(disc(CIRCLE, ["1", "0"], &[], face)), Fault::FaceCutsEllipsoid(_));
    }
}
