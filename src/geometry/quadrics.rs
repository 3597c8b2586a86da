//! Whether a convex set meets some quadrics, by branch and bound on linear relaxations.
//!
//! A square lies above each of its tangents, and below its chord over the range that its form has in the set. So each
//! quadric lies in a half-space there. If those leave a state, the range with the worst relaxation is halved. The checker
//! trusts the answer that there is no state.

use super::ConvexSet;
use crate::limits::{Budget, Interrupted, work};
use crate::linear::{Affine, Constraint, Quadric, Relation};
use crate::number::{Interval, Rational, round_up};

/// The search gives up at this depth, or after this many sets.
const MAX_DEPTH: usize = 28;
const MAX_SETS: usize = 2_000;

/// A convex part of `states` that may lie in all of the quadrics, or `None` if provably no state does.
pub fn meets_quadrics<'a>(
    states: ConvexSet<'a>,
    quadrics: &[&Quadric],
    budget: &Budget,
) -> Result<Option<ConvexSet<'a>>, Interrupted> {
    let sides: Vec<_> = quadrics.iter().flat_map(|quadric| quadric.inequalities()).collect();
    if sides.iter().any(|side| lowest(side, &states) > 0.0) {
        return Ok(None);
    }
    let mut open = vec![(states, 0)];
    let mut visited = 0;
    while let Some((mut states, depth)) = open.pop() {
        budget.poll()?;
        visited += 1;
        let mut worst = (0.0, None);
        for side in &sides {
            let (form, cuts) = relaxation(side, &mut states);
            states = states.with(&form.map(|form| Constraint::new(form, side.relation)));
            worst = cuts
                .into_iter()
                .fold(worst, |worst, (gap, cut)| if gap > worst.0 { (gap, Some(cut)) } else { worst });
        }
        match worst.1 {
            _ if states.is_empty() => {}
            Some(cut) if depth < MAX_DEPTH && visited < MAX_SETS => {
                open.extend([cut.reversed(), cut].map(|half| (states.with([&half]), depth + 1)))
            }
            _ => return Ok(Some(states)),
        }
    }
    Ok(None)
}

/// A lower bound on the function over the box around a set.
fn lowest(quadric: &Quadric, states: &ConvexSet<'_>) -> f64 {
    let range = |form: &Affine| form.linear.over(states.hull()) + form.constant.enclosure();
    let square = |(weight, form): &(Rational, Affine)| {
        let range = range(form);
        let size = Interval::new(range.lo.max(-range.hi).max(0.0), range.magnitude());
        weight.enclosure() * size * size
    };
    quadric.squares.iter().map(square).fold(range(&quadric.rest), |sum, term| sum + term).lo
}

/// A form that is nowhere above the quadric's function in the set, if there is one. Each square also gives a cut that
/// halves its range, with about the most by which it is above its part of the form.
pub fn relaxation(quadric: &Quadric, states: &mut ConvexSet<'_>) -> (Option<Affine>, Vec<(f64, Constraint)>) {
    let mut sum = Some(quadric.rest.clone());
    let mut cuts = Vec::new();
    for (weight, form) in &quadric.squares {
        work::charge(3_000);
        let range = states.extent(&form.linear) + form.constant.enclosure();
        let spacing = range.width() / 65_536.0;
        let ends = [-round_up(-range.lo, spacing), round_up(range.hi, spacing)].map(Rational::from_f64);
        let (first, second) = match ends {
            [Some(low), Some(high)] if low <= high => {
                let middle = (&low + &high) * Rational::new(1, 2);
                let cut = Constraint::new(form - &middle.clone().into(), Relation::Le);
                cuts.push((weight.to_f64().abs() * range.width() * range.width(), cut));
                if weight.is_positive() { (middle.clone(), middle) } else { (low, high) }
            }
            _ if weight.is_positive() => {
                let nearest = Rational::from_f64(0f64.max(range.lo).min(range.hi)).unwrap_or_default();
                (nearest.clone(), nearest)
            }
            _ => {
                sum = None;
                continue;
            }
        };
        // The line through the square's values at the two points is `(first + second)·form − first·second`.
        let line = &form.scale(&(&first + &second)) - &(first * second).into();
        sum = sum.map(|sum| sum.add_scaled(weight, &line));
    }
    (sum, cuts)
}
