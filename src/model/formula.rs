//! Sets of states, as Boolean formulas in negation normal form over linear constraints, quadrics and locations.
//!
//! A formula can be complemented, evaluated at given locations, and expanded to disjunctive normal form.
//! Simplification is syntactic and exact: no linear program is solved, so an empty set need not be `FALSE`.

use std::sync::Arc;

use super::LocationId;
use super::limits::{MAX_ROWS, check_size, count_rows};
use crate::limits::TooLarge;
use crate::linear::{Affine, Constraint, Quadratic, Quadric, Relation};
use crate::number::Rational;

/// The most constraints that one expansion may copy. This bounds its time, which the size of the result does
/// not: pruned cases cost work and leave nothing.
const MAX_COPIES: usize = 4 * MAX_ROWS;
/// This many comparisons of two constraints cost about as much as a copy.
const COMPARISONS_PER_COPY: usize = 4;

/// A set of states. The constructors fold constants and flatten nesting.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    /// The states that satisfy a linear constraint.
    Holds(Constraint),
    /// The states of a quadric. Only the initial set and the properties of a lowered network have any.
    Curved(Arc<Curved>),
    /// The automaton is in the location or, with `is` false, in any other.
    At { automaton: usize, location: LocationId, is: bool },
    /// A conjunction. The empty one is true.
    All(Vec<Formula>),
    /// A disjunction. The empty one is false.
    Any(Vec<Formula>),
}

/// A quadric that is no union of polyhedra.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Curved {
    pub quadric: Quadric,
    /// A formula of linear constraints that holds throughout it.
    pub outer: Formula,
}

/// The empty set.
impl Default for Formula {
    fn default() -> Self {
        Self::FALSE
    }
}

impl Formula {
    pub const TRUE: Self = Self::All(Vec::new());
    pub const FALSE: Self = Self::Any(Vec::new());

    pub fn constant(value: bool) -> Self {
        if value { Self::TRUE } else { Self::FALSE }
    }

    pub fn holds(constraint: Constraint) -> Self {
        constraint.truth().map_or(Self::Holds(constraint), Self::constant)
    }

    /// The states at which a function stands in a relation to zero.
    pub fn quadratic(function: Quadratic, relation: Relation) -> Self {
        Self::of_quadric(Quadric::new(function, relation))
    }

    fn of_quadric(quadric: Quadric) -> Self {
        let enclosure = quadric.enclosure();
        let outer =
            Self::any(enclosure.cases.into_iter().map(|case| Self::all(case.into_iter().map(Self::holds))));
        if enclosure.is_exact { outer } else { Self::Curved(Arc::new(Curved { quadric, outer })) }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(parts, false)
    }

