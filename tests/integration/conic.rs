//! Conic abstraction, against solutions in closed form.

use num_traits::ToPrimitive;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use timecone::{Engine, LoadOptions, Model, Options, Reach, Relation, Verdict};

use crate::common::{assert_verdict, open, parse};

fn conic(slices: Option<u32>) -> Options {
    let mut options = Options::default();
    options.engine = Engine::Conic;
    options.slices = slices;
    options.timeout = Some(std::time::Duration::from_secs(60));
    options
}

fn verdict(text: &str) -> Verdict {
    parse(text).verify(&conic(None)).unwrap().verdict()
}

/// The regions in floats, each as rows `a·x ≤ b`.
struct Invariant(Vec<Vec<(Vec<f64>, f64)>>);

impl Invariant {
    fn new(model: &Model, slices: Option<u32>) -> Self {
        let region = |region: timecone::Region| {
            let mut rows = Vec::new();
            for row in region.constraints {
                let term = |name: &String| row.coefficients.iter().find(|term| term.0 == *name);
                let normal = model.variables().iter().map(|v| term(v).map_or(0.0, |t| t.1.to_f64().unwrap()));
                let normal = Vec::from_iter(normal);
                let bound = row.bound.to_f64().unwrap();
                if row.relation == Relation::Equal {
                    rows.push((normal.iter().map(|a| -a).collect(), -bound));
                }
                rows.push((normal, bound));
            }
            rows
        };
        Self(model.reach(&conic(slices)).unwrap().regions().map(region).collect())
    }

    fn contains(&self, point: &[f64]) -> bool {
        let holds = |(normal, bound): &(Vec<f64>, f64)| {
            let terms = || normal.iter().zip(point).map(|(a, x)| a * x);
            terms().sum::<f64>() <= bound + 1e-9 * (1.0 + terms().map(f64::abs).sum::<f64>())
        };
        self.0.iter().any(|rows| rows.iter().all(holds))
    }
}

fn upper(reach: &Reach, variable: &str) -> f64 {
    reach.bounds(variable).unwrap().1.map_or(f64::INFINITY, |high| high.to_f64().unwrap())
}

/// The running example has the eigenvectors (1, 1) for −4 and (2, −5) for 3.
fn saddle([x, y]: [f64; 2], time: f64) -> [f64; 2] {
    let stable = (5.0 * x + 2.0 * y) / 7.0 * (-4.0 * time).exp();
    let unstable = (x - y) / 7.0 * (3.0 * time).exp();
    [stable + 2.0 * unstable, stable - 5.0 * unstable]
}

#[test]
fn more_slices_give_tighter_invariants_around_the_running_example() {
    let model = Model::open("examples/conic-example.ha", &LoadOptions::default()).unwrap();
    let invariants = [5, 20, 60].map(|slices| Invariant::new(&model, Some(slices)));
    for start in [[-30.0, -45.0], [-30.0, -43.0], [-28.0, -45.0], [-28.0, -43.0], [-29.0, -44.0]] {
        for state in (0..600).map(|step| saddle(start, f64::from(step) / 100.0)) {
            assert!(invariants.iter().all(|invariant| invariant.contains(&state)), "{state:?}");
        }
    }
    let grid = || (-70..130).flat_map(|x| (-300..-40).map(move |y| [f64::from(x) / 2.0, f64::from(y) / 2.0]));
    let areas =
        invariants.each_ref().map(|invariant| grid().filter(|point| invariant.contains(point)).count());
    assert!(areas[0] > areas[1] && areas[1] > areas[2], "{areas:?}");
    let peak =
        (0..1_000).map(|step| saddle([-30.0, -43.0], f64::from(step) / 1e3)[1]).fold(f64::MIN, f64::max);
    let bound = upper(&model.reach(&conic(Some(60))).unwrap(), "y");
    assert!(peak <= bound && bound < peak + 0.5, "{peak} {bound}");
    assert_eq!(model.verify(&conic(None)).unwrap().verdict(), Verdict::Safe);
}

#[test]
fn proves_the_heated_rooms() {
    for rooms in 2..=4 {
        let mut options = LoadOptions::default();
        options.set.push(("rooms".to_owned(), rooms.to_string()));
        let model = Model::open("examples/heating.ha", &options).unwrap();
        assert_eq!(model.verify(&conic(None)).unwrap().verdict(), Verdict::Safe, "{rooms} rooms");
    }
}

/// Simulated runs fall to 11.53, 13.26, 14.48 and 14.67 degrees.
#[test]
fn proves_floors_that_one_cell_cannot() {
    for (rooms, floor) in [("2", "11.4"), ("3", "13.1"), ("4", "14.0"), ("5", "14.2")] {
        let model = open("examples/heating.ha", &[("rooms", rooms), ("coldest", floor)]);
        assert_verdict(&model, &conic(None), Verdict::Safe);
    }
}

