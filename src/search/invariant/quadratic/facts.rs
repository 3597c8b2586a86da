//! What is known where one obligation applies, prepared for the S-procedure.
//!
//! The programs are posed in *local* coordinates, in which the sampled states fill about the unit cube and the
//! obligation's equalities are eliminated.

use super::super::stage::Stage;
use crate::flowpipe::is_stated_by;
use crate::geometry::HPolyhedron;
use crate::linear::{Affine, Constraint, Elimination, Linear, Quadratic, Relation};
use crate::model::{Choice, Update};
use crate::number::Rational;
use crate::proof::Multipliers;

/// All pairs among this many facts are multiplied. Of the others, only the two sides of a range are.
const PAIRED_FACTS: usize = 7;

/// The power of two that is nearest to a positive number.
pub fn power_near(value: f64) -> Rational {
    Rational::power_of_two(value.log2().round().clamp(-1e4, 1e4) as i64)
}

/// Each variable as a function of the local coordinate with its index.
pub struct Frame(pub Vec<Affine>);

impl Frame {
    pub fn new(stage: &Stage, dimension: usize) -> Self {
        let image = |i: usize| {
            let variable = Linear::unit(i);
            let range = stage.samples.range(&variable);
            let scale = power_near(stage.samples.scale(&variable));
            let offset = Rational::from_f64((range.center() / scale.to_f64()).trunc()).unwrap_or_default();
            Affine { linear: variable.scale(&scale), constant: offset * scale }
        };
        Self((0..dimension).map(image).collect())
    }

    /// A local coordinate as a function of its variable.
    pub fn coordinate(&self, i: usize) -> Affine {
        let Affine { linear, constant } = &self.0[i];
        Affine { linear: Linear::unit(i), constant: -constant }.scale(&linear.coefficient(i).recip())
    }
}

pub struct Facts {
    /// The first is `0 < 1`, and the equalities are last.
    rows: Vec<Constraint>,
    /// For each inequality, the factor that brings its slack to a size of about one.
    factors: Vec<Rational>,
    /// Each variable and choice in local coordinates.
    images: Vec<Affine>,
}

impl Facts {
    /// The facts among `rows`, of which the earlier ones matter more. They may mention the update's choices.
    pub fn new(stage: &Stage, frame: &Frame, rows: &[Constraint], update: &Update) -> Self {
        let n = frame.0.len();
        let mut states = HPolyhedron::new(rows);
        let mut images = frame.0.clone();
        for (k, choice) in update.choices.iter().enumerate() {
            let unit = Linear::unit(n + k);
            let size = states.estimate(&unit).abs().max(states.estimate(&-&unit).abs());
            let size = match choice {
                _ if size.is_normal() => size,
                Choice::Primed(i) => stage.samples.scale(&Linear::unit(*i)),
                Choice::Input(_) | Choice::Term(_) => 1.0,
            };
            images.push(unit.scale(&power_near(size)).into());
        }
        let mut equalities = Vec::new();
        let mut solved = Elimination::default();
        let rows: Vec<_> = rows.iter().filter(|row| stage.tracks(row, n)).cloned().collect();
        for row in &rows {
            let is_equality = row.relation == Relation::Eq || is_stated_by(&rows, &row.reversed());
            if is_equality && solved.add(&row.form().substitute(|i| images.get(i)), |_| true).is_none() {
                equalities.push(row.with_relation(Relation::Eq));
            }
        }
        let images = images.iter().map(|image| solved.reduce(image)).collect();
        let one = Constraint::at_most(Linear::default(), Rational::ONE).with_relation(Relation::Lt);
        let mut facts = Self { rows: vec![one], factors: vec![Rational::ONE], images };
        for (index, row) in rows.iter().enumerate() {
            let is_stronger = |other: &Constraint| other.subsumes(row) && !row.subsumes(other);
            let slack = facts.local(&row.form());
            if !slack.linear.is_zero()
                && !is_stated_by(&facts.rows, row)
                && !rows[index..].iter().any(is_stronger)
            {
                let sizes = slack.linear.terms().iter().map(|(_, c)| c).chain([&slack.constant]);
                facts.factors.push(power_near(sizes.map(|c| c.to_f64().abs()).fold(0.0, f64::max)).recip());
                facts.rows.push(row.clone());
            }
        }
        facts.rows.extend(equalities);
        facts
    }

    /// A form of the variables and choices in local coordinates.
    pub fn local(&self, form: &Affine) -> Affine {
        form.substitute(|i| self.images.get(i))
    }

    pub fn inequalities(&self) -> &[Constraint] {
        &self.rows[..self.factors.len()]
    }

    /// The pairs of facts whose product may help. The square of a slack helps only to show that a function is
    /// positive, and so only if `strictly`.
    pub fn pairs(&self, strictly: bool) -> Vec<[usize; 2]> {
        let rows = self.inequalities();
        let helps = |&[i, j]: &[usize; 2]| match i == j {
            true => strictly && self.is_positive([i, j]),
            false => i == 0 || j <= PAIRED_FACTS || rows[i].normal.ratio_to(&rows[j].normal).is_some(),
        };
        (0..rows.len()).flat_map(|j| (0..=j).map(move |i| [i, j])).filter(helps).collect()
    }

    pub fn is_positive(&self, pair: [usize; 2]) -> bool {
        pair.iter().all(|&i| self.rows[i].relation == Relation::Lt)
    }

    /// The product of two slacks in local coordinates, at a size of about one, and negated.
    pub fn negated_product(&self, [i, j]: [usize; 2]) -> Quadratic {
        let mut product = Quadratic::default();
        let [left, right] = [i, j].map(|k| self.local(&self.rows[k].form()));
        product.add_product(&-(&self.factors[i] * &self.factors[j]), &left, &right);
        product
    }

    /// The multipliers that subtract these multiples of the scaled products.
    pub fn multipliers(&self, weights: impl Iterator<Item = ([usize; 2], Rational)>) -> Multipliers {
        let product =
            |([i, j], weight): ([usize; 2], Rational)| (i, j, weight * &self.factors[i] * &self.factors[j]);
        let products = weights.filter(|(_, weight)| !weight.is_zero()).map(product).collect();
        Multipliers { facts: self.rows.clone(), products }
    }
}
