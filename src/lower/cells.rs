//! Partitions the states and the inputs into convex *cells*, in each of which some terms are affine.
//!
//! Terms that test the same hyperplane form a *group*, and share one partition. Different groups have
//! partitions of their own, whose product is never listed.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lowering::{Lowering, is_input, terms_of};
use crate::limits::TooLarge;
use crate::linear::{Affine, Constraint, Linear, Relation, conjoin};
use crate::model::{Coordinate, Formula, Term};
use crate::number::Rational;

/// The most cells of one group.
const MAX_CELLS: usize = 500;

/// A convex set that is not empty, with the values that terms have in it.
#[derive(Clone, Default)]
pub(super) struct Cell {
    /// The cells of a partition are disjoint by these rows.
    exact: Vec<Constraint>,
    /// The same, but a tie between the operands of a maximum belongs to both cells, as their values agree there.
    pub rows: Vec<Constraint>,
    /// By the coordinate of the term. The values mention only terms that get no cases.
    values: BTreeMap<usize, Affine>,
}

impl Cell {
    pub fn value(&self, term: usize) -> &Affine {
        &self.values[&Coordinate::Term(term).index()]
    }

    /// The row with each term replaced that has a value here.
    pub fn resolve(&self, row: &Constraint) -> Constraint {
        row.substitute(|i| self.values.get(&i))
    }

    fn resolve_form(&self, form: &Affine) -> Affine {
        form.substitute(|i| self.values.get(&i))
    }
}

/// Terms with their partition.
pub(super) struct Group {
    pub terms: Vec<usize>,
    pub cells: Vec<Cell>,
}

/// The form that is zero on the row's hyperplane, and whose first coefficient is one.
fn hyperplane(row: &Constraint) -> Affine {
    row.form().scale(&row.normal.terms()[0].1.recip())
}

impl Lowering {
    /// Whether a form mentions a variable that is neither discrete nor a clock.
    pub fn is_continuous(&self, form: &Linear) -> bool {
        let notation = &self.network.notation;
        Coordinate::all(form).any(|coordinate| {
            matches!(coordinate, Coordinate::Variable(i) if !notation.discrete.contains(&i) && !notation.clocks.contains(&i))
        })
    }

    /// The rate that the clocks in a form give it.
    fn clock_rate(&self, form: &Linear) -> Rational {
        let is_clock = |i| matches!(Coordinate::of(i), Coordinate::Variable(i) if self.network.notation.clocks.contains(&i));
        form.terms().iter().filter(|(i, _)| is_clock(*i)).map(|(_, c)| c.clone()).sum()
    }

    /// Whether that rate is other than zero.
    pub fn ticks(&self, form: &Linear) -> bool {
        !self.clock_rate(form).is_zero()
    }

    /// What a wait adds to a form, with a primed coordinate for the change of each continuous variable. All clocks
    /// change by the same amount, so they share that of the first one.
    pub fn change(&self, form: &Linear) -> Linear {
        let continuous = form.terms().iter().filter(|(i, _)| self.is_continuous(&Linear::unit(*i)));
        let continuous = continuous.map(|(i, c)| (i / 4, c.clone()));
        let time = self.network.notation.clocks.iter().min().map(|&clock| (clock, self.clock_rate(form)));
        continuous.chain(time).map(|(i, c)| (Coordinate::Primed(i).index(), c)).collect()
    }

    /// Whether a run may slide along a hyperplane with this normal. Clocks carry it off one, unless an input keeps up.
    pub fn may_slide(&self, normal: &Linear) -> bool {
        self.is_continuous(normal) || (self.ticks(normal) && normal.support().any(is_input))
    }

    /// Divides `terms` into groups. Two terms are in one if they share a hyperplane to slide on, or if the
    /// hyperplanes of one are all among those of the other.
    pub fn groups(&mut self, terms: &BTreeSet<usize>) -> Result<Vec<Group>, TooLarge> {
        let terms = Vec::from_iter(terms.iter().copied());
        let mut joined = UnionFind::<usize>::new(terms.len());
        let mut first_users = FxHashMap::default();
        let mut tested = Vec::new();
        for (index, &term) in terms.iter().enumerate() {
            let cells = self.partition(&[term])?;
            let own: FxHashSet<_> = cells.iter().flat_map(|cell| &cell.exact).map(hyperplane).collect();
            for hyperplane in &own {
                let first: usize = *first_users.entry(hyperplane.clone()).or_insert(index);
                let is_nested = |other: &FxHashSet<_>| own.is_subset(other) || own.is_superset(other);
                if self.may_slide(&hyperplane.linear) || tested.get(first).is_some_and(is_nested) {
                    joined.union(first, index);
                }
            }
            tested.push(own);
        }
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        terms
            .iter()
            .enumerate()
            .for_each(|(index, &term)| groups.entry(joined.find(index)).or_default().push(term));
        let mut groups = Vec::from_iter(groups.into_values());
        groups.sort();
        groups.into_iter().map(|terms| Ok(Group { cells: self.partition(&terms)?, terms })).collect()
    }

