//! Runs: an exact initial state, and the waits and jumps that take it to a bad state.
//!
//! The states are mostly irrational. So the checker keeps intervals around them, and beside those the affine forms
//! that are exactly zero.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use serde_json::Value;

use crate::{Exponential, Exponentials, Fact, Grid, Interval, Json, Mode, Model, Number, Update, Vector};
use crate::{Result, is_below, refused, require, within};

/// Forms that are zero, in echelon form: each is stored under its last coordinate.
#[derive(Clone, Default)]
struct Zeros(BTreeMap<usize, Vector>);

impl Zeros {
    /// A form with the same value, and with none of the stored coordinates.
    fn reduce(&self, form: &Vector) -> Vector {
        let weight = |form: &Vector, i| -form.at(i) / self.0[&i].at(i);
        self.0.iter().rev().fold(form.clone(), |form, (&i, zero)| form.clone().plus(&weight(&form, i), zero))
    }

    fn with(mut self, form: &Vector) -> Self {
        let form = self.reduce(form);
        self.0.extend(form.len().checked_sub(1).map(|last| (last, form)));
        self
    }

    /// Checks that each of some forms is zero after a substitution.
    fn contain(&self, forms: &[Vector], values: &[Vector]) -> Result {
        let is_zero = |form: &Vector| self.reduce(&form.times(values)).len() == 0;
        require(forms.iter().all(is_zero), "a form is not shown to be zero")
    }

    /// A number with the sign of a lower bound on a form. It is exact if the form is constant where these are zero.
    fn least(&self, form: &Vector, enclose: impl FnOnce() -> Result<Interval>) -> Result<BigInt> {
        let rest = self.reduce(form);
        if rest.len() <= 1 { Ok(rest.at(0).into_raw().0) } else { Ok(enclose()?.low) }
    }
}

/// Checks that no number is negative and, for a strict fact, that one is positive.
fn require_signs(leasts: &[BigInt], is_strict: bool) -> Result {
    let is_enough = !is_strict || leasts.iter().any(BigInt::is_positive);
    require(is_enough && !leasts.iter().any(BigInt::is_negative), "a fact is not shown to hold")
}

#[derive(Clone)]
struct State {
    grid: Grid,
    ranges: Vec<Interval>,
    zeros: Zeros,
}

impl State {
    fn value(&self, form: &Vector) -> Interval {
        self.grid.dot(self.grid.row(form, form.len()).iter().zip(&self.ranges))
    }

    fn least(&self, form: &Vector) -> Result<BigInt> {
        self.zeros.least(form, || Ok(self.value(form)))
    }

    fn satisfies(&self, what: &str, facts: &[Fact]) -> Result {
        let holds = |fact: &Fact| require_signs(&[self.least(&fact.form()?)?], fact.is_strict);
        facts.iter().enumerate().try_for_each(|(index, fact)| within(what, index, holds(fact)))
    }
}

/// The values and the constraints of a flow or a jump, with the choices that a step makes.
fn chosen(update: &Update, step: &Value) -> Result<(Vec<Vector>, Vec<Fact>)> {
    let choices = step.each("choices", Value::number)?;
    require(choices.len() == update.choices.len(), "a step has the wrong number of choices")?;
    let choosing = update.choosing(&choices);
    let values = update.values.iter().map(|value| value.times(&choosing)).collect();
    Ok((values, update.constraints.iter().map(|fact| fact.after(&choosing)).collect()))
}

/// Checks a run, and returns the index of the property whose bad states it reaches.
pub fn check(model: &Model, json: &Value) -> Result<usize> {
    let grid = json.grid()?;
    let (mode, initial) = &model.initial[json["initial"].index(model.initial.len())?];
    let mut mode = &model.modes[*mode];
    let values = [vec![Number::one()], json.each("state", Value::number)?].concat();
    require(values.len() == model.width, "the state has the wrong number of values")?;
    let fix = |zeros: Zeros, i| zeros.with(&Vector::unit(i).minus(&Vector::constant(&values[i])));
    let zeros = (1..values.len()).fold(Zeros::default(), fix);
    let mut state = State { grid, ranges: values.iter().map(|value| grid.enclose(value)).collect(), zeros };
    state.satisfies("initial", initial)?;
    state.satisfies("invariant", &mode.invariant)?;
    let mut exponentials = Exponentials::new();
    json.each("steps", |step| {
        state = match step.field("jump") {
            Some(_) => jump(&state, model, &mut mode, step)?,
            None => wait(&state, mode, step, &mut exponentials)?,
        };
        state.satisfies("invariant", &mode.invariant)
    })?;
    let property = json["property"].index(model.properties.len())?;
    state.satisfies("bad", &mode.bad[property][json["bad"].index(mode.bad[property].len())?])?;
    Ok(property)
}

/// The state after a jump, which changes the mode.
fn jump<'a>(state: &State, model: &'a Model, mode: &mut &'a Mode, step: &Value) -> Result<State> {
    let (target, jump) = &mode.jumps[step["jump"].index(mode.jumps.len())?];
    *mode = &model.modes[target.ok_or_else(|| refused("a jump goes to a mode that is not listed"))?];
    let (values, constraints) = chosen(jump, step)?;
    state.satisfies("constraints", &constraints)?;
    let zeros = step.each("zeros", |form| form.form(values.len()))?;
    state.zeros.contain(&zeros, &values)?;
    let ranges = values.iter().map(|value| state.value(value)).collect();
    Ok(State { ranges, zeros: zeros.iter().fold(Zeros::default(), Zeros::with), ..*state })
}

