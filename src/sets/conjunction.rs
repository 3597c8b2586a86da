//! Linear constraints, with the two exact ways of questioning them.
//!
//! A linear program answers without vertices, and so in any dimension. The double description is computed only when
//! generators are needed, and then answers in its place. Each is kept for the next question, unless a limit has cut
//! it short.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::api::Error;
use crate::geometry::{self, IntegerVector};
use crate::limits::Allowance;
use crate::linear::{Constraint, ExactLp, Linear, Maximum};

/// The points of a space that satisfy some constraints.
#[derive(Debug)]
pub struct Conjunction {
    pub dimension: usize,
    pub rows: Vec<Constraint>,
    described: OnceLock<geometry::Polyhedron>,
    program: Mutex<Option<ExactLp>>,
    is_empty: OnceLock<bool>,
}

impl Conjunction {
    pub fn new(dimension: usize, rows: Vec<Constraint>) -> Self {
        Self {
            dimension,
            rows,
            described: OnceLock::new(),
            program: Mutex::default(),
            is_empty: OnceLock::new(),
        }
    }

    /// With no redundant constraint.
    pub fn of(described: geometry::Polyhedron) -> Self {
        let rows = Self::new(described.dimension(), described.constraints());
        Self { described: described.into(), ..rows }
    }

    pub fn described(&self, allowance: &Allowance) -> Result<&geometry::Polyhedron, Error> {
        if let Some(known) = self.described.get() {
            return Ok(known);
        }
        let found =
            geometry::Polyhedron::new(self.dimension, &self.rows, allowance).map_err(Error::halted)?;
        Ok(self.described.get_or_init(|| found))
    }

    /// A program that a limit has stopped gives an answer that means nothing, so the limit is looked at afterwards.
    fn solve<T>(&self, allowance: &Allowance, ask: impl FnOnce(&mut ExactLp) -> T) -> Result<T, Error> {
        let slot = || self.program.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = slot().take();
        let mut program = kept.unwrap_or_else(|| ExactLp::new(self.dimension, &self.rows));
        let answer = ask(&mut program);
        allowance.budget().poll().map_err(Error::interrupted)?;
        *slot() = Some(program);
        Ok(answer)
    }

    pub fn is_empty(&self, allowance: &Allowance) -> Result<bool, Error> {
        let known = self.described.get().map(geometry::Polyhedron::is_empty).or(self.is_empty.get().copied());
        let is_empty = known.map_or_else(|| self.solve(allowance, ExactLp::is_empty), Ok)?;
        Ok(*self.is_empty.get_or_init(|| is_empty))
    }

    pub fn supremum(&self, direction: &Linear, allowance: &Allowance) -> Result<Maximum, Error> {
        if self.is_empty(allowance)? {
            return Ok(Maximum::Empty);
        }
        let Some(described) = self.described.get() else {
            return self.solve(allowance, |program| program.maximize(direction));
        };
        let along = |generator: IntegerVector| {
            let entries = generator.to_rationals();
            let value = direction.evaluate(&entries);
            match &entries[self.dimension] {
                scale if scale.is_positive() => Maximum::Finite(value / scale),
                _ if value.is_positive() => Maximum::Unbounded,
                _ => Maximum::Empty,
            }
        };
        Ok(described.closure().generators().halves().map(along).fold(Maximum::Empty, Ord::max))
    }

    pub fn implies(&self, row: &Constraint, allowance: &Allowance) -> Result<bool, Error> {
        match self.described.get() {
            Some(described) => Ok(described.implies(row)),
            None => self.solve(allowance, |program| program.implies(row)),
        }
    }
}
