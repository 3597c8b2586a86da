//! Chooses a Poincaré section, if a simulated run keeps oscillating within one mode.
//!
//! No set near a limit cycle recurs after a fixed time, since its phases never shrink. On a section they are one.

use super::setting::Setting;
use crate::linear::{Constraint, Linear, at_most};
use crate::model::{Formula, Start, Term};
use crate::number::{Interval, Rational, round_up};
use crate::search::falsify::start_sets;
use crate::simulate::{Simulator, extended};

/// The run is followed for three stretches of this many steps. The first is ignored.
const STEPS: usize = 150;
/// It keeps oscillating if a variable's range in the last stretch is within this share of that in the one before, and
/// at least this share of that in the first.
const STEADY: f64 = 0.03;
const WIDE: f64 = 0.05;

/// A half-space that the runs from a start leave once in each turn.
pub fn section(setting: &Setting<'_>, start: &Start) -> Option<Constraint> {
    let problem = setting.problem;
    let stage = setting.stage(&start.mode).ok()?;
    let flow = stage.mode.flow.as_ref()?;
    let n = problem.dimension();
    let is_clock = |i: usize| i < n && stage.is_clock(i);
    let is_forced = flow.terms.iter().flat_map(Term::forms).flat_map(Linear::support).any(is_clock);
    let is_limited = stage.walls.iter().any(|wall| wall.rate.is_some_and(|rate| rate > 0.0));
    (stage.mode.jumps.is_empty() && !is_forced && !is_limited).then_some(())?;

    let start_set = start_sets(problem, std::slice::from_ref(start)).ok()?.into_iter().next()?;
    let simulated = Simulator::new(problem.system(), &Formula::FALSE).mode(&start.mode).ok()?;
    let motion = simulated.motion.as_deref()?;
    let choices = simulated.choices.samples.first()?.iter().map(Rational::to_f64);
    let mut z = motion.advance(&extended(&start_set.state(&vec![0.6; start_set.size()]), choices), 0.0);
    let mut doublings = 0;
    let [first, earlier, last] = [(); 3].map(|()| {
        let mut ranges: Vec<_> = z[..n].iter().map(|x| Interval::point(*x)).collect();
        for _ in 0..STEPS {
            z = motion.advance(&z, motion.stride(&z, &motion.rate(&z), &mut doublings));
            ranges.iter_mut().zip(&z).for_each(|(range, x)| *range = range.hull(Interval::point(*x)));
        }
        ranges
    });
    let oscillates = |&i: &usize| {
        let both = last[i].hull(earlier[i]).width();
        let is_wide = last[i].width() > (WIDE * first[i].width()).max(1e-6 * last[i].magnitude());
        setting.is_relevant[i]
            && is_wide
            && both.is_finite()
            && last[i].width().min(earlier[i].width()) >= (1.0 - STEADY) * both
    };
    let variable = (0..n).find(oscillates)?;
    at_most(&Linear::unit(variable), round_up(last[variable].center(), last[variable].width() / 64.0))
}