/// The state after a wait. Within it, the time since its start is one more coordinate.
fn wait(state: &State, mode: &Mode, step: &Value, exponentials: &mut Exponentials) -> Result<State> {
    let grid = state.grid;
    let flow = mode.flow.as_ref().ok_or_else(|| refused("no time may pass"))?;
    let (mut rates, constraints) = chosen(flow, step)?;
    let clock = rates.len();
    rates.push(Vector::unit(0));
    let ranges = [&state.ranges[..], &[Interval::default()]].concat();
    let start = State { grid, ranges, zeros: state.zeros.clone().with(&Vector::unit(clock)) };

    // Forms that start at zero, and whose derivatives are sums of them, stay zero.
    let kept = step.each("zeros", |form| form.form(rates.len()))?;
    start.zeros.contain(&kept, &Vector::units(rates.len()))?;
    let zeros = kept.iter().fold(Zeros::default(), Zeros::with);
    zeros.contain(&kept, &rates)?;

    let exponential = exponentials.entry(rates.clone()).or_insert_with(|| Exponential::new(grid, &rates));
    let mut wait = Wait { rates, exponential, start, zeros };
    let earliest = step["wait"].number()?;
    let (latest, until) = match step.field("until") {
        None => (earliest.clone(), Vector::unit(clock).minus(&Vector::constant(&earliest))),
        Some(until) => {
            let latest = step["latest"].number()?;
            let until = until.form(clock)?;
            let signs = [wait.at(&earliest)?.value(&until).low, -wait.at(&latest)?.value(&until).high];
            require_signs(&signs, false)?;
            (latest, until)
        }
    };
    let ranges = grid.apply(&wait.exponential.at(&(&latest - &earliest))?.sweep, &wait.at(&earliest)?.ranges);
    let mut end = State { grid, ranges, zeros: wait.zeros.clone().with(&until) };
    for form in step.each("ends", |form| form.form(clock))? {
        require(step.field("until").is_none(), "a wait with `ends` needs an exact length")?;
        // The Taylor series must end. Its sum is then the form's value at the end, in terms of the start.
        let mut term = form.clone();
        let mut sum = Vector::zero();
        for k in 1..=wait.rates.len() {
            sum = sum.plus(&Number::one(), &term);
            term = Vector::zero().plus(&(&latest / BigInt::from(k)), &term.times(&wait.rates));
        }
        require(term.len() == 0 && wait.start.zeros.reduce(&sum).len() == 0, "a form does not end at zero")?;
        end.zeros = end.zeros.with(&form);
    }
    let facts = [&mode.invariant[..], &mode.interior, &constraints].concat();
    step.pairs("pieces", &facts, |fact, pieces| wait.satisfies(fact, pieces, &end, &latest))?;
    end.ranges.pop();
    end.zeros.0.remove(&clock);
    Ok(end)
}

struct Wait<'a> {
    rates: Vec<Vector>,
    exponential: &'a mut Exponential,
    start: State,
    /// The forms that are zero throughout.
    zeros: Zeros,
}

impl Wait<'_> {
    fn at(&mut self, time: &Number) -> Result<State> {
        let ranges = self.start.grid.apply(&self.exponential.at(time)?.end, &self.start.ranges);
        Ok(State { ranges, zeros: Zeros::default(), ..self.start })
    }

    /// The values of a form between two times, by the mean value theorem.
    fn between(&mut self, form: &Vector, from: &Number, to: &Number) -> Result<Interval> {
        let grid = self.start.grid;
        let state = self.at(from)?;
        let velocity = grid.apply(&self.exponential.matrix, &state.ranges);
        let ranges = grid.apply(&self.exponential.at(&(to - from))?.sweep, &velocity);
        let slope = State { ranges, ..state.clone() }.value(form);
        Ok(state.value(form).plus(&grid.dot([(&grid.up_to(&(to - from)), &slope)])))
    }

    /// Checks that a fact holds between the two ends. On each piece of the time, a derivative of its form is not
    /// negative. Unless that is the form itself, the lower ones are not negative at the start, or with time
    /// reversed, at the end.
    fn satisfies(&mut self, fact: &Fact, pieces: &Value, end: &State, latest: &Number) -> Result {
        let mut from = Number::zero();
        for piece in pieces.items()? {
            let to = piece["to"].number()?;
            let is_backward = piece.field("end").is_some();
            let order = piece.field("end").or(piece.field("start"));
            let order = order.map_or(Ok(0), |order| order.index(self.rates.len() + 1))?;
            let is_anchored = if is_backward { !is_below(&to, latest) } else { order == 0 || from.is_zero() };
            require(is_below(&from, &to) && is_anchored, "a piece is out of place")?;
            let mut form = fact.form()?;
            let mut leasts = Vec::new();
            for _ in 0..order {
                leasts.push(if is_backward { end } else { &self.start }.least(&form)?);
                form = if is_backward { form.negated() } else { form }.times(&self.rates);
            }
            leasts.push(self.zeros.clone().least(&form, || self.between(&form, &from, &to))?);
            require_signs(&leasts, fact.is_strict)?;
            from = to;
        }
        require(!is_below(&from, latest), "the pieces end before the wait does")
    }
}
