//! Steps of a run as matrices in floats, over `z = (variables, 1)`.

use super::forms::FloatForm;
use super::simulator::Simulator;
use crate::limits::{TooLarge, work};
use crate::model::ModeId;
use crate::number::Rational;
use crate::number::matrix::{Matrix, Vector, add_scaled, total_magnitude};
use crate::proof::{Duration, Step};

/// An entry below this is flushed to zero, which keeps slow subnormal numbers out of long products.
const FLUSHED: f64 = 1e-140;

/// The map from `z` to `matrix·z + gains·q`. Each entry of `q` is from −1 to 1, and moves one choice within
/// its range.
#[derive(Clone, Debug)]
pub struct StepMap {
    pub matrix: Matrix,
    /// `None` if no choice is open.
    pub gains: Option<Matrix>,
}

fn product(left: &Matrix, right: &Matrix) -> Matrix {
    work::charge(left.height() * left.width() * right.width() / 2 + 100);
    left.times(right).map(|entry| if entry.abs() < FLUSHED { 0.0 } else { entry })
}

impl StepMap {
    pub fn identity(variables: usize) -> Self {
        Self { matrix: Matrix::identity(variables + 1), gains: None }
    }

    /// This map and then `next`, whose inputs follow this one's.
    pub fn then(&self, next: &Self) -> Self {
        let earlier = self.gains.as_ref().map(|gains| product(&next.matrix, gains));
        let gains = earlier.into_iter().chain(next.gains.clone()).reduce(|a, b| a.beside(&b));
        Self { matrix: product(&next.matrix, &self.matrix), gains }
    }

    /// This map twice, with the same inputs.
    pub fn doubled(&self) -> Self {
        let gains = self.gains.as_ref().map(|gains| product(&self.matrix, gains).zip(gains, |a, b| a + b));
        Self { matrix: product(&self.matrix, &self.matrix), gains }
    }

    pub fn apply(&self, z: &[f64], inputs: &[f64]) -> Vector {
        let mut next = self.matrix.apply(z);
        self.gains.iter().for_each(|gains| add_scaled(&mut next, 1.0, &gains.apply(inputs)));
        next
    }

    /// For each row, the form whose value before the step is the largest that the row can have after it.
    pub fn pull(&self, rows: &Matrix) -> Matrix {
        let mut pulled = product(rows, &self.matrix);
        let constant = pulled.width() - 1;
        if let Some(gains) = &self.gains {
            for (k, effects) in product(rows, gains).rows().enumerate() {
                pulled.row_mut(k)[constant] += total_magnitude(effects);
            }
        }
        pulled
    }

    /// The inputs that make a form, given as one row, largest after the step.
    pub fn maximiser(&self, row: &Matrix) -> Vec<f64> {
        let signs =
            |gains| product(row, gains).map(|effect| if effect < 0.0 { -1.0 } else { 1.0 }).row(0).to_vec();
        self.gains.as_ref().map(signs).unwrap_or_default()
    }
}

impl Simulator<'_> {
    /// The map of a jump or of a wait of an exact length, and the mode after it. The step's choices may move
    /// by `radii`, and those with a radius other than zero are the map's inputs. `None` for any other step,
    /// in a nonlinear model, or if the flow is out of the range of floats.
    pub fn step_map(
        &self,
        mode: &ModeId,
        step: &Step,
        radii: &[Rational],
    ) -> Result<Option<(StepMap, ModeId)>, TooLarge> {
        if self.system().network().is_nonlinear() {
            return Ok(None);
        }
        let simulated = self.mode(mode)?;
        let n = self.system().dimension();
        let (choices, target) = match step {
            Step::Wait { duration: Duration::Exactly(time), choices }
                if time.is_zero() || simulated.motion.is_some() =>
            {
                (choices, mode)
            }
            Step::Jump { jump, choices } => (choices, &simulated.mode.jumps[*jump].target),
            _ => return Ok(None),
        };
        let one = n + choices.len();
        // The image of `(variables, choices, 1)`.
        let image = |z: &[f64]| match (step, &simulated.motion) {
            (Step::Jump { jump, .. }, _) => {
                let mut next = Vector::from_slice(z);
                for (i, value) in simulated.mode.jumps[*jump].reset.values() {
                    next[*i] = FloatForm::new(value, one).at(z);
                }
                next
            }
            (Step::Wait { duration: Duration::Exactly(time), .. }, Some(motion)) if !time.is_zero() => {
                motion.advance(z, time.to_f64())
            }
            _ => Vector::from_slice(z),
        };
        let along = |axis: usize, length: f64| {
            Vector::from_iter((0..=one).map(|i| if i == axis { length } else { 0.0 }))
        };
        let mut origin = along(one, 1.0);
        origin[n..one].iter_mut().zip(choices).for_each(|(entry, choice)| *entry = choice.to_f64());
        let columns = |starts: Vec<Vector>| {
            work::charge(starts.len() * 30 * self.step_work());
            let images: Vec<_> = starts.iter().map(|start| image(start)).collect();
            Matrix::from_fn(n + 1, images.len(), |i, j| images[j][if i < n { i } else { one }])
        };
        let open = radii.iter().enumerate().filter(|(_, radius)| !radius.is_zero());
        let open: Vec<_> = open.map(|(k, radius)| along(n + k, radius.to_f64())).collect();
        let map = StepMap {
            matrix: columns((0..n).map(|i| along(i, 1.0)).chain([origin]).collect()),
            gains: (!open.is_empty()).then(|| columns(open)),
        };
        Ok(Some((map, target.clone())))
    }
}
