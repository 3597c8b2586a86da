//! The least level of each objective that a certificate's sets stay below, on a grid of short numbers.
//!
//! A level is raised until it passes the test that the checker will make, so the check seldom fails.

use std::borrow::Cow;

use rayon::prelude::*;

use super::end::End;
use crate::elapse::Stop;
use crate::flowpipe::{ModeCache, ModeData};
use crate::geometry::ConvexSet;
use crate::limits::{Budget, Interrupted};
use crate::model::Formula;
use crate::number::Rational;
use crate::proof::{Certificate, Node, Obligation, meets, unfold};
use crate::search::rounding::{short_above, short_below};

/// This many nodes share their levels so far, which spares most of their linear programs.
const CHUNK: usize = 32;
/// A level that still fails after this many ever larger raises is given up.
const MAX_RAISES: u32 = 24;

/// How high some sets reach.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ceiling {
    At(Rational),
    Unbounded,
}

/// A ceiling with the bad set above it.
struct Cover<'e, 'a> {
    end: &'e End<'a>,
    spacing: &'e Rational,
    ceiling: Ceiling,
    above: Formula,
}

/// The ceiling for each end. Each comes with the spacing of its grid.
pub fn ceilings(
    modes: &ModeCache<'_>,
    certificate: &Certificate,
    ends: &[(&End<'_>, Rational)],
    budget: &Budget,
) -> Result<Vec<Ceiling>, Stop> {
    // The nodes of a reduced system say nothing of this one's states.
    if certificate.reduction.is_some() {
        return Ok(vec![Ceiling::Unbounded; ends.len()]);
    }
    let of_chunk = |nodes: &[Node]| {
        let mut covers: Vec<_> = ends.iter().map(|(end, spacing)| Cover::new(end, spacing)).collect();
        for node in nodes {
            let unfolded = unfold(modes, node, budget, &mut |obligation| {
                let Obligation::Part { mode, states, .. } = obligation else { return Ok(()) };
                let states = states.with(&mode.invariant);
                let dimension = modes.system.dimension();
                Ok(covers.iter_mut().try_for_each(|cover| cover.raise(mode, &states, dimension, budget))?)
            });
            budget.poll()?;
            unfolded
                .map_err(|fault| Stop::Inapplicable { mode: node.mode.clone(), cause: fault.to_string() })?;
        }
        Ok(Vec::from_iter(covers.into_iter().map(|cover| cover.ceiling)))
    };
    let chunks: Vec<_> = certificate.nodes.par_chunks(CHUNK).map(of_chunk).collect::<Result<_, Stop>>()?;
    let highest = |index: usize| chunks.iter().map(|chunk| &chunk[index]).max().cloned();
    Ok((0..ends.len()).map(|index| highest(index).unwrap_or(Ceiling::Unbounded)).collect())
}

impl<'e, 'a> Cover<'e, 'a> {
    fn new(end: &'e End<'a>, spacing: &'e Rational) -> Self {
        let level = end.seen().map_or_else(|| -&end.far, |seen| short_below(&seen, spacing));
        Self { end, spacing, above: end.gauge.exceeding(&level), ceiling: Ceiling::At(level) }
    }

    fn raise(
        &mut self,
        mode: &ModeData,
        states: &ConvexSet<'_>,
        dimension: usize,
        budget: &Budget,
    ) -> Result<(), Interrupted> {
        for raises in 0.. {
            let Ceiling::At(level) = &self.ceiling else { break };
            let above = match &self.above {
                Formula::Holds(row) if states.misses(std::slice::from_ref(row)) => break,
                Formula::Holds(_) => Cow::Borrowed(&self.above),
                formula => Cow::Owned(formula.at(&mode.id.locations)),
            };
            if meets(states, &above, budget)?.is_none() {
                break;
            }
            let raised = match raises {
                0 => self.end.gauge.cases(&mode.id.locations).supremum(states, dimension).map(|estimate| {
                    // A float bound lies a little above a short one that the set states.
                    let short = short_above(&estimate, self.spacing);
                    let is_noise =
                        &estimate - (&short - self.spacing) < self.spacing * Rational::new(1, 1_000);
                    (if is_noise { short - self.spacing } else { short }).max(level.clone())
                }),
                1..=MAX_RAISES => Some(level + self.spacing * Rational::power_of_two(i64::from(raises - 1))),
                _ => None,
            };
            self.above = raised.as_ref().map_or(Formula::FALSE, |level| self.end.gauge.exceeding(level));
            self.ceiling = raised.map_or(Ceiling::Unbounded, Ceiling::At);
        }
        Ok(())
    }
}
