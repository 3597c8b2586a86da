//! A first attempt in doubles at a run that only waits, for models on which ball arithmetic would be slow.
//!
//! The state is carried by the series of [`crate::sparse`], with the choices as coordinates that change between the waits.
//! A variable whose rate does not depend on the state is also kept exactly. The invariant and the constraints on the choices
//! may mention only such variables, so they hold throughout a wait if they hold at its ends. Only the last wait may end at a
//! crossing of the others. This attempt never refuses a run: where it shows nothing, the balls decide.

use std::cmp::Ordering;

use super::replay::flow_for;
use super::state::satisfies;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint};
use crate::model::{Formula, Mode, Update};
use crate::number::matrix::raised;
use crate::number::{Interval, Rational};
use crate::proof::rules::sparse::span_of;
use crate::proof::{Duration, Moment, Run, Step};
use crate::sparse::{Series, Solution, SparseFlow};

/// With up to this many variables, the balls are fast, and keep more equalities.
const FEW_VARIABLES: usize = 12;
/// About the work of the balls, for each cube of a variable.
const BALL_WORK: f64 = 1_000.0;
/// The most halvings of the times around a crossing.
const BISECTIONS: usize = 40;

struct Waits<'a> {
    mode: &'a Mode,
    flow: &'a Update,
    sparse: SparseFlow,
    series: Series,
    budget: &'a Budget,
}

/// The run at one time.
#[derive(Clone)]
struct Point {
    time: Rational,
    solution: Solution,
    /// The values of the variables whose rate does not depend on the state, and then of the choices.
    exact: Vec<Option<Affine>>,
    /// A bound on how far the computed solution has moved since this was last zero.
    travel: f64,
}

/// The moments of a run and an upper bound on its length, if it is shown to be a run from its start into `bad`.
pub fn follow(mode: &Mode, run: &Run, bad: &Formula, budget: &Budget) -> Option<(Vec<Moment>, Rational)> {
    let n = run.state.len();
    let mut waits = Vec::new();
    let mut total = Rational::ZERO;
    for step in run.steps.iter().filter(|_| n > FEW_VARIABLES) {
        let Step::Wait { duration, choices } = step else { return None };
        let (Duration::Exactly(longest) | Duration::Until { latest: longest, .. }) = duration;
        total += longest;
        waits.push((duration, choices));
        (flow_for(mode, duration, n).ok()?.choices.len() == choices.len()).then_some(())?;
    }
    let flow = mode.flow.as_deref().filter(|_| !waits.is_empty())?;
    let one = n + flow.choices.len();
    let sparse = SparseFlow::new(flow, 0..=one, span_of(&total).ok()?, budget).ok()?;
    let series = Series::new(&sparse.rows);
    if series.work(total.to_f64()) > BALL_WORK * (n as f64).powi(3) {
        return None;
    }
    let start = sparse.point(run.state.iter().enumerate().chain([(one, &Rational::ONE)])).ok()?;
    let is_steady = |i: usize| flow.values()[i].1.linear.support().all(|j| j >= n);
    let exact =
        run.state.iter().enumerate().map(|(i, value)| is_steady(i).then(|| value.clone().into())).collect();
    let mut point =
        Point { time: Rational::ZERO, solution: Solution::new(one + 1, &start), exact, travel: 0.0 };
    let run = Waits { mode, flow, sparse, series, budget };

    let mut moments = vec![run.moment(&point)];
    let mut crossed = None;
    let mut last_moment = None;
    for (duration, choices) in waits {
        crossed.is_none().then_some(())?;
        point.solution.replace(&run.sparse.point((n..).zip(choices)).ok()?);
        point.exact.truncate(n);
        point.exact.extend(choices.iter().map(|value| Some(value.clone().into())));
        run.check_rows(&point)?;
        point = match duration {
            Duration::Exactly(length) => run.after(&point, length)?,
            Duration::Until { crossing, earliest, latest } => match run.time_to(&point, crossing) {
                Some(length) => {
                    run.after(&point, Some(&length).filter(|it| earliest < *it && *it < latest)?)?
                }
                None => {
                    let [before, after] = run.bracket(&point, &crossing.form(), earliest, latest)?;
                    last_moment = Some(run.moment_at(&crossing.form(), [&before, &after]));
                    crossed = Some((crossing, before));
                    after
                }
            },
        };
        run.check_rows(&point)?;
        moments.push(last_moment.take().unwrap_or_else(|| run.moment(&point)));
    }
    let sign = |form: &Affine| match &crossed {
        None => run.sign(&point, form, 0.0),
        Some((crossing, _)) if let Some(ratio) = form.linear.ratio_to(&crossing.normal) => {
            Some((ratio * &crossing.bound + &form.constant).sign())
        }
        // The run ends between the two points. An exact form is linear in time, and no other has moved further.
        Some((_, before)) => {
            run.sign(before, form, 0.0).filter(|it| Some(*it) == run.sign(&point, form, point.travel))
        }
    };
    satisfies(&bad.at(&mode.id.locations), &sign, &|_| None)?.then_some((moments, point.time))
}

