//! The effect of the inputs on the state: a zonotope that gains generators with each time step.
//!
//! Its support function is the sum of those of the steps, as in the algorithm of Le Guernic and Girard
//! (2010), so there is no wrapping effect. The steps form a shared list, and a form's sum is cached, so
//! asking about the same form after each step costs only the new generators. The checker trusts this file.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use crate::linear::Linear;
use crate::number::matrix::{Matrix, add_scaled, raised, total_magnitude};

/// The generators that one time step adds: the columns of both `ends`, times `weight`.
#[derive(Debug)]
struct InputStep {
    ends: [Arc<Matrix>; 2],
    weight: f64,
    earlier: InputZonotope,
    /// For some forms, the support function of this step and all earlier ones together.
    known: Mutex<FxHashMap<Linear, f64>>,
}

impl InputStep {
    fn known(&self) -> MutexGuard<'_, FxHashMap<Linear, f64>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A zonotope about the origin, which is never empty and always bounded. The default is the origin alone.
/// Cloning is cheap.
#[derive(Clone, Debug, Default)]
pub struct InputZonotope(Option<Arc<InputStep>>);

impl InputZonotope {
    /// The exact Minkowski sum with the zonotope whose generators are the columns of `ends`, times `weight`.
    pub fn plus(&self, ends: [Arc<Matrix>; 2], weight: f64) -> Self {
        Self(Some(Arc::new(InputStep { ends, weight, earlier: self.clone(), known: Mutex::default() })))
    }

    /// An over-approximation of the support function, except for the rounding of the products of `form` with
    /// the generators, which the caller's padding must cover. Coordinates beyond the variables are ignored.
    pub fn upper(&self, form: &Linear) -> f64 {
        let Some(last) = &self.0 else { return 0.0 };
        let mut unknown = Vec::new();
        let mut next = Some(last);
        let mut sum = 0.0;
        while let Some(step) = next {
            if let Some(&known) = step.known().get(form) {
                sum = known;
                break;
            }
            unknown.push(step);
            next = step.earlier.0.as_ref();
        }
        let variables = last.ends[0].height() - 1;
        let terms: Vec<_> =
            form.terms().iter().filter(|(i, _)| *i < variables).map(|(i, c)| (*i, c.to_f64())).collect();
        let mut image = vec![0.0; last.ends[0].width()];
        for (age, step) in unknown.into_iter().enumerate().rev() {
            for end in &step.ends {
                image.fill(0.0);
                terms.iter().for_each(|&(i, c)| add_scaled(&mut image, c, end.row(i)));
                sum = raised(sum + step.weight * total_magnitude(&image), image.len());
            }
            // The search may retry the last step with a shorter length, so the sum before it is cached too.
            if age < 2 {
                step.known().insert(form.clone(), sum);
            }
        }
        sum
    }
}

/// Frees the list in a loop, since the recursion of the default could overflow the stack.
impl Drop for InputZonotope {
    fn drop(&mut self) {
        while let Some(mut step) = self.0.take().and_then(Arc::into_inner) {
            self.0 = step.earlier.0.take();
        }
    }
}
