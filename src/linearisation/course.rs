//! A tube on its way through the modes of a system.
//!
//! The rows of the entry set stay facts for as long as no flow raises them and no reset changes them. So the range of a
//! parameter is known exactly, however the zonotope is rounded.

use std::sync::Arc;

use super::LinearisationError;
use super::chord::Unary;
use super::program::Program;
use super::tube::{TimeStep, Tube};
use super::zonotope::Zonotope;
use crate::flowpipe::ModeData;
use crate::geometry::{ConvexSet, HPolyhedron};
use crate::limits::Cache;
use crate::linear::{Affine, Constraint, Linear, at_most};
use crate::model::{Choice, ModeId, Term, Update};
use crate::number::Interval;

/// A jump, as a tube takes it.
#[derive(Debug)]
struct Exit {
    reset: Program,
    /// Forms of the variables, each with a bounded range that it is in wherever the jump is enabled.
    slabs: Vec<(Linear, Interval)>,
}

/// What has been compiled so far.
#[derive(Debug, Default)]
struct Programs {
    flows: Cache<ModeId, Option<Arc<Program>>>,
    exits: Cache<(ModeId, usize), Arc<Exit>>,
}

#[derive(Clone, Debug)]
pub struct Course {
    pub tube: Tube,
    /// The inequalities of the entry set that have held ever since.
    conserved: Vec<Constraint>,
    programs: Arc<Programs>,
}

impl Course {
    /// The runs from a polyhedron in a mode. The zonotope has at most `order` generators for each variable.
    pub fn new(
        mode: &ModeData,
        start: &mut HPolyhedron,
        variables: usize,
        order: usize,
    ) -> Result<Self, LinearisationError> {
        let conserved = start.rows().iter().filter(|row| !mode.domain.contains(row));
        let mut course = Self {
            tube: Tube::new(Zonotope::around(start.rows(), variables)?, order),
            conserved: conserved.flat_map(Constraint::inequalities).collect(),
            programs: Arc::default(),
        };
        course.enter(mode);
        let roots = course.tube.flow.iter().flat_map(|flow| flow.roots());
        course.tube.roots = roots.filter(|row| start.surely_implies(row)).cloned().collect();
        Ok(course)
    }

    fn enter(&mut self, mode: &ModeData) {
        let variables = self.tube.set.variables();
        let compile = || {
            Some(Arc::new(Program::new(
                mode.flow.as_ref()?,
                variables,
                &mode.flow.as_ref()?.constraints,
                &mode.domain,
            )))
        };
        if let Some(dynamics) = &mode.dynamics {
            self.conserved.retain(|row| dynamics.never_increases(&row.normal));
        }
        self.tube.enter(
            self.programs.flows.get_or_build(&mode.id, compile),
            [&mode.domain[..], &self.conserved].concat(),
        );
    }

    /// Goes on with the runs that take a jump of `mode` within the `window`, or else at the present states. `target`
    /// must be the jump's.
    pub fn jump(
        &mut self,
        mode: &ModeData,
        jump: usize,
        window: Option<&TimeStep>,
        target: &ModeData,
    ) -> Result<(), LinearisationError> {
        let variables = self.tube.set.variables();
        let reset = &mode.jumps[jump].reset;
        let exit = self.programs.exits.get_or_build(&(mode.id.clone(), jump), || {
            let enabled = &mode.jumps[jump].enabled;
            let mut states = HPolyhedron::new(enabled.iter().chain(&mode.domain));
            let normals = enabled
                .iter()
                .chain(&mode.domain)
                .map(|row| &row.normal)
                .filter(|it| it.dimension() <= variables);
            let slabs = normals.map(|form| (form.clone(), states.extent(form)));
            let slabs = slabs.filter(|(_, slab)| slab.is_bounded()).collect();
            Arc::new(Exit { reset: Program::new(reset, variables, &reset.constraints, &mode.domain), slabs })
        });
        if let Some(window) = window {
            self.tube.stop_within(window, &exit.slabs)?;
        }
        let keeps = |form: &Linear| reset.keeps(form);
        self.tube.reset(&exit.reset, keeps)?;
        self.conserved.retain(|row| keeps(&row.normal));
        self.enter(target);
        Ok(())
    }

    /// The inequalities of the entry set that still hold.
    pub fn conserved(&self) -> &[Constraint] {
        &self.conserved
    }

    /// Goes on from a parallelotope around some rows, in the same mode and with the same facts.
    pub fn restart(&mut self, rows: &[Constraint]) -> Result<(), LinearisationError> {
        self.tube.restart(Zonotope::around(rows, self.tube.set.variables())?);
        Ok(())
    }
}

/// The states that take a jump, with a range for each term of its reset. It fails if one may be undefined.
pub fn term_ranges<'a>(
    mut states: ConvexSet<'a>,
    reset: &Update,
    variables: usize,
) -> Result<ConvexSet<'a>, LinearisationError> {
    if reset.terms.is_empty() || states.is_empty() {
        return Ok(states);
    }
    for (index, term) in reset.terms.iter().enumerate() {
        let choice = reset.free_choices() + index;
        let mut range = |form: &Affine| {
            let range = states.extent(&form.linear);
            (if range.is_empty() { Interval::ALL } else { range }) + form.constant.enclosure()
        };
        let value = match (term, reset.choices[choice]) {
            (Term::Product(left, right), _) => range(left) * range(right),
            (Term::Max(operands), _) => {
                let greater = |a: Interval, b: Interval| Interval::new(a.lo.max(b.lo), a.hi.max(b.hi));
                operands.iter().map(range).reduce(greater).unwrap_or(Interval::ALL)
            }
            (Term::Function(function, argument), Choice::Term(number)) => {
                let argument = range(argument);
                let unary = Unary::Smooth(function.clone());
                if !unary.is_defined_on(argument) || (function.is_root() && argument.lo < 0.0) {
                    return Err(LinearisationError::Undefined(number));
                }
                unary.value(argument)
            }
            _ => unreachable!("the terms of a lowered reset are products, maxima and functions"),
        };
        let unit = Linear::unit(variables + choice);
        states = states.with(&Vec::from_iter(
            [at_most(&unit, value.hi), at_most(&-&unit, -value.lo)].into_iter().flatten(),
        ));
    }
    Ok(states)
}
