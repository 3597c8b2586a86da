//! Writes out one use of the S-procedure: its facts as lemmas, and what is left as multiples of equalities and
//! squares, which an exact `LDLᵀ` factorisation gives.

use serde_json::{Value, json};

use super::context::Context;
use super::text::{self, slack};
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear, Quadratic, Relation};
use crate::number::Rational;
use crate::proof::Multipliers;

/// A proof that a goal is not negative, or `strictly` positive. `rest` is the goal less the `given` multiple of a
/// quadratic premise.
pub fn prove(
    context: &Context<'_>,
    mut rest: Quadratic,
    given: Option<(usize, Rational)>,
    Multipliers { facts, products }: &Multipliers,
    strictly: bool,
    budget: &Budget,
) -> Option<Value> {
    let mut context = context.clone();
    if let Some(sum) = context.refute(true) {
        return Some(json!(format!("!{}", sum.trim_start_matches('!'))));
    }
    let mut proof = Vec::new();
    let mut sum = vec![text::terms(&given)];
    let mut indices = Vec::new();
    for fact in facts {
        indices.push(context.rows.len());
        for side in fact.inequalities() {
            // The checker asks about a flow on the closure of a set, where a strict fact holds only as a weak one.
            proof.push(context.learn(&side).or_else(|| context.learn(&side.closure()))?);
        }
    }
    let mut is_positive = false;
    for (left, right, weight) in products.iter().filter(|(.., weight)| weight.is_positive()) {
        rest.add_product(&-weight, &slack(&facts[*left]), &slack(&facts[*right]));
        is_positive |= [left, right].iter().all(|&&it| context.rows[indices[it]].relation == Relation::Lt);
        sum.push(format!("{}*{}:{weight}", indices[*left], indices[*right]));
    }

    // If `z̃` is `z` with `e = 0` solved for the coordinate `p`, then `zQz − z̃Qz̃ = e·(Qz + Qz̃)ₚ`.
    let mut equalities: Vec<_> = facts.iter().filter(|it| it.relation == Relation::Eq).map(slack).collect();
    while let Some(zero) = equalities.pop() {
        let Some((pivot, factor)) = zero.linear.terms().first().cloned() else { continue };
        let zero = zero.scale(&factor.recip());
        let value = &Affine::from(Linear::unit(pivot)) - &zero;
        let solved = |i| (i == pivot).then_some(&value);
        let first = context.rows.len();
        for side in Constraint::new(-&zero, Relation::Eq).inequalities() {
            proof.push(context.learn(&side)?);
        }
        let row = rest.row(pivot + 1);
        proof.push(
            json!({"multiple": text::form(&(&row + &row.substitute(solved))), "of": [first, first + 1]}),
        );
        sum.push(format!("{}:1", context.reserve()));
        rest = rest.substitute(solved, budget).ok()?;
        equalities.iter_mut().for_each(|other| *other = other.substitute(solved));
    }

    // The constant comes last, so that it is what the squares leave.
    for index in (1..=rest.dimension()).rev() {
        budget.poll().ok()?;
        let row = rest.row(index);
        if row != Affine::default() {
            let weight = Some(row.linear.coefficient(index - 1)).filter(Rational::is_positive)?.recip();
            rest.add_product(&-&weight, &row, &row);
            proof.push(json!({"square": text::form(&row)}));
            sum.push(format!("{}:{weight}", context.reserve()));
        }
    }
    proof.push(json!(sum.join(" ").trim_start()));
    let left = rest.row(0).constant;
    (left.is_positive() || (left.is_zero() && (is_positive || !strictly))).then(|| proof.into())
}
