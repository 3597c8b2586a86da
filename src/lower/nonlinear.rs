//! Prepares the nonlinear terms, which stay in the lowered network.
//!
//! Each conditional is moved out of the products, functions and maxima around it, so that the later steps can give it
//! cases as in any model. Equal terms are merged. In a network whose flows or resets are nonlinear, maxima stay too:
//! they are continuous, and enclosing one loses less than a mode for each of its cases would.

use rustc_hash::FxHashMap;

use super::lowering::{Lowering, terms_of};
use crate::limits::TooLarge;
use crate::linear::{Affine, Constraint, Linear, Quadratic, Relation};
use crate::model::{Coordinate, Function, Term};
use crate::number::Rational;

/// The most conditionals that are moved out of one term. The recursion is this deep.
const MAX_HOISTED: usize = 64;

/// A divisor is looked for among this many factors of a dividend.
const MAX_FACTORS: usize = 4;

/// The index of each term so far.
type Known = FxHashMap<Term, usize>;

/// A form as a number times a form whose first coefficient is one.
fn monic(form: &Affine) -> (Rational, Affine) {
    let factor = form.linear.terms().first().map_or(Rational::ONE, |(_, first)| first.clone());
    (factor.clone(), form.scale(&factor.recip()))
}

impl Lowering {
    pub fn rebuild_terms(&mut self) -> Result<(), TooLarge> {
        if !self.network.notation.terms.iter().any(Term::is_nonlinear) {
            return Ok(());
        }
        let mut known = Known::default();
        let mut values = Vec::new();
        // Each written term that may be undefined also gets the product of zero and its value.
        let mut zeros = Vec::new();
        for term in std::mem::take(&mut self.network.notation.terms) {
            let is_partial = term.is_partial()
                || term.forms().into_iter().flat_map(terms_of).any(|inner| zeros[inner] != Affine::default());
            let term = term.map_forms(|form| renewed(form, &values, &zeros, &self.network.notation.terms));
            let value = self.build(term, &mut known, 0)?;
            zeros.push(match is_partial {
                true => self.build(Term::Product(Affine::default(), value.clone()), &mut known, 0)?,
                false => Affine::default(),
            });
            values.push(value);
        }
        let terms = std::mem::take(&mut self.network.notation.terms);
        self.network.map_forms(|form| renewed(form, &values, &zeros, &terms));
        self.network.notation.terms = terms;

        let read = self.read_by_changes();
        let terms = self.network.notation.terms.iter().enumerate();
        self.keeps_maxima =
            terms.into_iter().any(|(k, it)| it.is_nonlinear() && read.contains(&Coordinate::Term(k).index()));
        Ok(())
    }

    /// The coordinates that the flows and the resets read.
    fn read_by_changes(&self) -> std::collections::BTreeSet<usize> {
        let flows = self.network.locations().flat_map(|location| &location.flow);
        self.reads(
            flows.chain(self.network.transitions().flat_map(|jump| &jump.reset)).map(|row| &row.normal),
        )
    }

