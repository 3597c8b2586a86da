//! The coordinates in which a flow is diagonal.

use std::sync::Arc;

use crate::elapse::Stop;
use crate::flowpipe::{Dynamics, ModeData};
use crate::limits::Cache;
use crate::linear::{Affine, Linear, rounded_form};
use crate::number::Rational;
use crate::spectral::{FlowMatrix, MAX_EXACT, Shape, eigenforms, remove_nearest};

/// An irrational eigenvector is rounded to this many bits: an error that is far below the margins of
/// the cones, and far above the noise of a float program.
const BITS: i32 = 24;
/// The most inputs and ranges of rates. Each is one more coordinate of every linear program.
const MAX_INPUTS: usize = 32;

/// A left eigenvector. Its velocity `v` obeys `v′ = λv`, so it never changes sign. That holds for a
/// clock too, whose velocity is constant.
#[derive(Clone, Debug)]
pub struct Eigenaxis {
    pub position: Linear,
    pub velocity: Affine,
    pub eigenvalue: Rational,
    /// Whether the equations hold exactly. They do not if the eigenvector is rounded, or if an input drives
    /// the axis. The velocity is then that for the middle of each input's range.
    pub is_exact: bool,
}

impl Eigenaxis {
    fn new(dynamics: &Dynamics, form: &Linear, eigenvalue: Rational, is_exact: bool) -> Self {
        let largest = form.terms().iter().map(|(_, c)| c.abs()).max().filter(|_| is_exact);
        let position = form.scale(&largest.unwrap_or(Rational::ONE).recip());
        let velocity = Affine { linear: position.scale(&eigenvalue), constant: drift(dynamics, &position) };
        let is_exact = is_exact && dynamics.flow.lie(&position).linear.dimension() <= dynamics.dimension;
        Self { position, velocity, eigenvalue, is_exact }
    }

    pub fn scale(&self, factor: &Rational) -> Self {
        Self { position: self.position.scale(factor), velocity: self.velocity.scale(factor), ..self.clone() }
    }
}

/// The part of a form's derivative that does not depend on the state, with each choice in the middle of its
/// range.
fn drift(dynamics: &Dynamics, form: &Linear) -> Rational {
    let rate = dynamics.flow.lie(form);
    let of_choice = |(i, gain): &(usize, Rational)| {
        let (low, high) = dynamics.range(i.checked_sub(dynamics.dimension)?)?;
        Some(gain * (low + high) / Rational::from(2))
    };
    rate.linear.terms().iter().filter_map(of_choice).sum::<Rational>() + rate.constant
}

/// Why conic abstraction does not apply to a flow whose matrix has this shape, if that is known. The
/// words complete "in mode M, …".
pub fn conic_obstacle(dynamics: &Dynamics, shape: Option<Shape>) -> Option<String> {
    let flow = &dynamics.flow;
    let not = "the matrix is not diagonalizable over the reals";
    Some(match shape {
        Some(Shape::Complex) => format!("{not}: it has complex eigenvalues"),
        Some(Shape::Defective) => format!("{not}: a repeated eigenvalue has too few eigenvectors"),
        _ if flow.values().len() > MAX_EXACT => format!("the flow has more than {MAX_EXACT} variables"),
        _ if flow.choices.len() > MAX_INPUTS => format!("the flow has more than {MAX_INPUTS} inputs"),
        _ if (0..flow.choices.len()).any(|choice| dynamics.range(choice).is_none()) => {
            "an input or a rate has no constant bounds".to_owned()
        }
        _ if FlowMatrix(flow.matrix()).bits().is_none() => {
            "the matrix has too many digits to be diagonalized exactly".to_owned()
        }
        _ => return None,
    })
}

/// The axes of a flow, or why it has none.
type Basis = Result<Arc<[Eigenaxis]>, String>;

/// The axes of each flow so far, by its address, which the system keeps alive.
#[derive(Debug, Default)]
pub struct Bases(Cache<usize, Basis>);

impl Bases {
    /// The axes of a mode; none if no time passes in it.
    pub fn of(&self, mode: &ModeData) -> Result<Arc<[Eigenaxis]>, Stop> {
        let Some(dynamics) = &mode.dynamics else { return Ok(Arc::default()) };
        self.0
            .get_or_build(&Arc::as_ptr(&dynamics.flow).addr(), || diagonalize(dynamics).map(Arc::from))
            .map_err(|cause| Stop::Inapplicable { mode: mode.id.clone(), cause })
    }
}

fn diagonalize(dynamics: &Dynamics) -> Result<Vec<Eigenaxis>, String> {
    let matrix = FlowMatrix(dynamics.flow.matrix());
    let decided = matrix.decide();
    if let Some(cause) = conic_obstacle(dynamics, decided.as_ref().map(|decided| decided.shape)) {
        return Err(cause);
    }
    // Rounding may turn two close real eigenvalues into a conjugate pair, which spans the same plane.
    let mut floats = Vec::new();
    for form in eigenforms(&matrix.0) {
        floats.extend((form.value.1 > 0.0).then_some((form.value.0, form.imaginary)));
        floats.push((form.value.0, form.real));
    }
    let mut axes = Vec::new();
    for value in decided.iter().flat_map(|decided| &decided.rational) {
        let mut forms = matrix.eigenvectors(value);
        remove_nearest(&mut floats, forms.len(), |(float, _)| (float - value.to_f64()).abs());
        if value.is_zero() {
            keep_one_clock(dynamics, &mut forms);
        }
        axes.extend(forms.iter().map(|form| Eigenaxis::new(dynamics, form, value.clone(), true)));
    }
    for (value, vector) in floats {
        let eigenvalue = Rational::near(value, value.abs() * 2f64.powi(-BITS)).unwrap_or_default();
        let form = rounded_form(&vector, BITS);
        axes.extend(
            (!form.is_zero() && !eigenvalue.is_zero())
                .then(|| Eigenaxis::new(dynamics, &form, eigenvalue, false)),
        );
    }
    Ok(axes)
}

/// Changes a basis of the forms with constant rates so that all but one are conserved.
fn keep_one_clock(dynamics: &Dynamics, forms: &mut [Linear]) {
    let rate = |form: &Linear| drift(dynamics, form);
    let Some(first) = forms.iter().position(|form| !rate(form).is_zero()) else { return };
    let clock = forms[first].clone();
    for form in &mut forms[first + 1..] {
        *form = form.add_scaled(&-(rate(form) / rate(&clock)), &clock);
    }
}
