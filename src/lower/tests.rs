//! The lowered network against a direct evaluation of random expressions, in exact arithmetic.
//!
//! The states are whole numbers, so many lie on the borders between cases.

use std::sync::Arc;

use proptest::prelude::*;

use crate::linear::{Affine, Constraint, ExactLp, Linear};
use crate::model::{Mode, System, Update};
use crate::number::Rational;
use crate::testing::{reached_modes, seeded, system};

/// The values of `x`, `y`, the discrete `k`, and the input `u`.
type Point = [Rational; 4];

#[derive(Clone, Debug)]
enum Expression {
    /// The factors of the point's coordinates, and a constant.
    Affine([i64; 5]),
    Abs(Box<Self>),
    Sign(Box<Self>),
    Clamp(Box<Self>),
    Sum(Box<[Self; 2]>),
    Min(Box<[Self; 2]>),
    Max(Box<[Self; 2]>),
    /// The first if the third compares with zero as the sign says, and else the second.
    If(Box<[Self; 3]>, &'static str),
}

fn compares(value: &Rational, sign: &str) -> bool {
    (sign.contains('<') && value.is_negative())
        || (sign.contains('>') && value.is_positive())
        || if sign == "!=" { !value.is_zero() } else { sign.contains('=') && value.is_zero() }
}

impl Expression {
    fn text(&self) -> String {
        match self {
            Self::Affine([a, b, c, d, e]) => format!("({a} * x + {b} * y + {c} * k + {d} * u + {e})"),
            Self::Abs(it) => format!("abs({})", it.text()),
            Self::Sign(it) => format!("sign({})", it.text()),
            Self::Clamp(it) => format!("clamp({}, -1, 2)", it.text()),
            Self::Sum(it) => format!("({} - 2 * {})", it[0].text(), it[1].text()),
            Self::Min(it) => format!("min({}, {})", it[0].text(), it[1].text()),
            Self::Max(it) => format!("max({}, {})", it[0].text(), it[1].text()),
            Self::If(it, sign) => {
                format!("({} if {} {sign} 0 else {})", it[0].text(), it[2].text(), it[1].text())
            }
        }
    }

    fn at(&self, point: &Point) -> Rational {
        match self {
            Self::Affine(factors) => {
                let values = point.iter().chain([&Rational::ONE]);
                values.zip(factors).map(|(value, &factor)| value * Rational::from(factor)).sum()
            }
            Self::Abs(it) => it.at(point).abs(),
            Self::Sign(it) => (it.at(point).sign() as i64).into(),
            Self::Clamp(it) => it.at(point).clamp((-1).into(), 2.into()),
            Self::Sum(it) => it[0].at(point) - it[1].at(point) * Rational::from(2),
            Self::Min(it) => it[0].at(point).min(it[1].at(point)),
            Self::Max(it) => it[0].at(point).max(it[1].at(point)),
            Self::If(it, sign) => it[usize::from(!compares(&it[2].at(point), sign))].at(point),
        }
    }
}

fn sign() -> impl Strategy<Value = &'static str> {
    prop::sample::select(vec!["<", "<=", "==", "!=", ">=", ">"])
}

fn expression() -> impl Strategy<Value = Expression> {
    let factor = || prop_oneof![2 => Just(0_i64), 3 => -1..=1_i64];
    let leaf = [factor(), factor(), factor(), factor(), factor()].prop_map(Expression::Affine);
    leaf.prop_recursive(2, 5, 3, |inner| {
        let one = || inner.clone().prop_map(Box::new);
        let two = || [inner.clone(), inner.clone()].prop_map(Box::new);
        prop_oneof![
            one().prop_map(Expression::Abs),
            one().prop_map(Expression::Sign),
            one().prop_map(Expression::Clamp),
            two().prop_map(Expression::Sum),
            two().prop_map(Expression::Min),
            two().prop_map(Expression::Max),
            ([inner.clone(), inner.clone(), inner.clone()], sign())
                .prop_map(|(it, sign)| Expression::If(it.into(), sign)),
        ]
    })
}

fn point() -> impl Strategy<Value = Point> {
    [-1..=1_i64, -1..=1, -1..=1, -1..=1].prop_map(|values| values.map(Rational::from))
}

/// A model that starts at the point, and whose input has just the point's value.
fn model([x, y, k, u]: &Point, rest: &str) -> System {
    system(&format!(
        "var x, y; discrete k; input u in [{u}, {u}]; {rest} init where x == {x} and y == {y} and k == {k};"
    ))
}