    /// The form for a term whose operands have been built.
    fn build(&mut self, term: Term, known: &mut Known, depth: usize) -> Result<Affine, TooLarge> {
        let rows = term.forms().into_iter().map(|form| Constraint::new(form.clone().into(), Relation::Eq));
        self.charge(&Vec::from_iter(rows))?;
        let terms = &self.network.notation.terms;
        let is_conditional = |term: &Term| matches!(term, Term::Conditional { .. });
        let inner = term.forms().into_iter().flat_map(terms_of).filter(|&k| is_conditional(&terms[k])).max();
        if let Some(inner) = inner.filter(|_| !is_conditional(&term))
            && let Term::Conditional { condition, then, otherwise } = terms[inner].clone()
        {
            if depth > MAX_HOISTED {
                return Err(TooLarge { what: "a nonlinear term", limit: MAX_HOISTED, unit: "conditionals" });
            }
            let coordinate = Coordinate::Term(inner).index();
            let with = |value: &Affine| {
                term.map_forms(|form| form.substitute(|i| (i == coordinate).then_some(value)))
            };
            let then = self.build(with(&then), known, depth + 1)?;
            let otherwise = self.build(with(&otherwise), known, depth + 1)?;
            return self.build(Term::Conditional { condition, then, otherwise }, known, depth + 1);
        }
        let (factor, term) = match term {
            Term::Conditional { condition, then, otherwise }
                if then == otherwise || condition.truth().is_some() =>
            {
                return Ok(if condition.truth() == Some(false) { otherwise } else { then });
            }
            Term::Max(operands) if operands.iter().all(|it| it.linear == operands[0].linear) => {
                return Ok(operands
                    .into_iter()
                    .max_by(|a, b| a.constant.cmp(&b.constant))
                    .unwrap_or_default());
            }
            Term::Product(left, right) => {
                for [number, other] in [[&left, &right], [&right, &left]] {
                    let is_kept =
                        |number: &Rational| number.is_zero() && self.may_be_undefined(&other.linear);
                    if let Some(number) = number.as_constant().filter(|number| !is_kept(number)) {
                        return Ok(other.scale(number));
                    }
                }
                if let Some(quotient) = self.divided(&left, &right, known, MAX_FACTORS)? {
                    return Ok(quotient);
                }
                let mut factors = [&left, &right].map(monic);
                factors.sort_by(|a, b| a.1.linear.terms().cmp(b.1.linear.terms()));
                let [(first, left), (second, right)] = factors;
                let square = |base| Term::Function(Function::Power(2.into()), base);
                let factor = if left == Affine::default() { Rational::ONE } else { first * second };
                (factor, if left == right { square(left) } else { Term::Product(left, right) })
            }
            term => (Rational::ONE, term),
        };
        let terms = &mut self.network.notation.terms;
        let index = *known.entry(term).or_insert_with_key(|term| {
            terms.push(term.clone());
            terms.len() - 1
        });
        Ok(Coordinate::Term(index).form().scale(&factor))
    }

    /// The term that a form is a multiple of, with that multiple.
    fn only_term(&self, form: &Affine) -> Option<(Term, Rational)> {
        let [(coordinate, factor)] = form.linear.terms() else { return None };
        Some((self.term_at(*coordinate).filter(|_| form.constant.is_zero())?.clone(), factor.clone()))
    }

    /// The product of `dividend` and a multiple of `1/d` after a division with remainder, if that leaves nothing that
    /// changes in the dividend. So `s/(k + s)` becomes `1 − k/(k + s)`, which is enclosed far more tightly.
    fn divided(
        &mut self,
        dividend: &Affine,
        inverse: &Affine,
        known: &mut Known,
        factors: usize,
    ) -> Result<Option<Affine>, TooLarge> {
        let divisor = match self.only_term(inverse) {
            Some((Term::Function(Function::Power(power), divisor), scale)) if power == -Rational::ONE => {
                divisor.scale(&scale.recip())
            }
            _ => return Ok(None),
        };
        let is_fixed = |i: usize| match Coordinate::of(i) {
            Coordinate::Variable(variable) => self.network.notation.discrete.contains(&variable),
            other => matches!(other, Coordinate::Term(_)),
        };
        let changes = |form: &Linear| !self.reads([form]).into_iter().all(is_fixed);
        if let Some((i, lead)) = divisor.linear.terms().iter().find(|(i, _)| changes(&Linear::unit(*i))) {
            let whole = dividend.linear.coefficient(*i) / lead;
            let remainder = dividend - &divisor.scale(&whole);
            if !whole.is_zero() && !changes(&remainder.linear) {
                let rest = self.build(Term::Product(remainder, inverse.clone()), known, 0)?;
                return Ok(Some(&rest + &whole.into()));
            }
        }
        let Some((Term::Product(left, right), scale)) = self.only_term(dividend).filter(|_| factors > 1)
        else {
            return Ok(None);
        };
        for [own, other] in [[&left, &right], [&right, &left]] {
            if let Some(quotient) = self.divided(own, inverse, known, factors - 1)? {
                return self.build(Term::Product(other.scale(&scale), quotient), known, 0).map(Some);
            }
        }
        Ok(None)
    }