impl Point {
    fn value(&self, form: &Affine) -> Option<Rational> {
        form.substitute(|i| self.exact.get(i)?.as_ref()).as_constant().cloned()
    }
}

impl Waits<'_> {
    fn moment(&self, point: &Point) -> Moment {
        let value = |i: usize| match &point.exact[i] {
            Some(exact) => exact.constant.to_f64(),
            None => point.solution.state[i] * self.sparse.units[i],
        };
        let state = (0..self.flow.values().len()).map(value).collect();
        Moment { time: point.time.to_f64(), mode: self.mode.id.clone(), state }
    }

    /// The moment between two points at which a form seems to be zero.
    fn moment_at(&self, form: &Affine, points: [&Point; 2]) -> Moment {
        let [first, last] = points.map(|point| self.moment(point));
        let [early, late] =
            [&first, &last].map(|it| form.linear.evaluate_f64(&it.state) + form.constant.to_f64());
        let share = Some(early / (early - late)).filter(|it| (0.0..=1.0).contains(it)).unwrap_or(1.0);
        let between = |a: f64, b: f64| a + share * (b - a);
        let state = first.state.iter().zip(&last.state).map(|(a, b)| between(*a, *b)).collect();
        Moment { time: between(first.time, last.time), state, mode: last.mode }
    }

    fn check_rows(&self, point: &Point) -> Option<()> {
        let holds =
            |row: &Constraint| point.value(&row.form()).is_some_and(|it| row.relation.accepts(it.sign()));
        self.mode.invariant.iter().chain(&self.flow.constraints).all(holds).then_some(())
    }

    /// The sign of a form of the variables, wherever the computed solution is within `margin` of the point's.
    fn sign(&self, point: &Point, form: &Affine, margin: f64) -> Option<Ordering> {
        if let Some(value) = point.value(form) {
            return Some(value.sign());
        }
        let term = |(i, c): &(usize, Rational)| {
            let error = raised(self.sparse.growth.rows[*i] * point.solution.defect + margin, 0);
            c.enclosure()
                * Interval::point(self.sparse.units[*i])
                * Interval::ball(point.solution.state[*i], error)
        };
        let range = form.linear.terms().iter().fold(form.constant.enclosure(), |sum, it| sum + term(it));
        (range.lo > 0.0).then_some(Ordering::Greater).or((range.hi < 0.0).then_some(Ordering::Less))
    }

    /// The time until a crossing, if that is about exact variables.
    fn time_to(&self, point: &Point, crossing: &Constraint) -> Option<Rational> {
        let gap = point.value(&crossing.form())?;
        Some(-gap / point.value(&self.flow.lie(&crossing.normal)).filter(|rate| !rate.is_zero())?)
    }

    /// The point after a length that is not negative, with the same choices.
    fn after(&self, point: &Point, length: &Rational) -> Option<Point> {
        let mut later = Point { time: &point.time + length, travel: 0.0, ..point.clone() };
        for (exact, (_, rate)) in later.exact.iter_mut().zip(self.flow.values()) {
            if let Some(exact) = exact {
                exact.constant += point.value(rate)? * length;
            }
        }
        let steps = (length.to_f64() / self.series.longest_step()).floor() + 1.0;
        let step = length.to_f64() / steps;
        (length.is_zero() || (step > 1e-100 && steps < 1e15)).then_some(())?;
        for _ in (0..steps as u64).filter(|_| step > 0.0) {
            self.budget.poll().ok()?;
            later.travel =
                raised(later.travel + self.series.step(&mut later.solution, step, |_, _| {}).ok()?, 0);
        }
        later.travel = raised(later.travel + later.solution.defect, 0);
        Some(later)
    }

    /// Two points between which a form has a zero, by the intermediate value theorem. The second has travelled from the first.
    fn bracket(
        &self,
        start: &Point,
        form: &Affine,
        earliest: &Rational,
        latest: &Rational,
    ) -> Option<[Point; 2]> {
        let mut before = self.after(start, earliest)?;
        let mut width = latest - earliest;
        let mut after = self.after(&before, &width)?;
        let sign = self.sign(&before, form, 0.0).filter(|sign| sign.is_ne())?;
        (self.sign(&after, form, 0.0)? == sign.reverse()).then_some(())?;
        for _ in 0..BISECTIONS {
            let half = &width * Rational::new(1, 2);
            let middle = self.after(&before, &half)?;
            match self.sign(&middle, form, 0.0) {
                Some(found) if found == sign => {
                    after = self.after(&middle, &half)?;
                    before = middle;
                }
                Some(found) if found == sign.reverse() => after = middle,
                _ => break,
            }
            width = half;
        }
        Some([before, after])
    }
}
