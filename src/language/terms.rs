//! Builds the terms of a model: maxima, conditionals, the time, products and functions.
//!
//! A term stands in an affine form as one more coordinate, and equal piecewise terms share theirs. What they mean in a flow,
//! a reset or a formula is left to `lower/`.

use rustc_hash::FxHashMap;

use super::algebra::{Comparison, MAX_NAMES, MAX_NESTING, Meter, form_size, size, too_deep};
use super::elaborator::{Elaborator, Facts, Terms};
use super::nonlinear::Arithmetic;
use super::syntax::Role;
use crate::linear::{Affine, Linear};
use crate::model::{Coordinate, Formula, Term, coordinates_read};
use crate::number::Rational;
use crate::source::{Diagnostic, Span};

impl Terms {
    fn mentioned<'a>(&'a self, form: &'a Linear) -> impl Iterator<Item = &'a Facts> {
        Coordinate::all(form)
            .filter_map(|it| if let Coordinate::Term(i) = it { Some(&self.facts[i]) } else { None })
    }

    /// An input that the form reads, directly or through terms.
    pub fn input(&self, form: &Linear) -> Option<usize> {
        let direct =
            Coordinate::all(form).find_map(|it| if let Coordinate::Input(i) = it { Some(i) } else { None });
        direct.or_else(|| self.mentioned(form).find_map(|facts| facts.input))
    }

    fn is_piecewise_constant(&self, form: &Affine) -> bool {
        Coordinate::all(&form.linear)
            .all(|it| matches!(it, Coordinate::Term(i) if self.facts[i].is_piecewise_constant))
    }
}

impl Arithmetic for Elaborator<'_> {
    fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }

    fn nonlinear(&mut self, term: Term, span: Span) -> Result<Affine, Diagnostic> {
        self.term(term, span)
    }

    fn may_be_undefined(&self, form: &Linear) -> bool {
        self.terms.mentioned(form).any(|facts| facts.may_be_undefined)
    }
}

