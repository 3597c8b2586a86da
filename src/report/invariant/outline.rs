//! A few readable inequalities around some polyhedra: an invariant as a person would write it.
//!
//! The outline starts as the box around the polyhedra. Further directions come from their own faces and from
//! pairs of variables, and one is added only if it cuts off much. Floats choose all of this. Each bound is
//! then rounded outward to a short decimal and proved for every polyhedron.

use crate::export::number;
use crate::geometry::{Directions, HPolyhedron};
use crate::linear::{Constraint, Linear, Relation};
use crate::number::Rational;
use crate::proof::without_redundant;

/// A direction is added only if it cuts off this share of the outline's width along it.
const LEAST_CUT: f64 = 0.1;
/// The most faces of the polyhedra that are tried as directions.
const MAX_FACES: usize = 200;
/// A bound that is rounded keeps this share of the width clear of the set. A search that is asked to prove
/// the outline then need not be as precise as the one that found it.
const MARGIN: f64 = 1.0 / 200.0;
/// A decimal with at most this many significant digits is short, and so is a fraction with as many in all.
const SHORT: usize = 4;

/// What the outlines of one model have in common.
pub struct Outline {
    pub dimension: usize,
    /// The model's own comparisons. A bound that is one of their constants is kept exactly.
    pub stated: Vec<Constraint>,
    /// Whether any other short bound is kept exactly too. Time steps may hit one that they cannot prove
    /// again.
    pub keeps_short_bounds: bool,
    /// The most directions that are tried.
    pub directions: usize,
}

impl Outline {
    /// Constraints that hold throughout `regions`, none of them redundant. A single polyhedron is kept as it
    /// is if its constraints are few and short.
    pub fn around(&self, regions: &mut [HPolyhedron]) -> Vec<Constraint> {
        let dimension = self.dimension;
        let most = (3 * dimension).max(2 * dimension + 4);
        if let [only] = regions
            && self.keeps_short_bounds
            && only.rows().len() <= most
            && let Some(rows) = only.rows().iter().map(readable).collect()
        {
            return rows;
        }
        let mut regions = Union(regions);
        let units: Vec<_> = (0..dimension).map(Linear::unit).collect();
        let mut rows: Vec<_> = units
            .iter()
            .flat_map(|unit| [-unit, unit.clone()])
            .filter_map(|form| self.bound(&mut regions, form))
            .collect();
        let widths: Vec<_> = units.iter().map(|unit| regions.width(unit)).collect();
        let mut candidates: Vec<_> = directions(regions.0, &widths, self.directions)
            .into_iter()
            .map(|form| (regions.support(&form), form))
            .collect();
        while rows.len() < most {
            let mut so_far = HPolyhedron::new(&rows);
            let cut = |(support, form): &(f64, Linear)| {
                let depth = so_far.estimate(form) - support;
                let width = Some(support + depth + so_far.estimate(&-form)).filter(|width| width.is_finite());
                let share =
                    if depth.is_infinite() { 1.0 } else { depth / width.unwrap_or(depth + support.abs()) };
                // A shorter form wins unless a longer one cuts clearly deeper.
                let is_deep = share >= LEAST_CUT && depth > 1e-6 * (so_far.unit() + support.abs());
                if is_deep { share / (20.0 + length(form) as f64) } else { 0.0 }
            };
            let cuts: Vec<_> = candidates.iter().map(cut).collect();
            let deepest =
                (0..cuts.len()).rev().filter(|&k| cuts[k] > 0.0).max_by(|&a, &b| cuts[a].total_cmp(&cuts[b]));
            let Some(deepest) = deepest else { break };
            rows.extend(self.bound(&mut regions, candidates.remove(deepest).1));
        }
        without_redundant(rows, dimension)
    }

    /// A proved upper bound on a form. It is the supremum itself where that may be kept, and else a short
    /// decimal.
    fn bound(&self, regions: &mut Union<'_>, form: Linear) -> Option<Constraint> {
        let support = Some(regions.support(&form)).filter(|support| support.is_finite())?;
        let unit = regions.0.iter().map(HPolyhedron::unit).fold(0.0, f64::max);
        let width = Some(regions.width(&form)).filter(|width| width.is_finite());
        let noise = 1e-10 * (unit + support.abs());
        let is_flat = width.is_some_and(|width| width <= noise);
        let stated = self.stated.iter().filter_map(|row| Some(&row.bound * form.ratio_to(&row.normal)?));
        let exact = stated
            .filter(|bound| (bound.to_f64() - support).abs() <= noise)
            .chain(Rational::near(support, noise).filter(|bound| self.keeps_short_bounds && is_short(bound)))
            .chain(is_flat.then(|| regions.0[0].supremum(&form)).flatten());
        let tight = exact.flat_map(|bound| {
            [Relation::Lt, Relation::Le].map(|relation| Constraint {
                normal: form.clone(),
                relation,
                bound: bound.clone(),
            })
        });
        let scale = width.unwrap_or(support.abs().max(unit)).max(1e-4 * support.abs()).max(1e-9 * unit);
        let rounded = [1.0, 10.0].into_iter().filter_map(|factor| {
            let spacing = power_of_ten(4.0 * MARGIN * scale * factor)?;
            let bound = (Rational::from_f64(support + MARGIN * scale * factor)? / &spacing).ceil() * spacing;
            Some(Constraint::at_most(form.clone(), bound))
        });
        tight.chain(rounded).find(|row| regions.implies(row))
    }
}