#[test]
fn the_default_search_proves_the_floor_of_four_rooms() {
    let model = open("examples/heating.ha", &[("rooms", "4"), ("coldest", "14.0")]);
    assert_verdict(&model, &Options::default(), Verdict::Safe);
}

/// With `u = 0.1` from `x = 4`, `y = 0.05 + 3.9·e^−t − 3.95·e^−2t` peaks at 1.0127. No input takes `x` below −0.1.
#[test]
fn takes_bounded_inputs_and_ranges_of_rates() {
    let lag = "var x, y; input u in [-0.1, 0.1]; mode m { flow x' = -x + u, y' = x - 2 * y; }
        init m where x in [3.9, 4] and y == 0;";
    assert_eq!(verdict(&format!("{lag} assert near: y <= 1.05 and x >= -0.11;")), Verdict::Safe);
    assert_eq!(verdict(&format!("{lag} assert near: y <= 1.01;")), Verdict::Unsafe);
    // The clock reaches 2 after one time unit at the earliest, when x = 1/e = 0.368.
    let drifting = "var x, t; mode m { flow x' = -x, t' in [1, 2]; } init m where x == 1 and t == 0;";
    assert_eq!(verdict(&format!("{drifting} forbid late: t >= 2 and x >= 0.45;")), Verdict::Safe);
    assert_eq!(verdict(&format!("{drifting} forbid late: t >= 2 and x >= 0.36;")), Verdict::Unsafe);
}

/// The flow runs along every wall, so the two nearest around the one run are found by bisection.
#[test]
fn walls_that_no_run_reaches_cost_nothing() {
    let model = parse("var x, y; mode m { flow x' = -x, y' = -y; } init m where x == 1 and y == 2;");
    assert_eq!(model.reach(&conic(Some(u32::MAX))).unwrap().regions().len(), 1);
}

#[test]
fn goes_beyond_distinct_nonzero_eigenvalues() {
    let table = [
        // x = e^−t is 0.135 at t = 2.
        ("x' = -x, y' = 1", "x == 1 and y == 0", "y >= 2 and x >= 0.2"),
        ("x' = -x, y' = -y", "x in [1, 2] and y in [1, 2]", "x >= 3 * y + 0.01"),
        // x + y is conserved, and x − y decays.
        ("x' = y - x, y' = x - y", "x in [3, 4] and y == 0", "x < 1.4 or y > 2.1"),
        ("x' = 1, y' = 2", "x == 0 and y == 0", "y != 2 * x"),
        ("x' = -x, y' = -2 * y", "x >= 1 and y in [0, 1]", "x <= 0 or y > 1 or y >= 1.5 * x"),
        // The eigenvalues are ±√2, and x² − 2y² stays positive.
        ("x' = 2 * y, y' = x", "x in [3, 4] and y in [-1, 0]", "x <= 2.4 or y >= x"),
    ];
    for (flow, start, bad) in table {
        let text = format!("var x, y; mode m {{ flow {flow}; }} init m where {start}; forbid bad: {bad};");
        assert_eq!(verdict(&text), Verdict::Safe, "{text}");
    }
}

#[test]
fn resets_carry_across_modes_with_other_axes() {
    let model = "var x, y;
        mode a { flow x' = -x, y' = x - 2 * y; invariant x >= 1; jump b when x == 1 do x := 2; }
        mode b { flow x' = y - x, y' = -3 * y; invariant x >= 1; jump a when x == 1 do x := 4, y := 0; }
        init a where x == 4 and y == 0;";
    // In mode a, y = x − x²/4, whose peak is 1.
    assert_eq!(verdict(&format!("{model} assert low: y <= 1.05;")), Verdict::Safe);
    assert_ne!(verdict(&format!("{model} assert low: y <= 0.95;")), Verdict::Safe);
}

#[test]
fn names_the_mode_and_the_cause_where_it_does_not_apply() {
    let table = [
        ("x' = y, y' = -x", "complex eigenvalues"),
        ("x' = y - x, y' = -y", "too few eigenvectors"),
        ("x' = -x, y' <= 0", "no constant bounds"),
    ];
    for (flow, cause) in table {
        let model = parse(&format!(
            "var x, y; mode calm {{ flow x' = -x, y' = -y; jump odd; }} mode odd {{ flow {flow}; }}
             init calm where x == 1 and y == 1; forbid far: x >= 9;"
        ));
        let verification = model.verify(&conic(None)).unwrap();
        let reason = verification.properties()[0].reason().unwrap();
        assert!(reason.contains("in mode odd") && reason.contains(cause), "{reason}");
        assert!(model.reach(&conic(None)).unwrap_err().is_inconclusive());
    }
}