impl Elaborator<'_> {
    /// The coordinates that a form mentions, directly or through terms.
    pub(super) fn reads(&self, form: &Linear) -> impl Iterator<Item = Coordinate> + use<> {
        let terms = &self.network.notation.terms;
        let term = |i| if let Coordinate::Term(index) = Coordinate::of(i) { terms.get(index) } else { None };
        coordinates_read([form], term).into_iter().map(Coordinate::of)
    }

    fn is_parameter(&self, coordinate: Coordinate) -> bool {
        matches!(coordinate, Coordinate::Variable(i) if self.variables[i].role == Role::Parameter)
    }

    /// Whether a form reads a parameter, directly or through terms.
    pub(super) fn reads_parameter(&self, form: &Linear) -> bool {
        Coordinate::all(form).any(|it| self.is_parameter(it))
            || self.terms.mentioned(form).any(|facts| facts.reads_parameter)
    }

    /// Whether a form reads only parameters. `--set` can make it a constant and `--over` can make a constant one of
    /// these, so the two must mean the same wherever both may stand.
    pub(super) fn is_fixed(&self, form: &Linear) -> bool {
        Coordinate::all(form).all(|it| match it {
            Coordinate::Term(i) => self.terms.facts[i].is_fixed,
            _ => self.is_parameter(it),
        })
    }

    /// The form that stands for a term.
    pub(super) fn term(&mut self, term: Term, span: Span) -> Result<Affine, Diagnostic> {
        let forms = term.forms();
        self.meter.charge(forms.iter().map(|form| 1 + form_size(form, &Rational::ZERO)).sum(), span)?;
        if let Some(&index) = self.terms.indices.get(&term) {
            return Ok(Coordinate::Term(index).form());
        }
        let inner = forms.iter().flat_map(|form| self.terms.mentioned(form));
        let depth = 1 + inner.map(|facts| facts.depth).max().unwrap_or(0);
        let index = self.terms.facts.len();
        if depth > MAX_NESTING {
            return Err(too_deep(span));
        } else if index >= MAX_NAMES {
            let error = Diagnostic::error(format!(
                "a model may have at most {MAX_NAMES} piecewise and nonlinear terms"
            ));
            return Err(error.at(span, "the limit is passed here"));
        }
        let input = forms.iter().find_map(|form| self.terms.input(form));
        let is_piecewise_constant = matches!(&term, Term::Conditional { then, otherwise, .. }
            if self.terms.is_piecewise_constant(then) && self.terms.is_piecewise_constant(otherwise));
        let reads_parameter = forms.iter().any(|form| self.reads_parameter(form));
        let is_fixed = term != Term::Time && forms.iter().all(|form| self.is_fixed(form));
        let may_be_undefined = term.is_partial() || forms.iter().any(|form| self.may_be_undefined(form));
        self.terms.facts.push(Facts {
            span,
            depth,
            input,
            is_piecewise_constant,
            reads_parameter,
            is_fixed,
            may_be_undefined,
        });
        if !term.is_nonlinear() {
            self.terms.indices.insert(term.clone(), index);
        }
        self.network.notation.terms.push(term);
        Ok(Coordinate::Term(index).form())
    }

    /// The greatest of one or more values.
    pub(super) fn maximum(&mut self, operands: Vec<Affine>, span: Span) -> Result<Affine, Diagnostic> {
        let mut positions = FxHashMap::<Linear, usize>::default();
        let mut distinct: Vec<Affine> = Vec::new();
        for operand in operands {
            let position = *positions.entry(operand.linear.clone()).or_insert(distinct.len());
            match distinct.get_mut(position) {
                Some(known) => known.constant = known.constant.clone().max(operand.constant),
                None => distinct.push(operand),
            }
        }
        if distinct.len() == 1 { Ok(distinct.swap_remove(0)) } else { self.term(Term::Max(distinct), span) }
    }

    /// The least of one or more values.
    pub(super) fn minimum(&mut self, operands: &[Affine], span: Span) -> Result<Affine, Diagnostic> {
        Ok(-&self.maximum(operands.iter().map(|operand| -operand).collect(), span)?)
    }

    /// `then if condition else otherwise`. The condition must have no `at`.
    pub(super) fn conditional(
        &mut self,
        condition: &Formula,
        then: Affine,
        otherwise: Affine,
        span: Span,
    ) -> Result<Affine, Diagnostic> {
        self.meter.charge(size(condition), span)?;
        match condition.truth() {
            Some(false) => Ok(otherwise),
            None if then != otherwise => {
                self.term(Term::Conditional { condition: condition.clone(), then, otherwise }, span)
            }
            _ => Ok(then),
        }
    }

    /// 1, 0 or −1.
    pub(super) fn sign(&mut self, value: &Affine, span: Span) -> Result<Affine, Diagnostic> {
        let zero = Affine::default();
        let one = Affine::from(Rational::ONE);
        let rest = self.conditional(&Comparison::Less.of(value, &zero), -&one, zero.clone(), span)?;
        self.conditional(&Comparison::Greater.of(value, &zero), one, rest, span)
    }

    /// The product. It is piecewise affine if one factor is constant in each case of its conditionals, as a switched
    /// gain is.
    pub(super) fn multiply(
        &mut self,
        left: &Affine,
        right: &Affine,
        span: Span,
    ) -> Result<Affine, Diagnostic> {
        if left.linear.is_zero() || right.linear.is_zero() {
            return self.product_of(left, right, span);
        }
        let [gain, other] =
            if self.terms.is_piecewise_constant(left) { [left, right] } else { [right, left] };
        self.in_each_case(gain, span, &|this, gain| this.product_of(gain, other, span))
    }

    /// The quotient. A divisor that is constant in each case of its conditionals may be zero in none.
    pub(super) fn divide(&mut self, left: &Affine, right: &Affine, span: Span) -> Result<Affine, Diagnostic> {
        self.in_each_case(right, span, &|this, divisor| this.quotient_of(left, divisor, span))
    }

    /// Applies `operation` to each constant that a piecewise constant form takes, and to any other form as it is.
    fn in_each_case(
        &mut self,
        form: &Affine,
        span: Span,
        operation: &dyn Fn(&mut Self, &Affine) -> Result<Affine, Diagnostic>,
    ) -> Result<Affine, Diagnostic> {
        let last = form.linear.support().last().filter(|_| self.terms.is_piecewise_constant(form));
        let Some((last, Coordinate::Term(index))) = last.map(|last| (last, Coordinate::of(last))) else {
            return operation(self, form);
        };
        let Term::Conditional { condition, then, otherwise } = self.network.notation.terms[index].clone()
        else {
            unreachable!("only a conditional is piecewise constant")
        };
        let mut case = |value: Affine| {
            let form = form.substitute(|i| (i == last).then_some(&value));
            self.meter.charge(form.linear.terms().len(), span)?;
            self.nested(span, |this| this.in_each_case(&form, span, operation))
        };
        let then = case(then)?;
        let otherwise = case(otherwise)?;
        self.conditional(&condition, then, otherwise, span)
    }

    /// Fails if a piecewise term has a derivative or a new value in it, on which no case can be decided.
    pub(super) fn check_terms(&self) -> Result<(), Diagnostic> {
        for (term, facts) in
            self.network.notation.terms.iter().zip(&self.terms.facts).filter(|it| !it.0.is_nonlinear())
        {
            for form in term.forms() {
                self.check_unprimed(form, "`abs`, `min`, `max`, `clamp` and conditionals", facts.span)?;
            }
        }
        Ok(())
    }
}
