//! An invariant ellipsoid for a flow that spirals inward or circles, where no polyhedron is invariant.
//!
//! The ellipsoid is a level set of the Lyapunov function `q = Σ yₖ²`, where the `yₖ` are the real and
//! imaginary parts of the modal coordinates that do not grow. The checker confirms it by the S-procedure.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::elapse::Query;
use crate::elapse::templates::negligible_rate;
use crate::flowpipe::Dynamics;
use crate::geometry::{Directions, HPolyhedron};
use crate::linear::{Affine, Constraint, Linear, rounded_form};
use crate::number::{Rational, round_up};
use crate::proof::{Ellipsoid, check_ellipsoid};
use crate::spectral::eigenforms;

/// The relative room that is left for the rounding of the axes.
const ROOM: f64 = 1.0 / 1024.0;

/// An ellipsoid around `start` that the checker accepts, with its faces in the query's directions.
pub fn ellipsoid(query: &Query<'_>, start: &mut HPolyhedron) -> Option<Ellipsoid> {
    let dynamics = query.dynamics;
    let range = |choice| dynamics.range(choice).map(|(low, high)| (low.to_f64(), high.to_f64()));
    let ranges: Vec<_> = (0..dynamics.flow.choices.len()).map(range).collect::<Option<_>>()?;
    let (axes, slowest) = modal_axes(dynamics, &ranges);
    let mut radius = |axis: &Affine| {
        let mut side = |form: Affine| start.upper(&form.linear) + form.constant.to_f64();
        let radius = side(axis.clone()).max(side(-axis)).max(0.0);
        Some((axis.clone(), Rational::from_f64(round_up(radius * (1.0 + 1e-9), radius * ROOM))?))
    };
    let axes: Vec<_> =
        axes.iter().map(&mut radius).collect::<Option<_>>().filter(|axes: &Vec<_>| !axes.is_empty())?;
    let entry: Rational = axes.iter().map(|(_, radius)| radius * radius).sum();

    // Let `s` be the slowest decay, `bₖ` the effect of input `uₖ` on the axes, and `ρₖ` the radius of its
    // range. Then `q′ ≤ −2s·q + 2√q·Σ|bₖ|·ρₖ`, so `q` cannot rise above `(Σ|bₖ|·ρₖ / s)²`.
    let effect = |choice: usize| {
        let gain = |(axis, _): &(Affine, _)| {
            dynamics.flow.lie(&axis.linear).linear.coefficient(dynamics.dimension + choice)
        };
        axes.iter().map(|axis| gain(axis).to_f64().powi(2)).sum::<f64>().sqrt()
    };
    let inputs: Vec<_> =
        ranges.iter().enumerate().map(|(k, (low, high))| (effect(k), 0.5 * (high - low))).collect();
    let drive: f64 = inputs.iter().map(|(effect, radius)| effect * radius).sum();
    let short = |value: f64| Rational::from_f64(round_up(value, value * ROOM));
    let settled = if drive > 0.0 { drive / slowest * (1.0 + 8.0 * ROOM) } else { 0.0 };
    let level = entry.max(short(settled * settled)?);
    let widest = inputs.iter().map(|(_, radius)| *radius).fold(0.0, f64::max);
    let gain = |&(effect, radius): &(f64, f64)| {
        short(if drive > 0.0 {
            effect * settled / radius.max(1e-12 * widest) / (1.0 + 4.0 * ROOM)
        } else {
            0.0
        })
    };
    let gains = inputs.iter().map(gain).collect::<Option<_>>()?;
    let faces = faces(&axes, &level, query.directions, start.unit(), dynamics.dimension)?;
    let ellipsoid = Ellipsoid { axes, level, decay: short(slowest)?, gains, faces };
    check_ellipsoid(dynamics, start, &ellipsoid, query.budget()).is_ok().then_some(ellipsoid)
}

/// The modal coordinates that do not grow, each zero at its equilibrium, and their slowest decay.
fn modal_axes(dynamics: &Dynamics, ranges: &[(f64, f64)]) -> (Vec<Affine>, f64) {
    let mut origin = vec![0.0; dynamics.dimension];
    origin.extend(ranges.iter().map(|(low, high)| 0.5 * (low + high)));
    let drift = |form: &Linear| {
        let rate = dynamics.flow.lie(form);
        rate.linear.evaluate_f64(&origin) + rate.constant.to_f64()
    };
    let mut axes = Vec::new();
    let negligible = negligible_rate(&dynamics.flow);
    let mut slowest = f64::INFINITY;
    for form in eigenforms(&dynamics.flow.matrix()) {
        let (re, im) = form.value;
        let size = form.value.0.hypot(form.value.1);
        if size <= negligible || re > size * 1e-12 {
            continue;
        }
        slowest = slowest.min(if -re < size * 1e-12 { 0.0 } else { -re });
        let real = rounded_form(&form.real, 30);
        let imaginary = rounded_form(&form.imaginary, 30);
        let a = drift(&real);
        let b = drift(&imaginary);
        let shifts = [(a * re + b * im) / (size * size), (b * re - a * im) / (size * size)];
        let axis = |(linear, shift): (Linear, f64)| Affine {
            linear,
            constant: rounded_form(&[shift], 30).coefficient(0),
        };
        axes.extend(
            [real, imaginary].into_iter().zip(shifts).map(axis).filter(|axis| !axis.linear.is_zero()),
        );
    }
    (axes, slowest)
}

/// Half-spaces around the ellipsoid, in those of the directions that its axes span. Each has its multiplier
/// for the S-procedure.
fn faces(
    axes: &[(Affine, Rational)],
    level: &Rational,
    normals: &Directions,
    unit: f64,
    n: usize,
) -> Option<Vec<(Constraint, Rational)>> {
    let forms = Mat::from_fn(axes.len(), n, |k, i| axes[k].0.linear.coefficient(i).to_f64());
    let solve = (&forms * forms.transpose()).partial_piv_lu().inverse() * &forms;
    let radius = level.to_f64().sqrt().max(1e-9 * unit);
    let mut faces = Vec::new();
    for form in normals.both_ways() {
        let weights = &solve * Mat::from_fn(n, 1, |i, _| form.coefficient(i).to_f64());
        let rest = forms.transpose() * &weights;
        if (0..n).all(|i| (rest[(i, 0)] - form.coefficient(i).to_f64()).abs() < 1e-9) {
            let center: f64 =
                axes.iter().enumerate().map(|(k, (axis, _))| -weights[(k, 0)] * axis.constant.to_f64()).sum();
            let reach = weights.norm_l2() * radius;
            let multiplier = weights.norm_l2() / (2.0 * radius);
            let bound = Rational::from_f64(round_up(center + reach * (1.0 + ROOM), reach * ROOM))?;
            faces.push((
                Constraint::at_most(form, bound),
                Rational::from_f64(round_up(multiplier, multiplier * ROOM))?,
            ));
        }
    }
    Some(faces)
}
