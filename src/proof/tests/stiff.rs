//! The `steps` rule on stiff flows, whose long steps come from ball arithmetic. The expected values come from
//! the flows' closed forms.

use proptest::prelude::*;

use super::*;
use crate::flowpipe::Representation;
use crate::geometry::{CutSegment, HPolyhedron};
use crate::linear::Linear;
use crate::testing::seeded;

/// From the origin, `each` steps at every level from `-36` to `-4`, and the tail of a box.
fn judge_ramp(flow: &str, each: usize, bad: &str) -> Result<(), Fault> {
    let model = format!(
        "var x, y; input u in [-1, 1]; mode m {{ flow {flow}; }} init m where x == 0 and y == 0; forbid bad: {bad};"
    );
    let ramp = (-36..-4).map(|level| Stride { level, count: each });
    let rule = Rule::Steps {
        bound: Vec::new(),
        strides: ramp.chain([Stride { level: -4, count: 256 }]).collect(),
        tail: Tail::Within(rows("x >= -9, x <= 9, y >= -9, y <= 9")),
        representation: Representation::Support,
    };
    judge(&model, vec![node(0, "x == 0, y == 0", rule)])
}

#[test]
fn long_steps_are_tight_once_the_fast_part_has_decayed() {
    // y = 1 − e⁻ᵗ, and x follows it a nanosecond behind.
    let with = |bad| judge_ramp("x' = 1e9 * (y - x), y' = 1 - y", 8, bad);
    assert_eq!(with("x >= 1.001"), Ok(()));
    assert_fault!(with("x >= 0.999999999999"), Fault::MeetsBadSet);
    assert_fault!(with("y - x >= 0.99e-9 and y <= 0.001"), Fault::MeetsBadSet);
}

#[test]
fn an_input_reaches_as_far_through_the_fast_part() {
    // With u = 1 throughout, y tends to 1 and x to 2.
    let with = |bad| judge_ramp("x' = 1e9 * (y + u - x), y' = u - y", 8, bad);
    assert_eq!(with("x >= 2.02"), Ok(()));
    assert_fault!(with("x >= 1.999999999"), Fault::MeetsBadSet);
}

#[test]
fn a_fast_peak_within_one_long_step_is_seen() {
    // x = 10⁹·t·exp(−10⁹·t) peaks at 1/e = 0.3679, and is next to nothing at both ends of the step.
    let model = "var x, y; mode m { flow x' = 1e9 * (y - x), y' = -1e9 * y; }
        init m where x == 0 and y == 1; forbid bad: x >= 0.3678;";
    let rule = Rule::Steps {
        bound: Vec::new(),
        strides: vec![Stride { level: 0, count: 2 }],
        tail: Tail::Within(rows("x >= -1e30, x <= 1e30, y >= -1e30, y <= 1e30")),
        representation: Representation::Support,
    };
    assert_fault!(judge(model, vec![node(0, "x == 0, y == 1", rule)]), Fault::MeetsBadSet);
}

proptest! {
    #![proptest_config(seeded(60))]

    /// `x + iy` is a fast spiral, damped or not, plus `z`, which moves slowly. Steps of any lengths follow
    /// each other, so some long ones come before the fast part has decayed.
    #[test]
    fn segments_contain_the_closed_form(
        (decay, turn, slow) in (0..=3i32, 0..=3i32, -3..=1i32),
        levels in prop::collection::vec(-32..=0i32, 1..24),
        is_sorted in any::<bool>(),
        (start, share) in (prop_oneof![Just(0.0), Just(1.0)], 0.0..=1.0f64),
    ) {
        let system = system(&format!(
            "var x, y, z; mode m {{ flow z' = {slow} * z, y' = {turn}e8 * (x - z) - {decay}e8 * y,
             x' = {slow} * z - {decay}e8 * (x - z) - {turn}e8 * y; }} init m where true; forbid bad: false;"
        ));
        let data = ModeCache::new(&system).get(&mode(0)).unwrap();
        let mut entry = HPolyhedron::new(&crate::testing::constraints("xyz", "x == 3, y == 0, z >= 1, z <= 2"));
        let mut flowpipe = Flowpipe::new(&data, &mut entry, &[], false, &Representation::Support).unwrap();
        let mut levels = levels;
        if is_sorted {
            levels.sort_unstable();
        }
        for level in levels {
            let time = flowpipe.time.to_f64() + share * 2f64.powi(level);
            let segment = flowpipe.step(level, &Budget::default()).unwrap();
            let z = (1.0 + start) * (f64::from(slow) * time).exp();
            let radius = (2.0 - start) * (-1e8 * f64::from(decay) * time).exp();
            let angle = 1e8 * f64::from(turn) * time;
            // The reference's own angle is rounded.
            let noise = 1e-13 * (1.0 + z + radius * angle);
            for (i, value) in [z + radius * angle.cos(), radius * angle.sin(), z].into_iter().enumerate() {
                let upper = |form: &Linear| CutSegment::new(&segment).upper(form, f64::NEG_INFINITY);
                prop_assert!(-upper(&-&Linear::unit(i)) - noise <= value && value <= upper(&Linear::unit(i)) + noise);
            }
        }
    }
}
