//! The one way to show a fact: it is a sum of premises and of their products, with no negative weight, plus a
//! rest that is not negative. This is Farkas' lemma for affine facts, and the S-procedure for quadratic ones.

use num_traits::{One, Signed};
use serde_json::Value;

use crate::flowpipe::Flowpipe;
use crate::json::{Json, terms};
use crate::polynomial::{Fact, Polynomial};
use crate::vector::{Number, Vector};
use crate::{Error, Result, require, within};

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
        Self { premises: vec![Fact::new(Vector::unit(0), true)], width, flowpipe: None }
    }

    /// The context with some more choices and premises.
    pub fn with(&self, choices: usize, facts: &[Fact]) -> Self {
        Self { premises: [&self.premises, facts].concat(), width: self.width + choices, ..*self }
    }

    /// Checks a proof of `goal`: a sum, or a list of lemmas that ends in a sum.
    pub fn shows(&self, goal: &Fact, proof: &Value) -> Result {
        let Some([lemmas @ .., sum]) = proof.as_array().map(Vec::as_slice) else {
            return self.sums_to(goal, proof.text()?);
        };
        let mut context = self.clone();
        lemmas
            .iter()
            .enumerate()
            .try_for_each(|(index, lemma)| within("lemma", index, context.learn(lemma)))?;
        context.sums_to(goal, sum.text()?)
    }

    /// Checks a proof that no state satisfies the premises.
    pub fn refutes(&self, proof: &Value) -> Result {
        self.shows(&Fact::new(Vector::zero(), true), proof)
    }

    fn sums_to(&self, goal: &Fact, sum: &str) -> Result {
        let absurd = Fact::new(Vector::zero(), true);
        let (goal, sum) = sum.strip_prefix('!').map_or((goal, sum), |sum| (&absurd, sum));
        let (sum, weights) = sum.split_once('|').unwrap_or((sum, ""));
        let mut rest = goal.polynomial.clone();
        let mut is_positive = false;
        for (i, j, weight) in terms(sum, self.premises.len())? {
            let (left, right) = (&self.premises[i], &self.premises[j]);
            require(weight.is_positive(), "a weight is not positive")?;
            is_positive |= left.is_strict && right.is_strict;
            rest = match i {
                0 => rest.plus(&-weight, &right.polynomial),
                _ => rest.plus_product(&Vector::zero().plus(&-weight, &left.form()?), &right.form()?),
            };
        }
        let least = match (rest.affine(), self.flowpipe) {
            (Some(rest), _) if rest.len() <= 1 => Some(rest.at(0).into_raw().0),
            (Some(rest), Some(pipe)) => {
                pipe.least(&rest, weights.split_once('|').unwrap_or((weights, weights)).into())?
            }
            _ => None,
        };
        let is_enough =
            least.is_some_and(|it| it.is_positive() || !it.is_negative() && (is_positive || !goal.is_strict));
        require(is_enough, "a sum does not show its fact")
    }

    /// Adds the fact of a lemma to the premises.
    pub fn learn(&mut self, lemma: &Value) -> Result {
        let product = |left: &Vector, right: &Vector| Fact {
            polynomial: Polynomial::default().plus_product(left, right),
            is_strict: false,
        };
        let fact = if let Some(fact) = lemma.get("fact") {
            let fact = fact.fact(self.width)?;
            self.shows(&fact, &lemma["proof"]).map(|()| fact)?
        } else if let Some(form) = lemma.get("square") {
            let form = form.form(self.width)?;
            product(&form, &form)
        } else if let Some(form) = lemma.get("multiple") {
            let premise = |side: usize| self.premises[lemma["of"][side].index(self.premises.len())?].form();
            require(
                premise(0)?.plus(&Number::one(), &premise(1)?).len() == 0,
                "two premises are not opposite",
            )?;
            product(&premise(0)?, &form.form(self.width)?)
        } else {
            return Err(Error::Unreadable("expected a lemma".to_owned()));
        };
        self.premises.push(fact);
        Ok(())
    }

    /// The context with the lemmas of a field.
    pub fn learning(mut self, json: &Value, field: &str) -> Result<Self> {
        json.list(field)?
            .iter()
            .enumerate()
            .try_for_each(|(index, lemma)| within(field, index, self.learn(lemma)))?;
        Ok(self)
    }
}
