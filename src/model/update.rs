//! Brings flows and resets into solved form, by exact Gaussian elimination of the primed variables.
//!
//! A network gives a conjunction of linear constraints over `x`, `x′` and inputs. The solved form is
//! `x′ = A·x + B·u + c` with linear constraints on `(x, u)`. The *choices* `u` are the inputs that occur, and
//! the primed variables that no equality determines. A nonlinear term is one more choice, with no bound, so
//! whatever holds for all choices holds for its true value. Unsatisfiability is detected only where a constraint
//! reduces to a false constant.

use std::collections::{BTreeMap, BTreeSet};

use super::{Coordinate, Network, Term};
use crate::linear::{Affine, Constraint, Elimination, Linear, Relation};
use crate::number::Rational;

/// Something that a flow or a reset leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Choice {
    /// The derivative or the new value of this variable.
    Primed(usize),
    /// The value of this input of the network.
    Input(usize),
    /// The value of this term of the network. It is not free: [`Update::terms`] defines it.
    Term(usize),
}

impl Choice {
    /// The choice for a coordinate of a network that is no variable.
    pub(super) fn at(network: &Network, coordinate: usize) -> Self {
        match network.coordinate(coordinate) {
            Coordinate::Variable(i) | Coordinate::Primed(i) => Self::Primed(i),
            Coordinate::Input(input) => Self::Input(input),
            Coordinate::Term(term) => Self::Term(term),
        }
    }
}

/// Derivatives or new values as affine functions of the `n` variables (coordinates `0..n`) and of
/// the choices (coordinates from `n` on).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Update {
    /// Sorted by variable. A flow lists every variable; a reset lists those that it may change.
    values: Vec<(usize, Affine)>,
    pub choices: Vec<Choice>,
    /// What the choices must satisfy. These may mention the variables too.
    pub constraints: Vec<Constraint>,
    /// The last choices are these products, functions and maxima. Each reads only the coordinates before its own.
    pub terms: Vec<Term>,
}

impl Update {
    /// The number of choices that are not terms.
    pub fn free_choices(&self) -> usize {
        self.choices.len() - self.terms.len()
    }

    /// The derivative or new value of a variable; `None` where a reset keeps the old value.
    #[inline]
    pub fn value(&self, variable: usize) -> Option<&Affine> {
        self.values.binary_search_by_key(&variable, |entry| entry.0).ok().map(|at| &self.values[at].1)
    }

    pub fn values(&self) -> &[(usize, Affine)] {
        &self.values
    }

    /// For a flow: the rows of the matrix `A` in `x′ = A·x + B·u + c`.
    pub fn matrix(&self) -> Vec<Linear> {
        self.values.iter().map(|(_, rate)| rate.linear.split_at(self.values.len()).0).collect()
    }

    /// For a flow: the Lie derivative of a form over the variables.
    pub fn lie(&self, form: &Linear) -> Affine {
        form.substitute(|i| self.value(i))
    }

    /// For a flow: whether neither the derivatives nor the choices depend on the state.
    pub fn is_constant_rate(&self) -> bool {
        let normals = self.constraints.iter().map(|constraint| &constraint.normal);
        let mut forms = self.values.iter().map(|(_, rate)| &rate.linear).chain(normals);
        self.terms.is_empty() && forms.all(|form| form.support().all(|i| i >= self.values.len()))
    }

    /// For a flow: a sufficient test that `f′ ≤ λ·f` for some number `λ` and all choices, where `f` is
    /// `form`. By Grönwall's inequality, `f < 0` and `f ≤ 0` are then both invariant under the flow.
    ///
    /// With `f = a·x + b`, the derivative must have the form `λ·a·x + w·u + c`. The test is
    /// `c + max w·u ≤ λ·b`, where the maximum is bounded by the constraints on single choices.
    pub fn never_rises_through_zero(&self, form: &Affine) -> bool {
        let rate = self.lie(&form.linear);
        let (of_state, of_choices) = rate.linear.split_at(self.values.len());
        let factor = if of_state.is_zero() { Some(Rational::ZERO) } else { of_state.ratio_to(&form.linear) };
        let greatest = |(choice, weight): &(usize, Rational)| {
            let term = Linear::unit(*choice).scale(weight);
            let bound = |row: &Constraint| {
                Some(term.ratio_to(&row.normal).filter(Rational::is_positive)? * &row.bound)
            };
            self.constraints.iter().flat_map(Constraint::inequalities).filter_map(|row| bound(&row)).min()
        };
        let choice_bound: Option<Rational> = of_choices.terms().iter().map(greatest).sum();
        factor
            .zip(choice_bound)
            .is_some_and(|(factor, choice_bound)| &rate.constant + choice_bound <= factor * &form.constant)
    }

    /// For a flow: whether every derivative is zero.
    pub fn is_at_rest(&self) -> bool {
        self.choices.is_empty() && self.values.iter().all(|(_, rate)| *rate == Affine::default())
    }

    /// For a reset: the weakest precondition of `constraint`, over the old values and the choices.
    pub fn before(&self, constraint: &Constraint) -> Constraint {
        constraint.substitute(|i| self.value(i))
    }

    /// For a reset: whether it changes nothing.
    pub fn is_identity(&self) -> bool {
        self.values.is_empty() && self.choices.is_empty()
    }

    /// For a reset: whether it assigns none of a form's variables.
    pub fn keeps(&self, form: &Linear) -> bool {
        form.support().all(|i| self.value(i).is_none())
    }

    /// For a reset: the same, after which each pair `(from, to)` of a permutation moves one variable's value to another.
    pub(super) fn then_moved(&self, moves: &[(usize, usize)]) -> Self {
        let mut values: BTreeMap<_, _> = self.values.iter().cloned().collect();
        values.extend(
            moves.iter().map(|&(from, to)| {
                (to, self.value(from).cloned().unwrap_or_else(|| Linear::unit(from).into()))
            }),
        );
        Self { values: values.into_iter().collect(), ..self.clone() }
    }

