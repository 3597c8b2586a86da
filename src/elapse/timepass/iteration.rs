//! The TimePass iteration `I ← (I ∩ ∂λ I) ⊎ J`, in exact rationals.
//!
//! `I` is a cone of affine functions, at first all that are non-negative on the entry set. `∂λ I` has the
//! functions `f` with `Lie(f) + λ·f` in `I`, and `J` those that the mode's invariant makes non-negative. The
//! cones shrink, and at a fixpoint their functions stay non-negative throughout every wait.

use super::extrapolation::{eigenform_bounds, lifted_and_tilted, limits};
use super::functions::Functions;
use super::schedule::Schedule;
use super::simplification::{Simplification, is_small};
use crate::elapse::{Computed, Entry, Fragment, Query, Stop, TimeElapse, tuning};
use crate::geometry::Polyhedron;
use crate::limits::{Allowance, Halt, TooLarge};
use crate::linear::{Constraint, Relation};
use crate::model::Update;
use crate::number::Rational;
use crate::proof::Rule;

/// How the iteration is made to converge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ConeNarrowing {
    /// Drops each generator that is not in the next iterate.
    Standard,
    /// Also tries a guess at the limit of each generator that it drops.
    #[default]
    Extrapolating,
}

/// The TimePass operator on exact cones, with its parameters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ConeIteration {
    /// A stage for each scale factor, each within the result of those before. If there is none, they are
    /// chosen for each entry set.
    pub lambdas: Vec<Rational>,
    /// The plain steps before the narrowing starts. If `None`, they are chosen likewise.
    pub steps: Option<usize>,
    pub narrowing: ConeNarrowing,
}

/// The plain steps of one stage so far.
struct Iterates {
    /// The last three, or all if there are fewer.
    recent: Vec<Functions>,
    steps_left: usize,
    has_converged: bool,
}

impl Iterates {
    fn last(&self) -> &Functions {
        &self.recent[self.recent.len() - 1]
    }

    fn push(&mut self, next: Functions) {
        self.recent.push(next);
        self.recent.drain(..self.recent.len().saturating_sub(3));
        self.steps_left -= 1;
    }
}

/// The iteration for one scale factor.
pub(super) struct Stage<'a> {
    pub flow: &'a Update,
    pub lambda: &'a Rational,
    /// `J`: what is known to hold throughout the wait.
    pub invariant: &'a Functions,
    pub allowance: &'a Allowance<'a>,
}

impl Stage<'_> {
    /// The TimePass step. Returns `I ∩ ∂λ I`, and the next iterate `(I ∩ ∂λ I) ⊎ J`.
    pub fn step(&self, cone: &Functions) -> Result<(Functions, Functions), Halt> {
        let refinement = cone.refinement(self.flow, self.lambda, self.allowance)?;
        let kept = cone.intersection(&refinement, self.allowance)?;
        let next = kept.conic_hull(self.invariant.generators(), self.allowance)?;
        Ok((kept, next))
    }

    /// Takes exact steps for as long as the iterates stay small.
    fn iterate_exactly(&self, iterates: &mut Iterates) -> Result<(), Halt> {
        while iterates.steps_left > 0 && is_small(iterates.last()) {
            let (_, next) = self.step(iterates.last())?;
            if next.includes(iterates.last()) {
                iterates.steps_left = 0;
                iterates.has_converged = true;
            } else if is_small(&next) {
                iterates.push(next);
            } else {
                break;
            }
        }
        Ok(())
    }

    /// Takes the remaining steps, and simplifies each iterate.
    fn iterate_simplified(
        &self,
        iterates: &mut Iterates,
        simplification: Simplification,
    ) -> Result<(), Halt> {
        while iterates.steps_left > 0 {
            let refinement = iterates.last().refinement(self.flow, self.lambda, self.allowance)?;
            match simplification.step(iterates.last(), &refinement, self.invariant, self.allowance)? {
                Some(next) => iterates.push(next),
                None => break,
            }
        }
        Ok(())
    }

    /// Narrows from the last of `iterates` to a fixpoint. Returns its part `I ∩ ∂λ I`, which
    /// generates it together with `J`, and in which each function has `Lie(f) ≥ −λ f` on `⟦I⟧`.
    fn narrow(
        &self,
        initial: &Functions,
        iterates: &[Functions],
        narrowing: ConeNarrowing,
    ) -> Result<Functions, Halt> {
        let mut guesses = match (narrowing, iterates) {
            (ConeNarrowing::Extrapolating, [first, second, third]) => limits([first, second, third]),
            _ => Vec::new(),
        };
        // A generator that has become redundant is needed again if those that imply it are dropped.
        guesses.extend(initial.generators().halves());
        let mut cone = iterates[iterates.len() - 1].clone();
        loop {
            let (kept, next) = self.step(&cone)?;
            if next.includes(&cone) {
                return Ok(kept);
            }
            cone = cone
                .narrowed(&next, &guesses, self.allowance)?
                .conic_hull(self.invariant.generators(), self.allowance)?;
        }
    }
}