    pub fn partition(&mut self, terms: &[usize]) -> Result<Vec<Cell>, TooLarge> {
        self.settle(vec![Cell::default()], terms.iter().copied())
    }

    /// Divides the cells until each of the terms has a value in each.
    fn settle(
        &mut self,
        mut cells: Vec<Cell>,
        terms: impl Iterator<Item = usize>,
    ) -> Result<Vec<Cell>, TooLarge> {
        for term in terms {
            let coordinate = Coordinate::Term(term).index();
            let open: Vec<_> = cells.extract_if(.., |cell| !cell.values.contains_key(&coordinate)).collect();
            if open.is_empty() {
                continue;
            }
            for (mut cell, value) in self.cases(open, term)? {
                cell.values.insert(coordinate, value);
                cells.push(cell);
            }
            check_count(cells.len())?;
        }
        Ok(cells)
    }

    /// Divides the cells by the cases of one term, and gives its value in each part.
    fn cases(&mut self, cells: Vec<Cell>, term: usize) -> Result<Vec<(Cell, Affine)>, TooLarge> {
        let mut cases = Vec::new();
        match self.network.notation.terms[term].clone() {
            Term::Time => unreachable!("`time` has become a clock"),
            Term::Product(..) | Term::Function(..) => unreachable!("a nonlinear term has no cases"),
            Term::Max(operands) => {
                for cell in self.settle(cells, operands.iter().flat_map(|it| terms_of(&it.linear)))? {
                    let values: Vec<_> = operands.iter().map(|operand| cell.resolve_form(operand)).collect();
                    for (index, value) in values.iter().enumerate() {
                        // A tie goes to the first of the operands.
                        let beats = |(other, rival): (usize, &Affine)| {
                            Constraint::new(
                                rival - value,
                                if other < index { Relation::Lt } else { Relation::Le },
                            )
                        };
                        let rows: Vec<_> = values.iter().enumerate().map(beats).collect();
                        let part = self.restricted(&cell, &rows, Constraint::closure)?;
                        cases.extend(part.map(|part| (part, value.clone())));
                        check_count(cases.len())?;
                    }
                }
            }
            Term::Conditional { condition, then, otherwise } => {
                for (cells, branch) in self.decide(cells, &condition)?.into_iter().zip([then, otherwise]) {
                    for cell in self.settle(cells, self.piecewise_terms(&branch.linear).into_iter())? {
                        let value = cell.resolve_form(&branch);
                        cases.push((cell, value));
                    }
                }
            }
        }
        Ok(cases)
    }

    /// Divides the cells into those where the formula holds, and those where it fails.
    fn decide(&mut self, cells: Vec<Cell>, formula: &Formula) -> Result<[Vec<Cell>; 2], TooLarge> {
        let mut holding = Vec::new();
        let mut failing = Vec::new();
        match formula {
            Formula::At { .. } | Formula::Curved(_) => {
                unreachable!("the condition of a term has no `at` and no quadric")
            }
            Formula::Holds(row) => {
                for cell in self.settle(cells, terms_of(&row.normal))? {
                    let row = cell.resolve(row);
                    for outside in row.complement() {
                        failing.extend(self.restricted(&cell, &[outside], Constraint::clone)?);
                    }
                    holding.extend(self.restricted(&cell, &[row], Constraint::clone)?);
                }
            }
            Formula::All(parts) => {
                holding = cells;
                for part in parts {
                    let [still, failed] = self.decide(holding, part)?;
                    holding = still;
                    failing.extend(failed);
                    check_count(failing.len())?;
                }
            }
            Formula::Any(parts) => {
                failing = cells;
                for part in parts {
                    let [held, still] = self.decide(failing, part)?;
                    failing = still;
                    holding.extend(held);
                    check_count(holding.len())?;
                }
            }
        }
        check_count(holding.len() + failing.len())?;
        Ok([holding, failing])
    }

    /// The part of a cell that satisfies `rows`, unless it is empty. `relaxed` gives a row as [`Cell::rows`] has it.
    fn restricted(
        &mut self,
        cell: &Cell,
        rows: &[Constraint],
        relaxed: fn(&Constraint) -> Constraint,
    ) -> Result<Option<Cell>, TooLarge> {
        self.charge(rows)?;
        if rows.iter().any(|row| row.truth() == Some(false)) {
            return Ok(None);
        }
        let mut part = cell.clone();
        for row in rows.iter().filter(|row| row.truth().is_none()) {
            self.charge(&part.exact)?;
            conjoin(&mut part.exact, row.clone());
            conjoin(&mut part.rows, relaxed(row));
        }
        Ok((part.exact == cell.exact || !self.is_empty(&part.exact)?).then_some(part))
    }
}

fn check_count(cells: usize) -> Result<(), TooLarge> {
    let limit = TooLarge { what: "one piecewise expression", limit: MAX_CELLS, unit: "cases" };
    if cells > MAX_CELLS { Err(limit) } else { Ok(()) }
}