    /// Solves a flow. `None` if it is found to be unsatisfiable, so that no time can pass.
    ///
    /// An equality `a·x = b` of the invariant holds at every instant, so `a·x′ = 0`. This is added where it
    /// mentions a derivative that is still undetermined, and gives a rate to a variable that only the
    /// invariant defines. In a mode that `slides` it is always added, and decides the mix of the two sides.
    pub(super) fn flow(
        network: &Network,
        flow: &[&Constraint],
        invariant: &[Constraint],
        slides: bool,
    ) -> Option<Self> {
        let mut builder = UpdateBuilder::new(network);
        flow.iter().for_each(|constraint| builder.add(constraint));
        for equality in invariant.iter().filter(|constraint| constraint.relation == Relation::Eq) {
            if slides || equality.normal.support().any(|i| builder.solved.value(network.primed(i)).is_none())
            {
                builder
                    .add(&Constraint::equal(equality.normal.rename(|i| network.primed(i)), Rational::ZERO));
            }
        }
        builder.finish(0..network.variables.len())
    }

    /// Solves a reset in which only the variables in `assigned` may change. `None` if it is found to be
    /// unsatisfiable.
    pub(super) fn reset(
        network: &Network,
        assigned: &BTreeSet<usize>,
        reset: &[&Constraint],
    ) -> Option<Self> {
        let n = network.variables.len();
        let mut builder = UpdateBuilder::new(network);
        let kept = |i: usize| if (n..2 * n).contains(&i) && !assigned.contains(&(i - n)) { i - n } else { i };
        reset.iter().for_each(|constraint| builder.add(&constraint.rename(kept)));
        let mut update = builder.finish(assigned.iter().copied())?;
        update.values.retain(|(i, value)| *value != Linear::unit(*i).into());
        Some(update)
    }
}

/// The constraints of a flow or a reset so far, with the equalities solved for primed coordinates.
struct UpdateBuilder<'a> {
    network: &'a Network,
    solved: Elimination,
    /// The constraints that eliminated nothing: inequalities, and equalities with no primed coordinate left.
    rest: Vec<Constraint>,
    /// The coordinates of the terms so far. One that cancels stays a choice, since it may still be undefined.
    terms: BTreeSet<usize>,
}

impl<'a> UpdateBuilder<'a> {
    fn new(network: &'a Network) -> Self {
        Self { network, solved: Elimination::default(), rest: Vec::new(), terms: BTreeSet::new() }
    }

    /// Eliminates the first primed coordinate of an equality, or else its first algebraic input, or else keeps
    /// the constraint for later.
    ///
    /// The pivots decide which primed variables become choices. Saved runs give values to those, so another
    /// order of pivots would change what a proof file means.
    fn add(&mut self, constraint: &Constraint) {
        let is_unknown = |i| match self.network.coordinate(i) {
            Coordinate::Input(input) => self.network.inputs[input].is_algebraic,
            other => matches!(other, Coordinate::Primed(_)),
        };
        self.terms.extend(constraint.normal.support().filter(|&i| self.network.term_at(i).is_some()));
        let is_equality = constraint.relation == Relation::Eq;
        let unsolved = self.solved.add(&constraint.form(), |i| is_equality && is_unknown(i));
        self.rest.extend(unsolved.map(|form| Constraint::new(form, constraint.relation)));
    }

    /// The solved form for `variables`. The primed coordinates and inputs that remain become the choices,
    /// numbered from `n` on, and the inputs bring their bounds.
    fn finish(self, variables: impl Iterator<Item = usize>) -> Option<Update> {
        let network = self.network;
        let n = self.network.variables.len();
        let value = |i| self.solved.value(n + i).cloned().unwrap_or_else(|| Linear::unit(n + i).into());
        let values: Vec<_> = variables.map(|i| (i, value(i))).collect();
        let mut constraints: Vec<_> =
            self.rest.iter().map(|c| c.substitute(|i| self.solved.value(i))).collect();

        let forms =
            values.iter().map(|(_, value)| &value.linear).chain(constraints.iter().map(|c| &c.normal));
        let mut open: BTreeSet<_> = forms.flat_map(Linear::support).filter(|&i| i >= n).collect();
        open.extend(&self.terms);
        let operands = open.iter().filter_map(|&i| network.term_at(i)).flat_map(Term::forms);
        open.extend(network.reads(Vec::from_iter(operands)).split_off(&n));
        let open: Vec<_> = open.into_iter().collect();
        for &coordinate in open.iter().filter(|&&i| (2 * n..network.term(0)).contains(&i)) {
            let input = &network.inputs[coordinate - 2 * n];
            let unit = Linear::unit(coordinate);
            constraints.extend(input.low.iter().map(|low| Constraint::at_least(&unit, low)));
            constraints.extend(input.high.clone().map(|high| Constraint::at_most(unit, high)));
        }
        if constraints.iter().any(|constraint| constraint.truth() == Some(false)) {
            return None;
        }
        let compact = |i: usize| if i < n { i } else { n + open.partition_point(|&other| other < i) };
        let terms = open.iter().filter_map(|&i| network.term_at(i));
        Some(Update {
            values: values.into_iter().map(|(i, value)| (i, value.rename(compact))).collect(),
            choices: open.iter().map(|&i| Choice::at(network, i)).collect(),
            terms: terms.map(|term| term.map_forms(|form| form.rename(compact))).collect(),
            constraints: constraints
                .iter()
                .filter(|c| c.truth().is_none())
                .map(|c| c.rename(compact))
                .collect(),
        })
    }
}
