//! The `ellipsoid` rule: the set `q ≤ level` is invariant, where `q = Σ axis²` is a quadratic Lyapunov
//! function.
//!
//! Both obligations use the S-procedure, with multipliers from the certificate, and are decided in exact
//! rationals.
//!
//! - If `−q′ − decay·(q − level) − Σ gainₖ·(uₖ − lowₖ)(highₖ − uₖ)` is never negative, and no gain is
//!   negative, then `(q − level)′ ≤ −decay·(q − level)` for every choice `u` in its range. So `q − level`
//!   stays at or below zero.
//! - If `b − a·x − τ·(level − q)` is never negative, with `τ ≥ 0`, then the ellipsoid lies in the half-space
//!   `a·x ≤ b`.

use crate::flowpipe::Dynamics;
use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear, Quadratic, Relation};
use crate::number::Rational;
use crate::proof::{Ellipsoid, Fault};

/// Checks that a wait from `start` satisfies the ellipsoid's faces for ever.
pub fn check(
    dynamics: &Dynamics,
    start: &mut HPolyhedron,
    ellipsoid: &Ellipsoid,
    budget: &Budget,
) -> Result<(), Fault> {
    let Ellipsoid { axes, level, decay, gains, faces } = ellipsoid;
    let mut is_within = |form: &Affine, radius: &Rational| {
        start.surely_implies(&Constraint::at_most(form.linear.clone(), radius - &form.constant))
    };
    let one = Affine::from(Rational::ONE);
    // `room` becomes `level − Σ radius²`, `excess` becomes `q − level`, and `slack` starts as `−q′`.
    let mut room = level.clone();
    let mut excess = Quadratic::default();
    let mut slack = Quadratic::default();
    excess.add_product(&-level, &one, &one);
    for (axis, radius) in axes {
        budget.poll()?;
        if !is_within(axis, radius) || !is_within(&-axis, radius) {
            return Err(Fault::EntryOutsideQuadratic);
        }
        room -= radius * radius;
        excess.add_product(&Rational::ONE, axis, axis);
        slack.add_product(&Rational::from(-2), axis, &dynamics.flow.lie(&axis.linear));
    }
    if room.is_negative() {
        return Err(Fault::EntryOutsideQuadratic);
    }
    slack.add_scaled(&-decay, &excess);
    for (choice, gain) in gains.iter().enumerate().filter(|(_, gain)| !gain.is_zero()) {
        let range =
            (choice < dynamics.flow.choices.len() && gain.is_positive()).then(|| dynamics.range(choice));
        let (low, high) = range.flatten().ok_or(Fault::FlowLeavesQuadratic)?;
        let value = Affine::from(Linear::unit(dynamics.dimension + choice));
        slack.add_product(gain, &(&value - &low.into()), &(&value - &high.into()));
    }
    if !slack.never_negative(budget)? {
        return Err(Fault::FlowLeavesQuadratic);
    }
    for (face, multiplier) in faces {
        budget.poll()?;
        let mut slack = Quadratic::default();
        slack.add_scaled(multiplier, &excess);
        slack.add_product(&-Rational::ONE, &face.form(), &one);
        if face.relation != Relation::Le || multiplier.is_negative() || !slack.never_negative(budget)? {
            return Err(Fault::FaceCutsEllipsoid(face.clone()));
        }
    }
    Ok(())
}
