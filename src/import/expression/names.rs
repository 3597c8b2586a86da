//! The interface through which the parser of formulas asks what a name, a location or an interval means.
//!
//! Each context, such as a flow or an initial set, implements it. By default only names are allowed.

use crate::linear::Affine;
use crate::model::Formula;
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

/// What the names in a formula stand for.
pub trait Names {
    /// The value of `name`, or of `name'` if it is primed.
    fn value(&mut self, name: &str, is_primed: bool, span: Span) -> Result<Affine, Diagnostic>;

    /// The formula for `loc(automaton) == location`, or for `at location` if there is no automaton.
    fn location(
        &mut self,
        _automaton: Option<&str>,
        _location: &str,
        span: Span,
    ) -> Result<Formula, Diagnostic> {
        Err(Diagnostic::error("a location cannot be tested here")
            .at(span, "only in an initial or a forbidden set"))
    }

    /// The value of an interval that stands as a term of a sum, as in `x + [-1, 1]`.
    fn interval(&mut self, _ends: [Rational; 2], span: Span) -> Result<Affine, Diagnostic> {
        Err(Diagnostic::error("an interval cannot be a term here").at(span, "write two inequalities"))
    }

    /// Whether a product of variables or a function may stand here, as a term.
    fn allows_terms(&self) -> bool {
        false
    }

    /// A fresh variable to stand for a term that cannot be evaluated, such as a product of variables. With
    /// `None`, such a term is an error.
    fn nonlinear_placeholder(&mut self) -> Option<Affine> {
        None
    }

    /// Whether to ignore the comparison that has just been read. It is called once after each chain of
    /// comparisons.
    fn drops_comparison(&mut self) -> bool {
        false
    }
}

/// The context of an expression that must be a number: every name is an error.
pub struct NoNames;

impl Names for NoNames {
    fn value(&mut self, name: &str, _: bool, span: Span) -> Result<Affine, Diagnostic> {
        Err(Diagnostic::error(format!("expected a number, found `{name}`")).at(span, "not a number"))
    }
}
