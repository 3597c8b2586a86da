//! The one way to show a fact: it is a sum of premises and of their products, with no negative weight, plus a
//! rest that is not negative. This is Farkas' lemma for affine facts, and the S-procedure for quadratic ones.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};
use serde_json::Value;

use crate::{Fact, Flowpipe, Json, Polynomial, Result, Vector, json, require, within};

/// What is known of a state, and of the choices of a flow or a jump there.
#[derive(Clone)]
pub struct Context<'a> {
    /// The first is `1 > 0`.
    pub premises: Vec<Fact>,
    /// The number of coordinates that facts may mention.
    pub width: usize,
    /// The flowpipe in whose current step the state lies, if there is one.
    pub flowpipe: Option<&'a Flowpipe<'a>>,
}

impl Context<'_> {
    pub fn new(width: usize) -> Self {
        Self { premises: vec![Fact { is_strict: true, ..Fact::of(Vector::unit(0)) }], width, flowpipe: None }
    }

    /// The context with some more choices and premises.
    pub fn with(&self, choices: usize, facts: &[Fact]) -> Self {
        Self { premises: [&self.premises, facts].concat(), width: self.width + choices, ..*self }
    }

    /// The context with no strict premise but the first.
    pub fn closure(mut self) -> Self {
        self.premises[1..].iter_mut().for_each(|fact| fact.is_strict = false);
        self
    }

    /// Checks a proof of `goal`: a sum, or a list of lemmas that ends in a sum.
    pub fn shows(&self, goal: &Fact, proof: &Value) -> Result {
        let Some([lemmas @ .., sum]) = proof.as_array().map(Vec::as_slice) else {
            return self.sums_to(goal, proof.text()?);
        };
        let mut context = self.clone();
        (0..lemmas.len()).try_for_each(|index| within("lemma", index, context.learn(&lemmas[index])))?;
        context.sums_to(goal, sum.text()?)
    }

    fn sums_to(&self, goal: &Fact, sum: &str) -> Result {
        let (goal, sum) = sum.strip_prefix('!').map_or((goal.clone(), sum), |sum| (Fact::absurd(), sum));
        let (sum, weights) = sum.split_once('|').unwrap_or((sum, ""));
        let mut rest = goal.polynomial;
        let mut is_positive = false;
        for (i, j, weight) in json::terms(sum, self.premises.len())? {
            let (left, right) = (&self.premises[i], &self.premises[j]);
            require(weight.is_positive(), "a weight is not positive")?;
            is_positive |= left.is_strict && right.is_strict;
            rest = match i {
                0 => rest.plus(&-weight, &right.polynomial),
                _ => rest.plus_product(&Vector::zero().plus(&-weight, &left.form()?), &right.form()?),
            };
        }
        let ends = weights.split_once('|').unwrap_or((weights, weights));
        let least = match (rest.affine(), self.flowpipe) {
            (Some(rest), _) if rest.len() <= 1 && weights.is_empty() => Some(rest.at(0).into_raw().0),
            (Some(rest), Some(flowpipe)) => flowpipe.least(&rest, ends.into())?,
            _ => None,
        };
        let may_be_zero = is_positive || !goal.is_strict;
        let is_enough = |least: BigInt| least.is_positive() || (least.is_zero() && may_be_zero);
        require(least.is_some_and(is_enough), "a sum does not show its fact")
    }

    /// Adds the fact of a lemma to the premises: one with a proof, a square, or a multiple of a form that is zero.
    pub fn learn(&mut self, lemma: &Value) -> Result {
        let (left, right) = if let Some(fact) = lemma.field("fact") {
            let fact = fact.fact(self.width)?;
            return self.shows(&fact, &lemma["proof"]).map(|()| self.premises.push(fact));
        } else if let Some(form) = lemma.field("square") {
            (form.form(self.width)?, form.form(self.width)?)
        } else {
            let premise = |side: usize| self.premises[lemma["of"][side].index(self.premises.len())?].form();
            require(premise(0)?.is_opposite(&premise(1)?), "two premises are not opposite")?;
            (premise(0)?, lemma["multiple"].form(self.width)?)
        };
        let polynomial = Polynomial::default().plus_product(&left, &right);
        self.premises.push(Fact { polynomial, is_strict: false });
        Ok(())
    }
}