#[test]
fn writes_the_cells_as_a_graph_without_cycles() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("m.ha");
    let graph = folder.path().join("m.dot");
    // The speeds start at 45°, inside the third of five slices, and the flow turns towards the first.
    std::fs::write(&model, "var x, y; mode m { flow x' = x, y' = -y; } init m where x == 1 and y == 1;")
        .unwrap();
    let reach = |output: &std::path::Path| {
        let [output, model] = [output, &model].map(|path| path.to_str().unwrap());
        crate::common::timecone(&["reach", "--engine", "conic", "--slices", "5", "--dot", output, model]).code
    };
    assert_eq!(reach(&graph), 0);
    let text = std::fs::read_to_string(&graph).unwrap();
    let edges: Vec<_> = text
        .lines()
        .filter(|l| l.contains("->"))
        .map(|l| l.split(['[', ';']).next().unwrap().trim())
        .collect();
    assert_eq!(edges, ["start -> n0", "n0 -> n1", "n1 -> n2"], "{text}");
    assert_eq!(reach(&model), 2);
}

/// `x′ = S·D·S⁻¹·x + S·c`. `D` has the block `[[a, b], [k·b, a]]`, with the eigenvalues `a ± b√k`,
/// and then the entry `d`. `S` is unit lower triangular.
#[derive(Debug)]
struct System {
    a: f64,
    b: f64,
    k: f64,
    d: f64,
    shear: [f64; 3],
    drift: f64,
    /// An input adds at most this to the drift.
    noise: f64,
    centre: [f64; 3],
}

impl System {
    fn mix(&self, [u, v, w]: [f64; 3]) -> [f64; 3] {
        [u, v + self.shear[0] * u, w + self.shear[1] * u + self.shear[2] * v]
    }

    fn unmix(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let v = y - self.shear[0] * x;
        [x, v, z - self.shear[1] * x - self.shear[2] * v]
    }

    /// Every entry is a short binary fraction, so the floats and their decimals are exact.
    fn text(&self) -> String {
        let columns = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|unit| {
            let [u, v, w] = self.unmix(unit);
            self.mix([self.a * u + self.b * v, self.k * self.b * u + self.a * v, self.d * w])
        });
        let flow = |i: usize| {
            let [p, q, r] = columns.map(|column| column[i]);
            let input = if i == 2 && self.noise > 0.0 { " + u" } else { "" };
            format!(
                "x{i}' = {p:.30} * x0 + {q:.30} * x1 + {r:.30} * x2 + {}{input}",
                [0.0, 0.0, self.drift][i]
            )
        };
        let start = |i: usize| format!("x{i} in [{}, {}]", self.centre[i] - 1.0, self.centre[i] + 1.0);
        let flows = [0, 1, 2].map(flow).join(", ");
        let starts = [0, 1, 2].map(start).join(" and ");
        let noise = self.noise;
        format!(
            "var x0, x1, x2; input u in [-{noise}, {noise}]; mode m {{ flow {flows}; }} init m where {starts};"
        )
    }

    /// The state under a constant input.
    fn solution(&self, start: [f64; 3], input: f64, time: f64) -> [f64; 3] {
        let [u, v, w] = self.unmix(start);
        let root = self.k.sqrt();
        let angle = self.b * root * time;
        let growth = (self.a * time).exp();
        let pushed = if self.d == 0.0 { time } else { (self.d * time).exp_m1() / self.d };
        self.mix([
            growth * (u * angle.cosh() + v * angle.sinh() / root),
            growth * (u * root * angle.sinh() + v * angle.cosh()),
            w * (self.d * time).exp() + (self.drift + input) * pushed,
        ])
    }
}

fn system() -> impl Strategy<Value = System> {
    let whole = |range: std::ops::RangeInclusive<i32>| range.prop_map(f64::from);
    let triple = |limit: i32| prop::array::uniform3(whole(-limit..=limit));
    let gap = prop::sample::select(vec![0.0, 2f64.powi(-24), 2f64.powi(-10), 0.5, 1.0, 1.0]);
    let noise = prop::sample::select(vec![0.0, 0.0, 0.25, 2.0]);
    (whole(-3..=1), gap, whole(1..=5), whole(-3..=1), triple(2), whole(-2..=2), noise, triple(6)).prop_map(
        |(a, b, k, d, shear, drift, noise, centre)| System { a, b, k, d, shear, drift, noise, centre },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(2017),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_solution_stays_in_the_invariant(system in system(), slices in prop::option::of(1..7u32)) {
        let invariant = Invariant::new(&parse(&system.text()), slices);
        for corner in 0..27 {
            let start = [0, 1, 2].map(|i| system.centre[i] + f64::from(corner / 3i32.pow(i as u32) % 3 - 1));
            for time in (0..40).map(|step| f64::from(step * step) / 400.0) {
                for input in [-system.noise, system.noise] {
                    prop_assert!(invariant.contains(&system.solution(start, input, time)), "{start:?} at {time}");
                }
            }
        }
        // A stable system is bounded, so containing its solutions must not be trivial.
        if system.a + system.b * system.k.sqrt() < 0.0 && system.d < 0.0 {
            prop_assert!(!invariant.contains(&[1e4, 0.0, 0.0]) && !invariant.contains(&[0.0, 0.0, -1e4]));
        }
    }
}