impl ConeIteration {
    /// Constraints that hold on `entry`, a non-empty part of the domain, and that the flow does not cross
    /// outward there.
    fn bound(&self, query: &Query<'_>, entry: &Polyhedron) -> Result<Vec<Constraint>, Stop> {
        let schedule = Schedule::new(query, entry);
        let lambdas = if self.lambdas.is_empty() { schedule.scale_factors() } else { self.lambdas.clone() };
        let initial = Functions::consequences(entry);
        let mut known = query.mode.domain.clone();
        for lambda in &lambdas {
            self.stage(query, &schedule, lambda, &initial, &mut known)?;
        }
        let mut bound = known.split_off(query.mode.domain.len());
        // `f' ≥ −λ f` keeps `f` positive if it starts positive.
        for row in bound.iter_mut().filter(|row| row.relation == Relation::Le) {
            if entry.implies(&row.with_relation(Relation::Lt)) {
                row.relation = Relation::Lt;
            }
        }
        Ok(bound)
    }

    /// Algorithm 1 of the paper for one scale factor: plain steps, and then the narrowing. It adds what it
    /// proves to `known`, the generators of `J`. A phase that outgrows its work ends where it is.
    fn stage(
        &self,
        query: &Query<'_>,
        schedule: &Schedule,
        lambda: &Rational,
        initial: &Functions,
        known: &mut Vec<Constraint>,
    ) -> Result<(), Stop> {
        let Query { dynamics, allowance, .. } = *query;
        let work = schedule.phase_work();
        let cone_of = |rows: &[Constraint]| {
            allowance.within(work, || Functions::of_constraints(dynamics.dimension, rows, allowance))
        };
        let extrapolates = self.narrowing == ConeNarrowing::Extrapolating;
        let Some(invariant) = &cone_of(known)? else { return Ok(()) };
        let stage = Stage { flow: &dynamics.flow, lambda, invariant, allowance };
        let steps_left = self.steps.unwrap_or_else(|| schedule.steps(lambda));
        let mut iterates = Iterates { recent: vec![initial.clone()], steps_left, has_converged: false };

        allowance.within(work, || stage.iterate_exactly(&mut iterates))?;
        if is_small(iterates.last()) {
            let fixpoint =
                allowance.within(work, || stage.narrow(initial, &iterates.recent, self.narrowing))?;
            known.extend(fixpoint.iter().flat_map(Functions::region));
        }
        // Given scale factors and exact iterates make the paper's own algorithm, which knows no eigenvectors.
        let is_as_in_paper = !self.lambdas.is_empty() && iterates.steps_left == 0;
        if extrapolates && !is_as_in_paper && !iterates.has_converged {
            known.extend(eigenform_bounds(query, initial, known)?);
        }
        if iterates.steps_left > 0 {
            let Some(invariant) = &cone_of(known)? else { return Ok(()) };
            let stage = Stage { invariant, ..stage };
            allowance.within(work, || stage.iterate_simplified(&mut iterates, schedule.simplification()))?;
            if !extrapolates {
                let fixpoint =
                    allowance.within(work, || stage.narrow(initial, &iterates.recent, self.narrowing))?;
                known.extend(fixpoint.iter().flat_map(Functions::region));
            }
        }
        if extrapolates && lambda.is_positive() && !iterates.has_converged {
            known.extend(lifted_and_tilted(query, initial, iterates.last(), known)?);
        }
        Ok(())
    }
}

impl TimeElapse for ConeIteration {
    fn elapse(&self, query: &Query<'_>) -> Result<Fragment, Stop> {
        let Query { mode, dynamics, allowance, .. } = *query;
        let bound = |entry: &Polyhedron| {
            if entry.is_empty() { Ok(entry.constraints()) } else { self.bound(query, entry) }
        };
        match query.entry {
            Entry::Polyhedron(entry) => {
                let bound = bound(entry)?;
                let states =
                    Polyhedron::new(dynamics.dimension, &[&mode.domain[..], &bound].concat(), allowance)?;
                Ok(Fragment::exact(mode, bound, &states, allowance)?)
            }
            Entry::Constraints(entry) => {
                let arrival_cut = query.gains_from_arrival_cut(entry);
                let start = mode.departing(entry, arrival_cut);
                let convert = || Polyhedron::new(dynamics.dimension, start.rows(), allowance);
                let start = allowance.within(tuning::ENTRY_VERTICES_WORK, convert)?.ok_or(TooLarge {
                    what: "the search for the vertices of an entry set",
                    limit: tuning::ENTRY_VERTICES_WORK as usize,
                    unit: "operations",
                })?;
                let fragment =
                    Fragment::single(mode, entry, Rule::Closed { bound: bound(&start)? }, arrival_cut);
                Ok(Fragment { computed: Computed::Bounds, ..fragment })
            }
        }
    }
}
