//! A stay written as waits for the checker.

use super::choices::exact;
use super::events::{Contact, Event};
use super::forms::FloatForm;
use super::mode::SimulatedMode;
use super::stay::Stay;
use crate::linear::{Affine, Constraint, Relation};
use crate::number::Rational;
use crate::proof::{Duration, Step};

/// A crossing is claimed to within this share of its wait, as the true run drifts from the float one.
const BRACKET: f64 = 1.0 / 2_048.0;
/// A bracket that holds a second crossing is halved at most this often.
const MAX_HALVINGS: i32 = 30;

impl Stay {
    /// The waits that lead to an event. The last one ends at the event's contact, if it has one, and so does
    /// each that ends at a wall.
    pub fn waits(&self, simulated: &SimulatedMode, until: &Event) -> Vec<Step> {
        let ends = self.choices.iter().skip(1).map(|(from, _)| Some(from)).chain([None]);
        let wait = |((from, choices), next): (&(Event, Vec<Rational>), Option<&Event>)| {
            let next = next.filter(|next| next.time < until.time);
            let end = next.unwrap_or(until);
            let length = end.time - from.time;
            let contact =
                end.contact.filter(|contact| next.is_none() || simulated.is_wall(contact.watched()));
            let duration = match contact.and_then(|contact| equation(simulated, contact, choices)) {
                Some(crossing) => bracket(simulated, crossing, from, end),
                None => Duration::Exactly(exact(length, length * 1e-14)),
            };
            Step::Wait { duration, choices: choices.clone() }
        };
        self.choices.iter().zip(ends).take_while(|((from, _), _)| from.time < until.time).map(wait).collect()
    }
}

/// The equation of the variables whose sides change places at a contact. For a touch, it is that the
/// derivative is zero.
fn equation(simulated: &SimulatedMode, contact: Contact, choices: &[Rational]) -> Option<Constraint> {
    let n = simulated.one - choices.len();
    let plane =
        Some(&simulated.watched[contact.watched()].crossing).filter(|plane| plane.normal.dimension() <= n)?;
    if let Contact::Crossing(_) = contact {
        return Some(plane.clone());
    }
    let flow = simulated.mode.flow.as_ref()?;
    let values: Vec<Affine> =
        choices[..flow.free_choices()].iter().map(|value| value.clone().into()).collect();
    let rate = flow.lie(&plane.normal).substitute(|i| values.get(i.checked_sub(n)?));
    (1..=n).contains(&rate.linear.dimension()).then(|| Constraint::new(rate, Relation::Eq))
}

/// The wait from one event to a crossing at another, with a bracket that holds no other crossing.
fn bracket(simulated: &SimulatedMode, crossing: Constraint, from: &Event, end: &Event) -> Duration {
    let length = end.time - from.time;
    let form = FloatForm::new(&crossing.form(), simulated.one);
    let changes_sign = |radius: &f64| {
        simulated.motion.as_ref().is_some_and(|motion| {
            let is_positive = |time: f64| form.at(&motion.advance(&from.z, time)) > 0.0;
            is_positive(length - radius) != is_positive(length + radius)
        })
    };
    let widest = (length * BRACKET).min(0.25 * end.stride);
    let radius = (0..MAX_HALVINGS).map(|k| widest * 0.5f64.powi(k)).find(changes_sign).unwrap_or(widest);
    // The edges are rounded inward, so that the bracket does not gain a crossing.
    let edge = |side: f64| Rational::near(length + 0.8 * side * radius, 0.15 * radius).unwrap_or_default();
    Duration::Until { crossing, earliest: edge(-1.0), latest: edge(1.0) }
}
