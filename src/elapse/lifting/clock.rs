//! The choice of a form that tells how long a wait has lasted.

use crate::elapse::templates::largest_gain;
use crate::elapse::{Query, tuning};
use crate::geometry::HPolyhedron;
use crate::linear::{Affine, Constraint, Linear};

/// A form that rises along the waits from an entry set.
#[derive(Clone, Debug)]
pub struct Clock {
    pub form: Linear,
    /// Its value in the middle of the entry set.
    pub start: f64,
    /// The width of the entry set along it.
    spread: f64,
    /// About how far it rises while the waits last.
    pub travel: f64,
    /// The derivative of the form.
    rate: Affine,
    /// That derivative in the middle of the entry set.
    usual_rate: f64,
}

impl Clock {
    /// The normal of a face of the domain that all states of `entry` approach, and soon reach. Of several, it
    /// is the one along which the set is thinnest, compared with its way to the face.
    pub fn of(query: &Query<'_>, entry: &mut HPolyhedron) -> Option<Self> {
        let gain = largest_gain(&query.dynamics.flow).map_or(0.0, |gain| gain.to_f64());
        let with_spread = |face: Constraint| {
            let clock = Self::along(query, entry, face.normal)?;
            let travel = face.bound.to_f64() - clock.start;
            let is_brief = travel > 0.0 && travel / clock.usual_rate * gain <= tuning::BRIEF_STAY;
            is_brief.then_some((clock.spread / travel, Self { travel, ..clock }))
        };
        let faces = query.mode.domain.iter().flat_map(Constraint::inequalities);
        faces.filter_map(with_spread).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, clock)| clock)
    }

    /// The clock of a form, if that is bounded on `entry` and rises throughout it. Its way is taken to be
    /// that of one time scale of the flow.
    pub fn along(query: &Query<'_>, entry: &mut HPolyhedron, form: Linear) -> Option<Self> {
        let dynamics = query.dynamics;
        let mut upper = |form: &Affine| entry.estimate(&form.linear) + form.constant.to_f64();
        let slowest = Some(-upper(&dynamics.rate_bound(&-&form)?)).filter(|slowest| *slowest > 0.0)?;
        let usual_rate = 0.5 * (slowest + upper(&dynamics.rate_bound(&form)?));
        let high = upper(&form.clone().into());
        let low = -upper(&(-&form).into());
        let gain = largest_gain(&dynamics.flow).map_or(1.0, |gain| gain.to_f64());
        (usual_rate.is_finite() && (high - low).is_finite()).then(|| Self {
            rate: dynamics.flow.lie(&form),
            form,
            start: 0.5 * (low + high),
            spread: high - low,
            travel: usual_rate / gain,
            usual_rate,
        })
    }

    /// The same clock for one of `count` equal parts of its way.
    pub fn divided(&self, count: u32) -> Self {
        Self { travel: self.travel / f64::from(count), ..self.clone() }
    }

    /// The same result for all forms that differ by a multiple of the clock and a positive factor. `None` for
    /// a multiple of the clock itself.
    pub(super) fn across(&self, form: &Linear) -> Option<Linear> {
        let (variable, coefficient) = self.form.terms().first()?;
        let rest = form.add_scaled(&-(form.coefficient(*variable) / coefficient), &self.form);
        Some(rest.scale(&rest.terms().first()?.1.abs().recip()))
    }

    /// The rate at a state and a choice, unless the clock almost stands still there.
    pub(super) fn rate_at(&self, point: &[f64]) -> Option<f64> {
        let rate = self.rate.linear.evaluate_f64(point) + self.rate.constant.to_f64();
        (rate > tuning::SLOWEST_CLOCK * self.usual_rate).then_some(rate)
    }
}