/// The same constraint in short numbers, if there is such a one.
fn readable(row: &Constraint) -> Option<Constraint> {
    let normal = short_multiple(&row.normal)?;
    let bound = &row.bound * normal.ratio_to(&row.normal)?;
    is_short(&bound).then_some(Constraint { normal, relation: row.relation, bound })
}

/// The positive multiple of a form whose coefficients are the shortest decimals, if they are short.
fn short_multiple(form: &Linear) -> Option<Linear> {
    let multiples =
        form.terms().iter().flat_map(|(_, c)| (1..=9).map(|k| form.scale(&(Rational::from(k) / c.abs()))));
    let is_decimal =
        |form: &Linear| form.terms().iter().all(|(_, c)| is_short(c) && !number(c).contains('/'));
    std::iter::once(form.clone()).chain(multiples).filter(is_decimal).min_by_key(length)
}

/// The polyhedra, as one set.
struct Union<'a>(&'a mut [HPolyhedron]);

impl Union<'_> {
    fn support(&mut self, form: &Linear) -> f64 {
        self.0.iter_mut().map(|region| region.estimate(form)).fold(f64::NEG_INFINITY, f64::max)
    }

    fn width(&mut self, form: &Linear) -> f64 {
        self.support(form) + self.support(&-form)
    }

    fn implies(&mut self, row: &Constraint) -> bool {
        self.0.iter_mut().all(|region| region.implies(row))
    }
}

fn is_short(value: &Rational) -> bool {
    let text = number(&value.abs()).replace('.', "");
    let digits = text.split('e').next().unwrap_or_default();
    if digits.contains('/') { digits.len() <= SHORT + 1 } else { digits.trim_matches('0').len() <= SHORT }
}

/// About the characters that the coefficients of a form take.
fn length(form: &Linear) -> usize {
    form.terms().iter().map(|(_, c)| number(&c.abs()).len() + 1).sum()
}

/// The largest power of ten that is at most a positive value.
fn power_of_ten(value: f64) -> Option<Rational> {
    value.is_normal().then(|| format!("1e{}", value.log10().floor()).parse().ok())?
}

/// At most `most` directions to try, each with its opposite. `widths` are those of the variables.
fn directions(regions: &[HPolyhedron], widths: &[f64], most: usize) -> Vec<Linear> {
    let widest = widths.iter().copied().filter(|width| width.is_normal()).reduce(f64::max).unwrap_or(1.0);
    let widths: Vec<_> = widths.iter().map(|&width| if width.is_normal() { width } else { widest }).collect();
    let pairs = (0..widths.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let diagonals = pairs.flat_map(|(i, j)| {
        let ratios = [Rational::ONE, with_digits(widths[i] / widths[j], 1)];
        ratios.into_iter().flat_map(move |ratio| {
            [-&ratio, ratio].map(|ratio| Linear::unit(i).add_scaled(&ratio, &Linear::unit(j)))
        })
    });
    let faces = regions.iter().flat_map(HPolyhedron::rows).filter(|row| row.normal.terms().len() > 1);
    let stride = faces.clone().count().div_ceil(MAX_FACES).max(1);
    let faces = faces.step_by(stride).map(|row| shortened(&row.normal, &widths));
    let mut seen = Directions::default();
    let is_new = |form: &Linear| {
        let count = seen.forms().len();
        form.terms().len() > 1 && seen.add(form) == Some(count)
    };
    let forms = diagonals.chain(faces).filter(is_new).take(most);
    forms.flat_map(|form| [-&form, form]).collect()
}

/// A form with short coefficients that is parallel to `form`, or else nearly so over a box of these widths.
fn shortened(form: &Linear, widths: &[f64]) -> Linear {
    let weight = |(i, c): &(usize, Rational)| c.to_f64().abs() * widths[*i];
    short_multiple(form).unwrap_or_else(|| {
        let Some(heaviest) = form.terms().iter().max_by(|a, b| weight(a).total_cmp(&weight(b))) else {
            return Linear::default();
        };
        let matters = |term: &&(usize, Rational)| weight(term) > 0.02 * weight(heaviest);
        form.terms()
            .iter()
            .filter(matters)
            .map(|(i, c)| (*i, with_digits((c / heaviest.1.abs()).to_f64(), 2)))
            .collect()
    })
}

/// The nearest decimal with this many significant digits, or zero if the value is out of range.
fn with_digits(value: f64, digits: usize) -> Rational {
    format!("{value:.*e}", digits - 1).parse().unwrap_or_default()
}
