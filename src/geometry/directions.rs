//! The directions of template polyhedra (Sankaranarayanan, Sipma and Manna 2005).
//!
//! A template fixes the normals of a polyhedron in advance, so that only the offsets vary. Any directions
//! give a sound over-approximation, so nothing here is trusted.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::linear::{Linear, rounded_form};

/// A list of directions, no two of them parallel. Each stands for itself and its opposite, and is scaled
/// exactly to a largest coefficient of one.
#[derive(Clone, Debug, Default)]
pub struct Directions {
    forms: Vec<Linear>,
    /// For each variable, the indices of the forms that end with it. Parallel forms end with the same
    /// variable, so a new form is compared with one list only.
    by_last: Vec<SmallVec<[usize; 2]>>,
}

impl Directions {
    pub fn forms(&self) -> &[Linear] {
        &self.forms
    }

    /// The forms without those that are a positive multiple of an earlier one.
    pub fn distinct_rays(mut forms: Vec<Linear>) -> Vec<Linear> {
        let mut seen = FxHashSet::default();
        forms.retain(|form| {
            form.terms().first().is_some_and(|(_, c)| seen.insert(form.scale(&c.abs().recip())))
        });
        forms
    }

    /// Each form, followed by its opposite.
    pub fn both_ways(&self) -> impl Iterator<Item = Linear> {
        self.forms.iter().flat_map(|form| [form.clone(), -form])
    }

    /// Adds a direction unless a parallel one is there, and returns its index. `None` for the zero form.
    pub fn add(&mut self, form: &Linear) -> Option<usize> {
        let largest = form.terms().iter().rev().map(|(_, c)| c).max_by_key(|c| c.abs())?;
        self.by_last.resize(self.by_last.len().max(form.dimension()), SmallVec::new());
        let alike = &mut self.by_last[form.dimension() - 1];
        alike.iter().copied().find(|&known| form.ratio_to(&self.forms[known]).is_some()).or_else(|| {
            alike.push(self.forms.len());
            self.forms.push(form.scale(&largest.recip()));
            Some(self.forms.len() - 1)
        })
    }

    /// Whether a parallel direction is there.
    pub fn has(&self, form: &Linear) -> bool {
        let alike = form.dimension().checked_sub(1).and_then(|last| self.by_last.get(last));
        alike.is_some_and(|alike| alike.iter().any(|&known| form.ratio_to(&self.forms[known]).is_some()))
    }

    pub fn extend<'a>(&mut self, forms: impl IntoIterator<Item = &'a Linear>) {
        for form in forms {
            self.add(form);
        }
    }
}

/// `count` directions that are spread about evenly over the sphere, or none in one dimension. Each is the
/// best of some random candidates: the furthest from the axes and from the directions before it. The seed is
/// fixed, so the result is always the same.
pub fn uniform_directions(dimension: usize, count: usize) -> Vec<Linear> {
    const CANDIDATES: usize = 32;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut chosen: Vec<Vec<f64>> = Vec::new();
    for _ in (0..count).take_while(|_| dimension > 1) {
        let candidate = |_| {
            let raw: Vec<f64> =
                (0..dimension).map(|_| (0..4).map(|_| random.random_range(-1.0..1.0)).sum()).collect();
            let length = raw.iter().map(|x| x * x).sum::<f64>().sqrt();
            let unit: Vec<_> = raw.iter().map(|x| x / length).collect();
            let cosines = chosen.iter().map(|other| other.iter().zip(&unit).map(|(a, b)| a * b).sum());
            (
                cosines
                    .chain(unit.iter().copied())
                    .fold(0.0, |most: f64, cosine: f64| most.max(cosine.abs())),
                unit,
            )
        };
        let best = (0..CANDIDATES).map(candidate).min_by(|a, b| a.0.total_cmp(&b.0));
        chosen.extend(best.map(|(_, unit)| unit));
    }
    chosen.iter().map(|unit| rounded_form(unit, 10)).collect()
}
