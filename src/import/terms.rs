//! The nonlinear terms of an imported model while it is read.
//!
//! The numbers of variables and inputs change until the end. So the terms have provisional coordinates, beyond all
//! others, and the meter that every parser shares keeps their list.

use std::collections::BTreeSet;

use crate::language::algebra::{MAX_NAMES, MAX_NESTING, Meter, too_deep};
use crate::language::nonlinear::Arithmetic;
use crate::linear::{Affine, Constraint, Linear};
use crate::model::{Network, Term, coordinates_read};
use crate::source::{Diagnostic, Span};

/// The provisional coordinate of the first term.
const FIRST: usize = 1 << 30;

pub fn is_term(coordinate: usize) -> bool {
    coordinate >= FIRST
}

/// The coordinates other than terms that some rows of a network read. Its terms must still be provisional.
pub fn read_by<'a>(
    network: &'a Network,
    rows: impl IntoIterator<Item = &'a Constraint>,
) -> impl Iterator<Item = usize> {
    let term = |i: usize| network.notation.terms.get(i.checked_sub(FIRST)?);
    coordinates_read(rows.into_iter().map(|row| &row.normal), term).into_iter().filter(|&i| !is_term(i))
}

/// Gives the terms of a complete network their own coordinates.
pub fn number(network: &mut Network) {
    let first = network.term(0);
    if !network.notation.terms.is_empty() {
        network.map_forms(|form| form.rename(|i| if is_term(i) { first + i - FIRST } else { i }));
    }
}

impl Meter {
    fn term_at(&self, coordinate: usize) -> Option<&Term> {
        self.imported_terms.get(coordinate.checked_sub(FIRST)?).map(|(term, _)| term)
    }

    /// The coordinates that a form mentions, directly or through imported terms.
    pub(super) fn reads(&self, form: &Linear) -> BTreeSet<usize> {
        coordinates_read([form], |i| self.term_at(i))
    }

    pub(super) fn terms(&self) -> Vec<Term> {
        self.imported_terms.iter().map(|(term, _)| term.clone()).collect()
    }

    pub(super) fn term_spans(&self) -> Vec<Span> {
        self.imported_terms.iter().map(|(_, span)| *span).collect()
    }
}

impl Arithmetic for Meter {
    fn meter(&mut self) -> &mut Meter {
        self
    }

    /// A long product nests its terms without brackets, so their depth is limited here.
    fn nonlinear(&mut self, term: Term, span: Span) -> Result<Affine, Diagnostic> {
        let mut level: Vec<_> = term.forms().into_iter().flat_map(Linear::support).collect();
        for _ in 0..MAX_NESTING {
            self.charge(level.len(), span)?;
            let inner = level.iter().filter_map(|&i| self.term_at(i));
            level = inner.flat_map(Term::forms).flat_map(Linear::support).collect();
            if level.is_empty() {
                break;
            }
        }
        if !level.is_empty() {
            return Err(too_deep(span));
        }
        if self.imported_terms.len() >= MAX_NAMES {
            let error = Diagnostic::error(format!("a model may have at most {MAX_NAMES} nonlinear terms"));
            return Err(error.at(span, "the limit is passed here"));
        }
        self.imported_terms.push((term, span));
        Ok(Linear::unit(FIRST + self.imported_terms.len() - 1).into())
    }

    fn may_be_undefined(&self, form: &Linear) -> bool {
        self.reads(form).into_iter().filter_map(|i| self.term_at(i)).any(Term::is_partial)
    }
}