    /// A conjunction or a disjunction, with parts of the same kind flattened and constants folded.
    fn connect(parts: impl IntoIterator<Item = Self>, is_conjunction: bool) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match (part, is_conjunction) {
                // Reusing the first list, without a copy, lets `n` parts be added one by one in `O(n)` time.
                (Self::All(inner), true) | (Self::Any(inner), false) if kept.is_empty() => kept = inner,
                (Self::All(inner), true) | (Self::Any(inner), false) => kept.extend(inner),
                (part, _) if part.truth().is_some() => return part,
                (part, _) => kept.push(part),
            }
        }
        match kept.len() {
            1 => kept.swap_remove(0),
            _ if is_conjunction => Self::All(kept),
            _ => Self::Any(kept),
        }
    }

    /// The truth value, if the formula is a constant.
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::All(parts) if parts.is_empty() => Some(true),
            Self::Any(parts) if parts.is_empty() => Some(false),
            _ => None,
        }
    }

    /// The formulas that this is the union of.
    pub fn disjuncts(&self) -> &[Self] {
        if let Self::Any(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    /// The formulas that this is the intersection of.
    pub fn conjuncts(&self) -> &[Self] {
        if let Self::All(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    /// The automaton of each `At`.
    pub fn automata(&self) -> Vec<usize> {
        match self {
            Self::Holds(_) | Self::Curved(_) => Vec::new(),
            Self::At { automaton, .. } => vec![*automaton],
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::automata).collect(),
        }
    }

    /// The complement.
    pub fn negated(&self) -> Self {
        match self {
            Self::Holds(constraint) => Self::any(constraint.complement().map(Self::holds)),
            Self::Curved(curved) => Self::any(curved.quadric.complement().into_iter().map(Self::of_quadric)),
            &Self::At { automaton, location, is } => Self::At { automaton, location, is: !is },
            Self::All(parts) => Self::any(parts.iter().map(Self::negated)),
            Self::Any(parts) => Self::all(parts.iter().map(Self::negated)),
        }
    }

    /// The formula with each `Holds`, `Curved` and `At` replaced.
    pub fn map_atoms(&self, replace: &impl Fn(&Self) -> Self) -> Self {
        match self {
            Self::All(parts) => Self::all(parts.iter().map(|part| part.map_atoms(replace))),
            Self::Any(parts) => Self::any(parts.iter().map(|part| part.map_atoms(replace))),
            atom => replace(atom),
        }
    }

    /// The formula with each constraint replaced. The forms of a quadric are replaced as if they were constraints, so
    /// `replace` must substitute coordinates, and may not scale.
    pub fn map_constraints(&self, replace: impl Fn(&Constraint) -> Constraint) -> Self {
        self.map_atoms(&|atom| match atom {
            Self::Holds(constraint) => Self::holds(replace(constraint)),
            Self::Curved(curved) => {
                let replaced = |form: &Affine| replace(&Constraint::new(form.clone(), Relation::Le)).form();
                Self::quadratic(curved.quadric.function(replaced), curved.quadric.relation)
            }
            _ => atom.clone(),
        })
    }

    /// The formula once the first `locations.len()` automata are known to be in `locations`.
    pub fn at(&self, locations: &[LocationId]) -> Self {
        match self {
            _ if self.fails_at(locations) => Self::FALSE,
            Self::At { automaton, .. } if *automaton < locations.len() => Self::TRUE,
            Self::All(parts) => Self::all(parts.iter().map(|part| part.at(locations))),
            Self::Any(parts) => Self::any(
                parts.iter().filter(|part| !part.fails_at(locations)).map(|part| part.at(locations)),
            ),
            atom => atom.clone(),
        }
    }

    /// Whether this is an `At` that is false at `locations`, or a conjunction with one. A bad set may be a
    /// union of thousands of these, and this test skips them without allocating.
    #[inline]
    fn fails_at(&self, locations: &[LocationId]) -> bool {
        self.conjuncts().iter().any(|part| match *part {
            Self::At { automaton, location, is } => {
                locations.get(automaton).is_some_and(|&at| (at == location) != is)
            }
            _ => false,
        })
    }

    /// Every quadric that the formula mentions.
    pub fn quadrics(&self) -> Vec<&Quadric> {
        match self {
            Self::Curved(curved) => vec![&curved.quadric],
            Self::Holds(_) | Self::At { .. } => Vec::new(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::quadrics).collect(),
        }
    }

    /// Whether a state satisfies the formula. An atom about a location counts as false.
    pub fn holds_at(&self, state: &[Rational]) -> bool {
        match self {
            Self::Holds(row) => row.holds_at(state),
            Self::Curved(curved) => curved.quadric.holds_at(state),
            Self::At { .. } => false,
            Self::All(parts) => parts.iter().all(|part| part.holds_at(state)),
            Self::Any(parts) => parts.iter().any(|part| part.holds_at(state)),
        }
    }

    /// Every constraint that the formula mentions, those around its quadrics included.
    pub fn constraints(&self) -> Vec<&Constraint> {
        let mut rows = Vec::new();
        self.add_constraints(&mut rows);
        rows
    }

    fn add_constraints<'a>(&'a self, rows: &mut Vec<&'a Constraint>) {
        match self {
            Self::Holds(constraint) => rows.push(constraint),
            Self::Curved(curved) => curved.outer.add_constraints(rows),
            Self::At { .. } => {}
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.add_constraints(rows)),
        }
    }

    /// The disjunctive normal form: conjunctions whose union is the formula. Some that are trivially empty
    /// are left out. A quadric counts as the constraints around it, so the union may then be larger.
    /// `what` names the formula if it is too large.
    ///
    /// Panics on `At`: resolve those with [`Self::at`] first.
    pub fn cases(&self, what: &'static str) -> Result<Vec<Vec<Constraint>>, TooLarge> {
        self.expand(what, &mut 0)
    }

    /// Computes [`Self::cases`] by distributing conjunction over disjunction, and adds its work to `copies`.
    fn expand(&self, what: &'static str, copies: &mut usize) -> Result<Vec<Vec<Constraint>>, TooLarge> {
        let mut cases = Vec::new();
        let mut rows = 0_usize;
        match self {
            Self::Holds(constraint) => cases.push(vec![constraint.clone()]),
            Self::Curved(curved) => return curved.outer.expand(what, copies),
            Self::At { .. } => unreachable!("{what} still depends on a location"),
            Self::Any(parts) => {
                for part in parts {
                    let options = part.expand(what, copies)?;
                    rows += count_rows(&options);
                    cases.extend(options);
                    check_size(what, cases.len(), rows)?;
                }
            }
            Self::All(parts) => {
                cases.push(Vec::new());
                for part in parts {
                    let options = part.expand(what, copies)?;
                    let added = cases.len().saturating_mul(count_rows(&options));
                    let comparisons = rows.saturating_mul(count_rows(&options));
                    rows = rows.saturating_mul(options.len()).saturating_add(added);
                    check_size(what, cases.len().saturating_mul(options.len()), rows)?;
                    *copies +=
                        if options.len() == 1 { added } else { rows + comparisons / COMPARISONS_PER_COPY };
                    if *copies > MAX_COPIES {
                        return Err(TooLarge { what, limit: MAX_COPIES, unit: "steps of expansion" });
                    }
                    if let [only] = &options[..] {
                        cases.iter_mut().for_each(|case| case.extend_from_slice(only));
                        continue;
                    }
                    let pairs =
                        cases.iter().flat_map(|case| options.iter().map(move |option| (case, option)));
                    let possible = pairs.filter(|(case, option)| !trivially_disjoint(case, option));
                    cases = possible.map(|(case, option)| [&case[..], option].concat()).collect();
                    rows = count_rows(&cases);
                }
            }
        }
        Ok(cases)
    }
}

/// Whether two conjunctions hold a pair of parallel constraints that exclude each other.
pub(super) fn trivially_disjoint(left: &[Constraint], right: &[Constraint]) -> bool {
    left.iter().any(|a| right.iter().any(|b| a.contradicts(b)))
}
