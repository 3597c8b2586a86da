//! The next event within one step of a stay: a crossing of a watched hyperplane, a touch of one, or a turning
//! point near one. The function of a watched quadric makes an event where it is least.

use super::forms::FloatForm;
use super::mode::SimulatedMode;
use super::motion::Motion;
use crate::number::matrix::Vector;

/// A form is taken for zero below this share of its change within a step.
const ON_THE_PLANE: f64 = 1e-10;
/// A form is taken to stand still if its rate would change it by less than this share of that change.
const STANDSTILL: f64 = 1e-6;
/// Locating a zero costs about as much as this many steps.
const STEPS_PER_ZERO: usize = 4;

/// How a run meets the hyperplane of the watched form with this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contact {
    Crossing(usize),
    /// The form and its derivative are both zero.
    Touch(usize),
}

impl Contact {
    pub fn watched(self) -> usize {
        let (Self::Crossing(index) | Self::Touch(index)) = self;
        index
    }
}

/// A state of a stay, at the end of a step or where something happens.
#[derive(Clone, Debug)]
pub struct Event {
    /// The time since the stay began.
    pub time: f64,
    /// The variables, the flow's choices, and one.
    pub z: Vector,
    /// What makes the event, if it is a contact.
    pub contact: Option<Contact>,
    /// The full length of the step that led here, within which the velocity turns only a little.
    pub stride: f64,
}

impl Event {
    /// A state at which nothing happens.
    pub fn plain(time: f64, z: Vector) -> Self {
        Self { time, z, contact: None, stride: 0.0 }
    }
}

/// One step from an event, which is cut short at each earlier event that is found.
pub struct TimeStep<'a> {
    simulated: &'a SimulatedMode,
    motion: &'a Motion,
    from: &'a Event,
    first_rate: &'a [f64],
    span: f64,
    z: Vector,
    /// The derivative of the state at the end.
    pub rate: Vector,
    /// The work so far, in steps.
    pub cost: usize,
}

impl<'a> TimeStep<'a> {
    /// `rate` is the derivative of the state at `from`.
    pub fn new(
        simulated: &'a SimulatedMode,
        motion: &'a Motion,
        from: &'a Event,
        rate: &'a [f64],
        span: f64,
    ) -> Self {
        let z = motion.advance(&from.z, span);
        let last_rate = motion.rate_after(&from.z, span, &z);
        Self { simulated, motion, from, first_rate: rate, span, z, rate: last_rate, cost: 1 }
    }

    /// The end of the step, whatever happens on the way.
    pub fn end(&self) -> Event {
        Event::plain(self.from.time + self.span, self.z.clone())
    }

    fn cut(&mut self, span: f64, z: Vector) {
        self.span = span;
        self.rate = self.motion.rate_after(&self.from.z, span, &z);
        self.z = z;
    }

    fn first_value(&self, index: usize, form: &FloatForm) -> f64 {
        let is_on_it = self.from.contact.is_some_and(|contact| contact.watched() == index);
        if is_on_it { 0.0 } else { form.snapped(&self.from.z) }
    }

    /// The first crossing, or a turning point of a form on its way to zero, or else the end. Turning points
    /// far from zero count only with `every_peak`.
    pub fn first_event(&mut self, stride: f64, every_peak: bool) -> Event {
        let mut crossing = None;
        let mut is_near = false;
        for quadric in &self.simulated.quadrics {
            let change = |z: &[f64]| quadric.change(z, &self.motion.rate(z));
            if quadric.change(&self.from.z, self.first_rate) < 0.0
                && quadric.change(&self.z, &self.rate) > 0.0
            {
                let (turn, z) = self.motion.zero_of_any(&self.from.z, self.span, change);
                if turn > 1e-5 * self.span {
                    self.cut(turn, z);
                }
                self.cost += STEPS_PER_ZERO;
            }
        }
        for (index, watched) in self.simulated.watched.iter().enumerate() {
            let form = &watched.form;
            let first = self.first_value(index, form);
            let is_touching = self.from.contact == Some(Contact::Touch(index));
            let leaving = if is_touching { 0.0 } else { form.snapped(self.first_rate) };
            if leaving * form.at(&self.rate) < 0.0
                && first * leaving <= 0.0
                && (every_peak || first.abs() < 2.0 * self.span * leaving.abs())
            {
                let turn = self.motion.turning_point(&self.from.z, self.first_rate, self.span, form);
                if turn > 1e-5 * self.span {
                    self.cut(turn, self.motion.advance(&self.from.z, turn));
                    crossing = None;
                    is_near = true;
                }
                self.cost += STEPS_PER_ZERO;
            }
            let last = form.snapped(&self.z);
            if last.abs() <= ON_THE_PLANE * first.abs() {
                is_near |= first != 0.0;
            } else if first * last < 0.0 {
                let (span, z) = self.motion.zero(&self.from.z, self.span, |z| form.at(z));
                self.cut(span, z);
                crossing = Some(index);
                is_near = true;
                self.cost += STEPS_PER_ZERO;
            }
        }
        let contact = if is_near { self.settle(crossing) } else { None };
        Event { contact, stride, ..self.end() }
    }

    /// Moves the end onto each hyperplane that it has reached to within rounding, and names one of those
    /// contacts. A crossing is preferred, since its time is better determined.
    fn settle(&mut self, crossing: Option<usize>) -> Option<Contact> {
        let mut contact = crossing.map(Contact::Crossing);
        for (index, watched) in self.simulated.watched.iter().enumerate() {
            let form = &watched.form;
            let first = self.first_value(index, form).abs();
            let change = first.max(self.span * form.at(self.first_rate).abs());
            let has_arrived = first != 0.0 && form.snapped(&self.z).abs() <= ON_THE_PLANE * change;
            if crossing == Some(index) || !has_arrived {
                continue;
            }
            form.settle(&mut self.z);
            if form.at(&self.rate).abs() * self.span <= STANDSTILL * change {
                contact = contact.or(Some(Contact::Touch(index)));
            } else if !matches!(contact, Some(Contact::Crossing(_))) {
                contact = Some(Contact::Crossing(index));
            }
        }
        crossing.into_iter().for_each(|index| self.simulated.watched[index].form.settle(&mut self.z));
        contact
    }
}
