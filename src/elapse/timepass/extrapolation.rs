//! The extrapolating narrowing, which guesses the limits of generators that move from one iterate to the
//! next.
//!
//! Exact iterates are followed step by step, as in the paper. Simplified ones are too noisy for that, so
//! their limits are computed from the flow.

use super::functions::Functions;
use crate::elapse::lifting::{Clock, FaceLifting};
use crate::elapse::templates::modal;
use crate::elapse::{Query, Stop, TemplateFamily, tuning};
use crate::geometry::{Directions, HPolyhedron, IntegerVector};
use crate::linear::Constraint;
use crate::number::Rational;

/// How far a guess may be rounded, as parts of the way that is still to go. The coarse one finds
/// a short limit that the estimate misses; the fine ones keep a limit that is not short.
const ROUNDINGS: [f64; 3] = [0.5, 0.05, 1e-5];

/// A function's coefficients, scaled so that the largest of a variable is one.
fn coefficients(function: &IntegerVector) -> Option<Vec<f64>> {
    let entries = function.to_rationals();
    let largest = entries[..entries.len() - 1].iter().map(Rational::abs).max().filter(|c| !c.is_zero())?;
    Some(entries.iter().map(|entry| (entry / &largest).to_f64()).collect())
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// The generators of `cone` that the iterate after it has lost.
fn lost(cone: &Functions, next: &Functions) -> Vec<Vec<f64>> {
    cone.generators().halves().filter(|f| !next.contains(f)).filter_map(|f| coefficients(&f)).collect()
}

fn nearest<'a>(among: &'a [Vec<f64>], to: &[f64]) -> Option<&'a Vec<f64>> {
    among.iter().min_by(|a, b| distance(a, to).total_cmp(&distance(b, to)))
}

/// Follows each moving generator back through three iterates by least Euclidean distance. Where its
/// steps shrink, sums them as a geometric series and rounds the result to short numbers.
pub(super) fn limits([first, second, third]: [&Functions; 3]) -> Vec<IntegerVector> {
    let early = lost(first, second);
    let middle = lost(second, third);
    let settled: Vec<_> = second.generators().halves().collect();
    let mut guesses = Vec::new();
    for c in third.generators().halves().filter(|f| !settled.contains(f)).filter_map(|f| coefficients(&f)) {
        let Some(b) = nearest(&middle, &c) else { break };
        let Some(a) = nearest(&early, b) else { break };
        let ratio = distance(b, &c) / distance(a, b);
        if ratio.is_nan() || ratio >= 1.0 {
            continue;
        }
        let limit: Vec<_> = b.iter().zip(&c).map(|(b, c)| c + (c - b) * ratio / (1.0 - ratio)).collect();
        for rounding in ROUNDINGS {
            let tolerance = rounding * distance(&limit, &c);
            let rounded: Option<Vec<_>> =
                limit.iter().map(|&entry| Rational::near(entry, tolerance)).collect();
            guesses.extend(rounded.map(|entries| IntegerVector::from_rationals(&entries)));
        }
    }
    guesses
}

/// The invariants along the left eigenvectors and the conserved forms of the flow, given that `known` holds.
///
/// Repeated steps turn each generator towards such a form. Rounding never hits one exactly, and a generator
/// that misses it by a little is not stable.
pub(super) fn eigenform_bounds(
    query: &Query<'_>,
    initial: &Functions,
    known: &[Constraint],
) -> Result<Vec<Constraint>, Stop> {
    let mut directions = Directions::default();
    // The richer family has a polygon for each spiral, which a slow decay needs.
    let family = if query.precision == 0 { TemplateFamily::Modal } else { TemplateFamily::Coupled };
    directions.extend(&modal(&query.dynamics.flow, family));
    let lifting = FaceLifting { drops_slack: true, ..FaceLifting::new(query, known) };
    lifting.invariant(&mut HPolyhedron::new(&scaled_region(initial)), directions.both_ways())
}

/// An invariant from the generators of the first and the `last` iterate, given that `known` holds. None is
/// dropped for being unstable. Each moves on to where the flow stops crossing it.
///
/// In a brief stay each starts again at the entry set, where tilting can make up for its rounding. Otherwise
/// the generators form long chains of nearly parallel faces, which would rise from there too slowly.
pub(super) fn lifted_and_tilted(
    query: &Query<'_>,
    initial: &Functions,
    last: &Functions,
    known: &[Constraint],
) -> Result<Vec<Constraint>, Stop> {
    let entry = scaled_region(initial);
    let rows: Vec<_> = scaled_region(last).iter().chain(&entry).flat_map(Constraint::inequalities).collect();
    let normals = Directions::distinct_rays(rows.iter().map(|row| row.normal.clone()).collect());
    let mut entry = HPolyhedron::new(entry.iter().chain(known));
    let clock = Clock::of(query, &mut entry);
    // Along a chain, the rounding of each face is passed on to all later ones.
    let finest = Query { fineness: tuning::MOST_FINENESS, ..*query };
    let lifting = match &clock {
        Some(clock) => FaceLifting { clock: Some(clock), ..FaceLifting::new(query, known) },
        None => FaceLifting { earlier: &rows, ..FaceLifting::new(&finest, known) },
    };
    FaceLifting { drops_slack: true, ..lifting }.invariant(&mut entry, normals)
}

/// The region of a cone, with a largest coefficient of about one in each row, as float tolerances assume.
fn scaled_region(cone: &Functions) -> Vec<Constraint> {
    let scaled = |row: Constraint| {
        let bits = row.normal.terms().iter().map(|(_, c)| c.bits()).max();
        let scale = Rational::power_of_two(1 - bits.unwrap_or(1) as i64);
        Constraint { normal: row.normal.scale(&scale), relation: row.relation, bound: row.bound * scale }
    };
    cone.region().into_iter().map(scaled).collect()
}
