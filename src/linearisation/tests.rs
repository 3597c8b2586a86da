//! Enclosures against correctly rounded functions, and tubes against solutions in closed form.

use proptest::prelude::*;

use super::chord::Unary;
use super::{Course, LinearisationError, Pace, elementary};
use crate::flowpipe::ModeCache;
use crate::geometry::HPolyhedron;
use crate::linear::Linear;
use crate::model::Function;
use crate::number::{Elementary, Interval, Rational, Rounded};
use crate::testing::system;

type Enclosed = (Elementary, fn(Interval) -> Interval);
const FUNCTIONS: [Enclosed; 7] = [
    (Elementary::Sqrt, elementary::root),
    (Elementary::Exp, elementary::exp),
    (Elementary::Ln, elementary::ln),
    (Elementary::Sin, elementary::sin),
    (Elementary::Cos, elementary::cos),
    (Elementary::Tan, elementary::tan),
    (Elementary::Tanh, elementary::tanh),
];

/// The double that is nearest to the true value. An interval of doubles that contains the one contains the other.
fn nearest(function: Elementary, x: f64) -> Option<f64> {
    let (Rounded::Exact(value) | Rounded::Nearest(value)) = function.of(&Rational::from_f64(x)?).ok()?;
    Some(value.to_f64())
}

fn holds(range: Interval, value: f64) -> bool {
    range.lo <= value && value <= range.hi
}

/// Numbers of many sizes, and some that lie close to a multiple of a quarter turn.
fn argument() -> impl Strategy<Value = f64> {
    prop_oneof![
        (-1.0..1.0, -30..7).prop_map(|(share, power): (f64, i32)| share * 3f64.powi(power)),
        (-40..40, -1e-9..1e-9)
            .prop_map(|(k, off): (i32, f64)| f64::from(k) * std::f64::consts::FRAC_PI_2 + off),
    ]
}

fn unary() -> impl Strategy<Value = Unary> {
    let power = |numerator, denominator| Function::Power(Rational::new(numerator, denominator));
    let powers = [(2, 1), (3, 1), (7, 1), (-1, 1), (-2, 1), (1, 2), (3, 2), (-1, 2), (1, 3), (7, 5)];
    let named = [Function::Exp, Function::Ln, Function::Sin, Function::Cos, Function::Tan, Function::Tanh];
    let smooth = powers.into_iter().map(|(a, b)| power(a, b)).chain(named).map(Unary::Smooth);
    prop::sample::select(Vec::from_iter(smooth.chain([Unary::Ramp, Unary::Absolute])))
}

proptest! {
    #[test]
    fn a_function_of_an_interval_contains_its_values(x in argument(), below in argument(), above in argument()) {
        for (function, enclosure) in FUNCTIONS {
            let Some(value) = nearest(function, x) else { continue };
            let at_point = enclosure(Interval::point(x));
            prop_assert!(holds(at_point, value), "{function:?}: {at_point:?} misses {value}");
            prop_assert!(function == Elementary::Tan || at_point.width() <= 1e-11 * value.abs().max(1.0) || x > 690.0);
            let wide = enclosure(Interval::new(x - below.abs(), x + above.abs()));
            prop_assert!(holds(wide, value), "{function:?}: {wide:?} misses {value}");
        }
    }

    #[test]
    fn a_function_stays_within_the_rest_of_its_line(unary in unary(), from in -4.0..4.0, width in 0.0..2.5f64) {
        let range = Interval::new(from, from + width * width);
        if unary.is_defined_on(range) {
            let (slope, rest) = unary.line(range, unary.value(range));
            for x in (0..=64).map(|k| (range.lo + range.width() * f64::from(k) / 64.0).min(range.hi)) {
                let value = match &unary {
                    Unary::Smooth(function) if function.is_root() => function.roughly(x.max(0.0)),
                    Unary::Smooth(function) => function.roughly(x),
                    Unary::Ramp => x.max(0.0),
                    Unary::Absolute => x.abs(),
                };
                let rounding = Interval::ball(0.0, 1e-14 * (value.abs() + (slope * x).abs()));
                prop_assert!(holds(rest + rounding, value - slope * x), "{x}: {slope} and {rest:?}");
            }
        }
    }
}

#[test]
fn an_extremum_or_a_pole_inside_an_interval_is_seen() {
    assert_eq!(elementary::sin(Interval::new(1.0, 2.0)).hi, 1.0);
    assert_eq!(elementary::cos(Interval::new(3.0, 3.3)).lo, -1.0);
    assert!(elementary::sin(Interval::new(1.0, 1.5)).hi < 0.9975);
    assert_eq!(elementary::whole_power(Interval::new(-1.0, 2.0), 2).lo, 0.0);
    assert!(!Unary::Smooth(Function::Tan).is_defined_on(Interval::new(1.5, 1.6)));
    assert!(!Unary::Smooth(Function::Tan).is_defined_on(Interval::new(0.0, 2.0 * std::f64::consts::PI)));
}