    fn terms_read<'a>(&'a self, form: &'a Linear) -> impl Iterator<Item = &'a Term> {
        self.reads([form]).into_iter().filter_map(|i| self.term_at(i))
    }

    fn may_be_undefined(&self, form: &Linear) -> bool {
        self.terms_read(form).any(Term::is_partial)
    }

    /// Whether a term of a flow or a reset stays as it is. If not, it gets cases.
    pub fn is_kept(&self, term: usize) -> bool {
        let is_algebraic =
            |i| matches!(Coordinate::of(i), Coordinate::Input(k) if self.network.inputs[k].is_algebraic);
        match &self.network.notation.terms[term] {
            Term::Max(_) => {
                self.keeps_maxima
                    && !self.reads([&Coordinate::Term(term).form().linear]).into_iter().any(is_algebraic)
            }
            other => other.is_nonlinear(),
        }
    }

    /// The terms that a form of a flow or a reset mentions directly, and that get cases.
    pub fn piecewise_terms(&self, form: &Linear) -> Vec<usize> {
        terms_of(form).filter(|&term| !self.is_kept(term)).collect()
    }

    /// The function that a form is, if it is quadratic in the variables.
    pub fn quadratic(&self, form: &Affine) -> Option<Quadratic> {
        let one = Affine::from(Rational::ONE);
        let mut function = Quadratic::default();
        function.add_product(&form.constant, &one, &one);
        for (coordinate, weight) in form.linear.terms() {
            let unit = Linear::unit(*coordinate).into();
            let [left, right] = match self.term_at(*coordinate) {
                None => [&unit, &one],
                Some(Term::Product(left, right)) => [left, right],
                Some(Term::Function(Function::Power(two), base)) if *two == 2.into() => [base, base],
                Some(_) => return None,
            };
            terms_of(&left.linear).chain(terms_of(&right.linear)).next().is_none().then_some(())?;
            function.add_product(weight, left, right);
        }
        Some(function)
    }

    /// Drops the terms that no flow and no reset reads any more, and numbers the others anew.
    pub fn drop_unread_terms(&mut self) {
        let read = Vec::from_iter(self.read_by_changes().into_iter().filter(|&i| self.term_at(i).is_some()));
        self.network.notation.terms = read.iter().filter_map(|&i| self.term_at(i)).cloned().collect();
        if !read.is_empty() {
            let renamed = |i| read.binary_search(&i).map_or(i, |rank| Coordinate::Term(rank).index());
            self.network.map_forms(|form| form.rename(renamed));
        }
    }
}

/// A form with each written term replaced by its value. Where equal terms cancel, or may do so in some case of a
/// conditional, the zero that stands for them is added. So a run on which they are undefined is not passed over.
fn renewed(form: &Affine, values: &[Affine], zeros: &[Affine], built: &[Term]) -> Affine {
    let value = |i| if let Coordinate::Term(term) = Coordinate::of(i) { values.get(term) } else { None };
    let renewed = form.substitute(value);
    let partial: Vec<_> = terms_of(&form.linear).filter(|&term| !zeros[term].linear.is_zero()).collect();
    let has_cases =
        |&term: &usize| terms_of(&values[term].linear).any(|k| matches!(built[k], Term::Conditional { .. }));
    let may_cancel = partial.len() > 1 && partial.iter().any(has_cases);
    let is_in = |sum: &Affine, part: &Affine| part.linear.support().all(|i| sum.linear.mentions(i));
    let lost = partial.into_iter().filter(|&term| may_cancel || !is_in(&renewed, &values[term]));
    lost.fold(renewed.clone(), |sum, term| if is_in(&sum, &zeros[term]) { sum } else { &sum + &zeros[term] })
}