/// The modes that have the state, and that the start reaches by steps of the added automata alone.
fn modes_at(system: &System, state: &[Rational]) -> Vec<Arc<Mode>> {
    let holds = |rows: &[Constraint]| {
        rows.iter().all(|row| row.normal.dimension() <= state.len() && row.holds_at(state))
    };
    let starts = system.starts().unwrap().into_iter().filter(|start| holds(&start.states));
    reached_modes(system, starts.map(|start| start.mode), |mode, jump| {
        jump.target.locations[0] == mode.id.locations[0] && holds(&jump.enabled)
    })
}

/// The least and the greatest value that an update may give a form at a state, if it allows any.
fn range(update: &Update, rows: &[Constraint], state: &[Rational], form: &Affine) -> Option<[Rational; 2]> {
    let fixed = state.iter().enumerate().map(|(i, value)| Constraint::equal(Linear::unit(i), value.clone()));
    let rows: Vec<_> = fixed.chain(rows.iter().chain(&update.constraints).cloned()).collect();
    let mut program = ExactLp::new(state.len() + update.choices.len(), &rows);
    program.solve().ok()?;
    let value = form.substitute(|i| update.value(i));
    Some([-&value.linear, value.linear.clone()].map(|objective| {
        program.maximize(&objective);
        value.evaluate(&program.vertex())
    }))
}

/// The limits of an expression from all sides in `x` and `y`, and its value at the point itself.
fn limits(expression: &Expression, point: &Point) -> Vec<Rational> {
    let near = |dx: i64, dy: i64, scale: i64| {
        let [x, y, k, u] = point.clone();
        expression.at(&[x + Rational::new(dx, scale), y + Rational::new(dy, scale), k, u])
    };
    // Along a short ray the expression is affine, so two of its values give the limit.
    let limit = |(dx, dy)| near(dx, dy, 2_000_000) * Rational::from(2) - near(dx, dy, 1_000_000);
    (-9..=9).flat_map(|dx| (-9..=9).map(move |dy| (dx, dy))).map(limit).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_formula_holds_where_it_did(left in expression(), sign in sign(), point in point()) {
        let system = model(&point, &format!("flow x' = 0, y' = 0; forbid p: {} {sign} 0;", left.text()));
        let cases = system.network().properties[0].bad.cases("").unwrap();
        let holds = cases.iter().any(|case| case.iter().all(|row| row.holds_at(&point[..3])));
        prop_assert_eq!(holds, compares(&left.at(&point), sign));
    }

    #[test]
    fn a_reset_has_just_the_written_result(new in [expression(), expression(), expression()], point in point()) {
        let [x, y, k] = new.each_ref().map(Expression::text);
        let text = format!("flow x' = 0, y' = 0; mode a {{ jump b do x := {x}, y := {y}, k := {k}; }} mode b {{ }}");
        let system = model(&point, &text);
        let mut results = 0;
        for mode in modes_at(&system, &point[..3]) {
            for jump in mode.jumps.iter().filter(|jump| jump.target.locations[0] != mode.id.locations[0]) {
                for (variable, new) in new.iter().enumerate() {
                    let found = range(&jump.reset, &jump.enabled, &point[..3], &Linear::unit(variable).into());
                    results += usize::from(found.is_some());
                    prop_assert!(found.is_none_or(|ends| ends == [new.at(&point), new.at(&point)]));
                }
            }
        }
        prop_assert!(results > 0);
    }

    /// `x` and `y` stand still, so that a run can stay on each border, and the rate of `z` shows the mixes there.
    #[test]
    fn a_rate_ranges_over_the_limits_around_the_state(rate in expression(), point in point()) {
        let rest = format!("var z; flow x' = 0, y' = 0, z' = {};", rate.text());
        let system = model(&point, &rest);
        let state = [&point[..3], &[Rational::ZERO]].concat();
        let mut exact = Vec::new();
        let mut all = Vec::new();
        for mode in modes_at(&system, &state) {
            let ends = mode.flow.as_ref().and_then(|flow| range(flow, &[], &state, &Linear::unit(3).into()));
            all.extend(ends.iter().flatten().cloned());
            exact.extend(ends.into_iter().flatten().filter(|_| !mode.is_enclosure));
        }
        let limits = limits(&rate, &point);
        prop_assert!(!all.is_empty() && all.iter().min() <= limits.iter().min() && all.iter().max() >= limits.iter().max(), "{all:?}");
        // The parts of a sum may mix independently, and an input may approach a border where the state does not.
        if !rate.text().contains(" - 2 *") && !rate.text().contains("1 * u") {
            prop_assert_eq!([exact.iter().min(), exact.iter().max()], [limits.iter().min(), limits.iter().max()]);
        }
    }
}
