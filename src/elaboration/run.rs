//! Elaborates a validated run: its repetitions written out, and with each step the forms that are exactly zero.
//!
//! The run is followed in balls as the checker will follow it, with twice the precision after each failure.

use serde_json::{Value, json};

use super::automaton::{Automaton, Mode, values};
use super::enclosure::choosing;
use super::exponential::{Exponentials, SPARE_PLACES, apply};
use super::node::object;
use super::obstacle::{MAX_BYTES, MAX_RUN_STEPS, Obstacle};
use super::text;
use super::translation::Translation;
use super::wait::{State, Wait};
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear};
use crate::number::{Ball, Rational};
use crate::proof::{Duration, Equalities, Run, Step, Validated, longest_number};

/// The binary places of the first attempt, of the last, and of the last unless the one before got further.
const FIRST_BITS: u64 = 128;
const LAST_BITS: u64 = 8_192;
const HOPELESS_BITS: u64 = 1_024;
/// A form with a longer number is no longer kept exactly.
const MAX_ZERO_BITS: u64 = 1_024;

pub fn elaborate(
    automaton: &Automaton<'_>,
    run: &Validated,
    property: usize,
    budget: &Budget,
) -> Result<String, Obstacle> {
    if run.run().length() > MAX_RUN_STEPS {
        return Err(Obstacle::TooManySteps);
    }
    let translation = Translation::new(run.subject(), automaton.dimension);
    let mut bits = FIRST_BITS;
    let mut furthest = 0;
    loop {
        let mut follower = Follower {
            automaton,
            translation: &translation,
            exponentials: Exponentials::new(bits),
            steps: Vec::new(),
            bytes: 0,
        };
        if let Some(head) = follower.follow(run.run(), property, budget) {
            let head = head.to_string();
            return Ok(format!("{},\"steps\":[\n{}]}}", &head[..head.len() - 1], follower.steps.join(",\n")));
        } else if follower.bytes > MAX_BYTES {
            return Err(Obstacle::TooManyBytes);
        } else if budget.poll().is_err()
            || bits == LAST_BITS
            || (bits >= HOPELESS_BITS && follower.steps.len() <= furthest)
        {
            return Err(Obstacle::unshown("a run that touches a boundary exactly", budget));
        }
        furthest = follower.steps.len();
        bits *= 2;
    }
}

struct Follower<'a> {
    automaton: &'a Automaton<'a>,
    translation: &'a Translation<'a>,
    exponentials: Exponentials,
    steps: Vec<String>,
    bytes: usize,
}

fn numbers(values: &[Rational]) -> Value {
    values.iter().map(Rational::to_string).collect()
}

/// The equalities whose numbers are short, and their forms for the certificate.
fn listed(all: &Equalities) -> (Equalities, Value) {
    let zeros: Vec<_> = all.zeros().filter(|zero| longest_number(zero) <= MAX_ZERO_BITS).collect();
    let mut short = Equalities::default();
    zeros.iter().for_each(|zero| short.add(zero));
    (short, zeros.iter().map(text::form).collect())
}

/// Some constraints, with numbers in place of the choices that follow `dimension` variables.
fn chosen(rows: &[Constraint], dimension: usize, choices: &[Rational]) -> Vec<Constraint> {
    let choices: Vec<Affine> = choices.iter().cloned().map(Affine::from).collect();
    rows.iter().map(|row| row.substitute(|i| choices.get(i.checked_sub(dimension)?))).collect()
}

