//! The length of a time step: the longest power of two whose errors are within the tolerance.
//!
//! The errors here are estimates, as shares of the set's size. They only choose the length, and the enclosure
//! is sound for any length.

use super::context::{Contact, FlowpipeContext};
use crate::elapse::{Goal, Stop, tuning};
use crate::flowpipe::{EnclosureError, Face, Flowpipe, MAX_LEVEL};
use crate::geometry::{CutSegment, Segment};

/// A step is at most this many halvings shorter than the flow's shortest time scale.
const MAX_HALVINGS: i32 = 24;
/// An error below this comes from rounding outward at zero.
const UNDERFLOW: f64 = 1e-40;

/// A step that is precise enough, and misses the bad set.
pub struct TimeStep {
    pub segment: Segment,
    /// Its length is `2^level`.
    pub level: i32,
    pub may_jump: bool,
    /// Whether a step of twice the length may be precise enough too.
    pub has_room: bool,
}

/// Advances `flowpipe` by the longest step, up to `2^level`, that is precise enough. On failure it stays as
/// it is.
pub fn take(
    context: &FlowpipeContext<'_>,
    flowpipe: &mut Flowpipe<'_>,
    mut level: i32,
) -> Result<TimeStep, Stop> {
    let budget = context.query.budget();
    let lowest = (flowpipe.exponential.base().min(0) - MAX_HALVINGS).max(-MAX_LEVEL);
    let quiet_error = tuning::QUIET_STEP_ERROR.max(context.tolerance);
    loop {
        budget.poll()?;
        let mut next = flowpipe.clone();
        let segment = match next.step(level, budget) {
            Err(EnclosureError::OutOfRange) if level > flowpipe.exponential.base() => {
                level -= 1;
                continue;
            }
            result => result.map_err(|error| context.stop(error))?,
        };
        let error = interpolation_error(context, &next, &segment);
        // A step that is too coarse for any purpose will be halved, so it need not be tested.
        let contact = if error > quiet_error && level > lowest {
            Contact::Guard
        } else {
            context.contact_of_segment(&segment)?
        };
        let excess = match &contact {
            Contact::Nothing | Contact::Guard if grazes(context, flowpipe, &next, &segment) => {
                error / tuning::NEGLIGIBLE_ERROR.min(context.tolerance)
            }
            Contact::Nothing if !context.query.goal.is_bound() => error / quiet_error,
            // If the states at the step's end miss the bad set, a shorter step may miss it too. The step has
            // the inputs' effect of its end throughout, so the growth of that effect counts as an error.
            Contact::BadSet(_) if !matches!(context.contact_of_segment(&next.now())?, Contact::BadSet(_)) => {
                error.max(input_growth(flowpipe, &next)) / tuning::NEGLIGIBLE_ERROR.min(context.tolerance)
            }
            _ => error / context.tolerance,
        };
        let excess = excess.max(input_error(flowpipe, &next) / context.tolerance);
        if excess > 1.0 && level > lowest {
            level -= 1;
        } else if let Contact::BadSet(stop) = contact {
            return Err(stop);
        } else {
            *flowpipe = next;
            // The errors grow with the square of the length, and the set's size grows a little too.
            return Ok(TimeStep {
                segment,
                level,
                may_jump: contact == Contact::Guard,
                has_room: excess < 0.3,
            });
        }
    }
}

/// Whether, in a refined search, a step touches a face of the domain that neither of its ends does. The waits
/// may end there, which only a step that ends beyond the face can show.
fn grazes(
    context: &FlowpipeContext<'_>,
    before: &Flowpipe<'_>,
    after: &Flowpipe<'_>,
    segment: &Segment,
) -> bool {
    let touches = |segment: &Segment, face: &Face| {
        !CutSegment::new(segment).misses(std::slice::from_ref(&face.reached))
    };
    let is_grazed =
        |face: &Face| touches(segment, face) && !touches(&before.now(), face) && !touches(&after.now(), face);
    context.query.precision > 0 && context.query.mode.faces().iter().any(is_grazed)
}

/// The largest share of a variable's size by which the last step strays from its chord.
fn interpolation_error(context: &FlowpipeContext<'_>, flowpipe: &Flowpipe<'_>, segment: &Segment) -> f64 {
    let errors = &flowpipe.interpolation_error;
    let size =
        |i: usize| segment.hull[i].width().max(context.entry_widths[i]) + flowpipe.hull[i].width() / 8.0;
    let curved = || (0..segment.hull.len()).filter(|&i| errors[i] > UNDERFLOW && size(i).is_finite());
    let share = match context.query.goal {
        Goal::Avoid(_) => 0.25f64.powi(1 + context.query.precision as i32),
        Goal::Bound => tuning::LEAST_WIDTH,
    };
    let least = curved().map(size).fold(0.0, f64::max) * share;
    curved().map(|i| errors[i] / size(i).max(least)).fold(0.0, f64::max)
}

/// The largest share of a variable's range by which the inputs' effect grew in the last step.
fn input_growth(before: &Flowpipe<'_>, after: &Flowpipe<'_>) -> f64 {
    let Some(((old, _), (new, _))) = before.input_effect().zip(after.input_effect()) else { return 0.0 };
    let growth = |i: usize| (new[i] - old[i]) / after.hull[i].width().max(UNDERFLOW);
    (0..after.hull.len()).map(growth).fold(0.0, f64::max)
}

/// The error that the last step adds to the inputs' effect. That error stays for good, so it is measured
/// against the effect of this step, plus a part of the earlier effect in proportion to the step's share of
/// the time.
fn input_error(before: &Flowpipe<'_>, after: &Flowpipe<'_>) -> f64 {
    let Some(((old, _), (new, errors))) = before.input_effect().zip(after.input_effect()) else { return 0.0 };
    let share = 1.0 - before.time.to_f64() / after.time.to_f64();
    let effect = |i: usize| new[i] - old[i] + new[i] * share / 4.0;
    let least = (0..new.len()).map(effect).fold(UNDERFLOW, f64::max) * tuning::LEAST_WIDTH;
    (0..new.len()).map(|i| errors[i] / effect(i).max(least)).fold(0.0, f64::max)
}