/// On `[1, 3]`, `x² − 4·x` ranges from −4 to −3.
#[test]
fn the_rest_of_a_square_is_exact() {
    let square = Unary::Smooth(Function::Power(2.into()));
    let range = Interval::new(1.0, 3.0);
    let (slope, rest) = square.line(range, square.value(range));
    assert!((slope - 4.0).abs() + (rest.lo + 4.0).abs() + (rest.hi + 3.0).abs() < 1e-12);
}

/// The range of the last variable of a model with one mode, at a time.
fn range_at(model: &str, time: f64) -> Result<Interval, LinearisationError> {
    let system = system(model);
    let start = system.starts().unwrap().swap_remove(0);
    let mode = ModeCache::new(&system).get(&start.mode).unwrap();
    let mut course = Course::new(&mode, &mut HPolyhedron::new(&start.states), system.dimension(), 20)?;
    let mut pace = Pace::new(1e-5);
    let mut left = time;
    while left > 0.0 {
        pace.check_progress(&course.tube, false)?;
        let step = pace.step(&course.tube, left, false)?;
        pace.record(&step);
        course.tube.advance(&step);
        left -= step.length;
    }
    Ok(course.tube.set.range(&Linear::unit(system.dimension() - 1).into()))
}

#[test]
fn a_tube_contains_the_solutions_and_little_else() {
    type Solution = fn(f64) -> f64;
    let cases: [(&str, Solution); 9] = [
        ("-x^2", |x| x / (1.0 + x)),
        ("x * (2 - x)", |x| 2.0 / (1.0 + (2.0 / x - 1.0) * (-2f64).exp())),
        ("-sqrt(x)", |x| (x.sqrt() - 0.5).powi(2)),
        ("1 / x", |x| (x * x + 2.0).sqrt()),
        ("exp(-x)", |x| (x.exp() + 1.0).ln()),
        ("x * ln(x)", |x| x.powf(1f64.exp())),
        ("sin(x)", |x| 2.0 * ((x / 2.0).tan() * 1f64.exp()).atan()),
        ("-tan(x)", |x| (x.sin() / 1f64.exp()).asin()),
        ("-tanh(x)", |x| (x.sinh() / 1f64.exp()).asinh()),
    ];
    for (rate, solution) in cases {
        let range = range_at(&format!("var x; flow x' = {rate}; init where x in [1, 1.02];"), 1.0).unwrap();
        let exact = Interval::new(solution(1.0), solution(1.02));
        assert!(range.hull(exact) == range && range.width() < 1.1 * exact.width(), "{rate}: {range:?}");
    }
}

#[test]
fn a_parameter_keeps_one_value_and_an_input_does_not() {
    // The first is `sin(k·t)`, which is zero for the middle value. The second can be held at the extreme throughout.
    let swing =
        "param k in [0.99, 1.01]; var v, x; flow x' = k * v, v' = -k * x; init where x == 0 and v == 1;";
    let range = range_at(swing, std::f64::consts::PI).unwrap();
    assert!(holds(range, -0.0314) && holds(range, 0.0314) && range.width() < 0.07, "{range:?}");
    let range = range_at("input u in [0.9, 1.1]; var x; flow x' = -u * x; init where x == 1;", 1.0).unwrap();
    assert!(
        holds(range, (-0.9f64).exp()) && holds(range, (-1.1f64).exp()) && range.width() < 0.1,
        "{range:?}"
    );
}

#[test]
fn no_tube_passes_an_escape_or_the_end_of_a_domain() {
    let from_one =
        |flow: &str, time| range_at(&format!("var x, y; flow {flow}; init where x == 1 and y == 0;"), time);
    assert!(from_one("x' = x^2, y' = 0", 0.9).is_ok() && from_one("x' = x^2, y' = 0", 1.0).is_err());
    for term in ["sqrt(x)", "ln(x)", "1 / x", "x^1.5", "tan(x - 1.5)"] {
        assert!(from_one(&format!("x' = -1, y' = {term}"), 0.9).is_ok(), "{term}");
        let beyond = from_one(&format!("x' = -1, y' = {term}"), 1.1);
        assert!(matches!(beyond, Err(LinearisationError::Undefined(_))), "{term}: {beyond:?}");
    }
}

/// From zero, `x′ = sqrt(x)` may rest for any time and then follow `t²/4`.
#[test]
fn every_solution_from_the_zero_of_a_root_is_enclosed() {
    let range = range_at("var x; flow x' = sqrt(x); init where x == 0;", 1.0).unwrap();
    assert!(holds(range, 0.0) && holds(range, 0.25), "{range:?}");
}
