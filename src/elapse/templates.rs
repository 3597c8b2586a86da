//! The normals of template polyhedra, taken from the structure of a mode and from the property.

use super::{Goal, tuning};
use crate::flowpipe::ModeData;
use crate::geometry::Directions;
use crate::linear::{Constraint, Linear, rounded_direction};
use crate::model::Update;
use crate::number::Rational;
use crate::spectral::{constant_rate_forms, eigenforms};

/// A model's constraints give at most this many directions, since a property may have thousands.
const MAX_STATED: usize = 48;

/// How many directions to use. Each choice includes the ones before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TemplateFamily {
    /// The variables, and the normals of the invariant, the guards and the property.
    Box,
    /// Forms with a constant rate, those among them that are conserved, and left eigenvectors.
    Modal,
    /// Sums and differences of coupled variables, and partial sums where the coupling is a diffusion.
    Coupled,
    /// Sums and differences of all pairs of variables.
    Octagon,
}

impl TemplateFamily {
    /// The directions for a mode. The variables come first, in their order.
    ///
    /// The directions that come from the flow are dense, and a large system may not afford them. They are
    /// left out unless `follows_flow` is set.
    pub fn directions(
        self,
        mode: &ModeData,
        dimension: usize,
        goal: Goal<'_>,
        follows_flow: bool,
    ) -> Directions {
        let mut normals = Directions::default();
        let units: Vec<_> = (0..dimension).map(Linear::unit).collect();
        normals.extend(&units);
        let bad = goal.bad().at(&mode.id.locations);
        let guards = mode.jumps.iter().flat_map(|jump| &jump.enabled);
        for row in mode.domain.iter().chain(guards).chain(bad.constraints()) {
            if row.normal.dimension() <= dimension && normals.forms().len() < dimension + MAX_STATED {
                normals.add(&row.normal);
            }
        }
        if let Some(flow) = mode.flow.as_deref().filter(|_| follows_flow) {
            if self >= Self::Modal {
                normals.extend(&modal(flow, self));
            }
            if self == Self::Modal && !goal.is_bound() {
                normals.extend(&lagging(mode, flow));
            }
            if self >= Self::Coupled {
                normals.extend(&coupled(flow));
            }
        }
        if self >= Self::Octagon {
            normals.extend(&pairs(&units).flat_map(|(a, b)| [a + b, a - b]).collect::<Vec<_>>());
        }
        normals
    }
}

/// The largest magnitude of a variable's coefficient in a flow: about its fastest rate of decay or rotation.
pub(super) fn largest_gain(flow: &Update) -> Option<Rational> {
    let rates = flow.values().iter().map(|(_, rate)| &rate.linear);
    let terms = rates.chain(flow.constraints.iter().map(|row| &row.normal)).flat_map(Linear::terms);
    terms.filter(|(i, _)| *i < flow.values().len()).map(|(_, c)| c.abs()).max()
}

/// An eigenvalue of the flow that is no larger than this in magnitude is taken to be zero.
pub(super) fn negligible_rate(flow: &Update) -> f64 {
    1e-9 * largest_gain(flow).map_or(0.0, |gain| gain.to_f64())
}

fn pairs(forms: &[Linear]) -> impl Iterator<Item = (&Linear, &Linear)> {
    forms.iter().enumerate().flat_map(|(k, a)| forms[..k].iter().map(move |b| (a, b)))
}

/// The forms with a constant rate, a conserved combination of each two, and the left eigenvectors.
pub(super) fn modal(flow: &Update, family: TemplateFamily) -> Vec<Linear> {
    let mut forms = constant_rate_forms(&flow.matrix());
    let mut combined = Vec::new();
    for (a, b) in pairs(&forms) {
        let rate_a = flow.lie(a).constant;
        let rate_b = flow.lie(b).constant;
        combined.push(a.scale(&rate_b).add_scaled(&-rate_a, b));
        if family >= TemplateFamily::Coupled && forms.len() <= 3 {
            combined.extend([a + b, a - b]);
        }
    }
    forms.extend(combined);
    let negligible = negligible_rate(flow);
    for eigenform in
        eigenforms(&flow.matrix()).iter().filter(|form| form.value.0.hypot(form.value.1) > negligible)
    {
        // A spiral needs a polygon in its plane; a real eigenvector is one direction.
        let sides = if eigenform.value.1 == 0.0 {
            1
        } else if family >= TemplateFamily::Coupled {
            8
        } else {
            2
        };
        for side in 0..sides {
            let (sin, cos) = (std::f64::consts::PI * f64::from(side) / f64::from(sides)).sin_cos();
            let turned: Vec<_> =
                eigenform.real.iter().zip(&eigenform.imaginary).map(|(re, im)| cos * re + sin * im).collect();
            forms.push(rounded_direction(&turned, 12));
        }
    }
    forms
}

/// For each face `g` of the domain, the form `g − τ·g′`, which falls while the motion towards that face gathers speed. Without
/// it, a set that runs leave and enter again at once creeps along its wall, with its lowest speed never rising.
fn lagging(mode: &ModeData, flow: &Update) -> Vec<Linear> {
    let Some(gain) = largest_gain(flow) else { return Vec::new() };
    let lag = Rational::from(tuning::LAG) / gain;
    let lagging = |row: &Constraint| {
        let rate = flow.lie(&row.normal).linear.split_at(flow.values().len()).0;
        (!rate.is_zero()).then(|| row.normal.add_scaled(&-&lag, &rate))
    };
    mode.domain.iter().take(MAX_STATED).filter_map(lagging).collect()
}

/// The sum and the difference of each two variables of which one drives the other. Where two drive each other
/// with positive gains, as heat does, sums over many of them cancel the exchange, so those are directions
/// too.
fn coupled(flow: &Update) -> Vec<Linear> {
    let n = flow.values().len();
    let gain = |i: usize, j: usize| flow.values()[i].1.linear.coefficient(j);
    let mut forms = Vec::new();
    let mut diffusing = Vec::new();
    for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let a = Linear::unit(i);
        let b = Linear::unit(j);
        if gain(i, j).is_positive() && gain(j, i).is_positive() {
            diffusing.extend([i, j]);
        }
        if !gain(i, j).is_zero() || !gain(j, i).is_zero() {
            forms.extend([&a + &b, &a - &b]);
        }
    }
    diffusing.sort_unstable();
    diffusing.dedup();
    let sum = |part: &[usize]| part.iter().map(|&i| (i, Rational::ONE)).collect::<Linear>();
    forms.extend((0..diffusing.len()).flat_map(|k| [sum(&diffusing[..k]), sum(&diffusing[k..])]));
    forms
}
