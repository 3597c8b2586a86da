//! Time steps against simulated waits. The steps are long, so that every error term is large enough to be
//! missed.

use proptest::prelude::*;

use super::*;
use crate::flowpipe::Representation;
use crate::geometry::CutSegment;
use crate::linear::Linear;
use crate::number::Rational;
use crate::testing::seeded;

/// The moments of each step at which a wait is looked at, and its input may change.
const MOMENTS: usize = 16;
/// Covers the rounding of the simulation.
const TOLERANCE: f64 = 1e-9;

/// The rates of `x` and `y`, each by its factors of `x`, `y`, the input and one.
#[derive(Clone, Copy, Debug)]
struct Flow([[i32; 4]; 2]);

impl Flow {
    fn text(self) -> String {
        let [x, y] = self.0.map(|[a, b, c, d]| format!("{a} * x + {b} * y + {c} * u + {d}"));
        format!("flow x' = {x}, y' = {y};")
    }

    /// The Taylor series, for a time of at most 1/8.
    fn after(self, mut state: [f64; 2], input: f64, time: f64) -> [f64; 2] {
        let mut term = [state[0], state[1], input, 1.0];
        for k in 1..16 {
            let [x, y] = self.0.map(|row| row.iter().zip(term).map(|(&c, z)| f64::from(c) * z).sum::<f64>());
            term = [x * time / f64::from(k), y * time / f64::from(k), 0.0, 0.0];
            state = [state[0] + term[0], state[1] + term[1]];
        }
        state
    }
}

fn flows() -> impl Strategy<Value = Flow> {
    prop::array::uniform2(prop::array::uniform4(prop_oneof![Just(0), -2..=2])).prop_map(Flow)
}

fn forms() -> impl Strategy<Value = Representation> {
    let normals = rows("x + y <= 0, x - 3y <= 0").into_iter().map(|row| row.normal).collect();
    let [low, middle, high] = [1, 2, 50].map(|order| Representation::Zonotope { order });
    let coarse = vec![Representation::Box, Representation::Template(normals), low, middle, high];
    prop_oneof![Just(Representation::Support), prop::sample::select(coarse)]
}

/// Entry sets on the line `x = 0` or to its right, each with some of its states.
const ENTRIES: [(&str, &[[f64; 2]]); 6] = [
    ("x == 0, y == 0", &[[0.0, 0.0]]),
    ("x == 0, y == 1", &[[0.0, 1.0]]),
    ("x == 0, y >= -1, y <= 1", &[[0.0, -1.0], [0.0, 0.25], [0.0, 1.0]]),
    ("x >= 0, x <= 1, y >= 1, y <= 3", &[[0.0, 1.0], [1.0, 1.0], [0.0, 3.0], [1.0, 3.0]]),
    ("x >= 0, y >= 0, x + y <= 1", &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]),
    ("x >= 0, x <= 1, y >= 1", &[[0.0, 1.0], [1.0, 1.0], [1.0, 50.0]]),
];
const DOMAINS: [&str; 4] = ["y >= -1000", "x >= 0", "x >= 0, x + y <= 4", "x <= 1, y >= -1"];

fn assert_contains(segment: &Segment, normals: &[Linear], states: &[[f64; 2]]) {
    let margin = |value: f64| TOLERANCE * (1.0 + value.abs());
    let mut cut_segment = CutSegment::new(segment);
    for normal in normals {
        let upper = cut_segment.upper(normal, f64::NEG_INFINITY);
        for value in states.iter().map(|state| normal.evaluate_f64(state)) {
            assert!(value - margin(value) <= upper, "{normal:?} reaches {value}, above {upper}");
        }
    }
    for state in states.iter().step_by(7) {
        let sides = |i: usize| {
            let [low, high] =
                [-1.0, 1.0].map(|sign| Rational::from_f64(state[i] + sign * margin(state[i])).unwrap());
            [Constraint::at_least(&Linear::unit(i), &low), Constraint::at_most(Linear::unit(i), high)]
        };
        let mut cut_segment = CutSegment::new(segment);
        let around = [sides(0), sides(1)].concat();
        assert!(!cut_segment.misses(&around), "{state:?}");
        cut_segment.extend(&around);
        assert!(!cut_segment.is_empty(), "{state:?}");
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    /// Each input is at one end of its range, and changes to the other at most once.
    #[test]
    fn segments_contain_the_waits_that_stay_in_the_domain(
        flow in flows(),
        (entry, starts) in prop::sample::select(&ENTRIES[..]),
        domain in prop::sample::select(&DOMAINS[..]),
        levels in prop::collection::vec(-3..=1, 1..5),
        (switch, positive) in (1..2 * MOMENTS, any::<bool>()),
        form in forms(),
    ) {
        let system = system(&format!(
            "var x, y; input u in [-1, 2]; mode m {{ {} invariant {}; }} init m where true; forbid bad: false;",
            flow.text(), domain.replace(',', " and"),
        ));
        let data = ModeCache::new(&system).get(&mode(0)).unwrap();
        let domain = rows(domain);
        let normals: Vec<_> = rows("x == 0, y == 0, x + y == 0, x - 3y == 0").iter().flat_map(Constraint::inequalities).map(|row| row.normal).collect();
        // A wait is dropped once it is near the edge of the domain, since it might leave between two moments.
        let is_inside = |state: &[f64; 2], by: f64| domain.iter().all(|row| row.normal.evaluate_f64(state) <= row.bound.to_f64() - by);
        let inputs = [[-1.0, -1.0], [-1.0, 2.0], [2.0, -1.0], [2.0, 2.0]];
        let mut waits: Vec<_> = starts.iter().filter(|start| is_inside(start, 0.0)).flat_map(|&start| inputs.map(|input| (start, input))).collect();
        let mut start = data.departing(&rows(entry), positive);
        let mut flowpipe = (!start.is_empty()).then(|| Flowpipe::new(&data, &mut start, &[], positive, &form).unwrap());
        for (step, level) in levels.into_iter().enumerate() {
            let mut states = Vec::new();
            let time = 2f64.powi(level) / MOMENTS as f64;
            for moment in 0..MOMENTS {
                waits.retain_mut(|(state, input)| {
                    let input = input[usize::from(step * MOMENTS + moment >= switch)];
                    let early = flow.after(*state, input, time / 64.0);
                    *state = flow.after(*state, input, time);
                    is_inside(&early, 0.0) && is_inside(state, 0.01)
                });
                states.extend(waits.iter().map(|(state, _)| *state));
            }
            let Some(flowpipe) = &mut flowpipe else {
                prop_assert!(states.is_empty());
                break;
            };
            assert_contains(&flowpipe.step(level, &Budget::default()).unwrap(), &normals, &states);
            assert_contains(&flowpipe.now(), &normals, &waits.iter().map(|(state, _)| *state).collect::<Vec<_>>());
        }
    }
}