impl Follower<'_> {
    /// Records the steps, and returns the other fields of the run.
    fn follow(&mut self, run: &Run, property: usize, budget: &Budget) -> Option<Value> {
        let automaton = self.automaton;
        let bits = self.exponentials.bits;
        let value = |i| run.state.get(i).map_or(Rational::ZERO, |it| it * self.translation.units.variable(i));
        let point: Vec<_> = (0..automaton.dimension).map(value).collect();
        let mut mode = automaton.index(&run.mode)?;
        let is_start = |(own, rows): &(usize, Vec<Constraint>)| {
            *own == mode && rows.iter().all(|it| it.holds_at(&point))
        };
        let initial = automaton.initial.iter().position(is_start)?;
        let balls = [Rational::ONE].iter().chain(&point).map(|value| Ball::new(value, bits)).collect();
        let mut state = State { bits, balls, zeros: Equalities::of_point(&point) };
        let unrolled = run.steps.iter().flat_map(|step| match step {
            Step::Repeat { count, steps } => steps.iter().cycle().take(*count as usize * steps.len()),
            single => std::slice::from_ref(single).iter().cycle().take(1),
        });
        for step in unrolled {
            budget.poll().ok()?;
            let json = match step {
                Step::Jump { jump, choices } => self.jump(&mut state, &mut mode, *jump, choices)?,
                Step::Wait { duration, choices } => {
                    self.wait(&mut state, &automaton.modes[mode], duration, choices)?
                }
                Step::Repeat { .. } => return None,
            };
            if !json.is_null() {
                self.steps.push(json.to_string());
                self.bytes += self.steps.last()?.len();
            }
            (self.bytes <= MAX_BYTES && state.satisfies(&automaton.modes[mode].invariant)).then_some(())?;
        }
        let bad = automaton.modes[mode].bad[property].iter().position(|rows| state.satisfies(rows))?;
        let places = bits + SPARE_PLACES;
        Some(
            json!({"property": property, "bad": bad, "places": places, "initial": initial, "state": numbers(&point)}),
        )
    }

    fn jump(&self, state: &mut State, mode: &mut usize, index: usize, choices: &[Rational]) -> Option<Value> {
        let dimension = self.automaton.dimension;
        let source = &self.automaton.modes[*mode];
        let jump = source.data.jumps.get(index)?;
        let stated = |(value, &choice)| value * self.translation.units.of_reset(choice);
        let choices: Vec<_> = choices.iter().zip(&jump.reset.choices).map(stated).collect();
        state.satisfies(&chosen(&source.enabled[index], dimension, &choices)).then_some(())?;
        let values = choosing(&values(&jump.reset, dimension), &choices);
        let assigned: Vec<_> = jump.reset.values().iter().map(|(i, _)| (*i, values[*i].clone())).collect();
        let balls = values.iter().map(|value| state.value(value));
        state.balls = [state.balls[0].clone()].into_iter().chain(balls).collect();
        state.zeros.assign(&assigned, dimension);
        let (zeros, forms) = listed(&state.zeros);
        state.zeros = zeros;
        *mode = self.automaton.index(&jump.target)?;
        Some(object([("jump", index.into()), ("choices", numbers(&choices)), ("zeros", forms)]))
    }

    /// It gives `null` for a wait of length zero, which is left out.
    fn wait(
        &self,
        state: &mut State,
        mode: &Mode,
        duration: &Duration,
        choices: &[Rational],
    ) -> Option<Value> {
        if *duration == Duration::Exactly(Rational::ZERO) {
            return Some(Value::Null);
        }
        let clock = self.automaton.dimension;
        let flow = mode.data.flow.as_ref()?;
        let units = self.translation.units;
        let choices: Vec<_> =
            choices.iter().zip(&flow.choices).map(|(value, &it)| value * units.of_flow(it)).collect();
        let mut rates = choosing(&values(flow, clock), &choices);
        rates.push(Rational::ONE.into());
        let mut start = state.clone();
        start.balls.push(Ball::default());
        start.zeros.add(&Linear::unit(clock).into());
        let derivative = |form: &Linear| form.substitute(|i| rates.get(i));
        let zeros = listed(&start.zeros).0.invariant_under(derivative);
        let forms = zeros.zeros().map(|zero| text::form(&zero)).collect();
        let wait = Wait { exponential: self.exponentials.of(&rates), rates, start, zeros };

        let mut json = object([("choices", numbers(&choices)), ("zeros", forms)]);
        let mut zeros = wait.zeros.clone();
        let (times, until) = match duration {
            Duration::Exactly(length) => ([0, 1].map(|_| length * units.time()), None),
            Duration::Until { crossing, earliest, latest } => {
                let crossing = self.translation.row(crossing).form();
                let (times, until) = wait.end(&crossing, [earliest, latest].map(|it| it * units.time()))?;
                (times, Some(until))
            }
        };
        let [earliest, latest] = &times;
        if latest.is_zero() {
            return Some(Value::Null);
        } else if let Some(until) = until.as_ref().filter(|_| earliest < latest) {
            json["until"] = text::form(until).into();
            json["latest"] = latest.to_string().into();
            zeros.add(until);
        } else {
            zeros.add(&Affine { linear: Linear::unit(clock), constant: -earliest });
            let mut ends = Vec::new();
            for form in (0..clock).map(|variable| Linear::unit(variable).into()).chain(until) {
                let value = zeros
                    .reduce(&form)
                    .as_constant()
                    .is_none()
                    .then(|| wait.polynomial_value(&form, earliest));
                if let Some(value) = value.flatten().filter(|value| value.bits() <= MAX_ZERO_BITS) {
                    let zero = &form - &value.into();
                    ends.push(text::form(&zero));
                    zeros.add(&zero);
                }
            }
            if !ends.is_empty() {
                json["ends"] = ends.into();
            }
        }
        let balls = apply(&wait.exponential.at(&(latest - earliest))?.sweep, &wait.at(earliest)?, state.bits);
        *state = State { bits: state.bits, balls, zeros };
        let allowed = chosen(&mode.allowed, clock, &choices);
        let facts = mode.invariant.iter().chain(&mode.interior).chain(&allowed);
        json["wait"] = earliest.to_string().into();
        json["pieces"] =
            facts.map(|fact| wait.pieces(fact, state, latest)).collect::<Option<Vec<_>>>()?.into();
        state.balls.pop();
        state.zeros.forget(clock);
        Some(json)
    }
}
