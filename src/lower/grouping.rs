//! Divides the terms of all flows into groups that can each have a switch of their own.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;

use super::cells::{Cell, Group};
use super::lowering::{Lowering, equation, is_input, terms_of};
use crate::limits::TooLarge;
use crate::linear::{Constraint, Elimination, Linear, Relation};
use crate::model::{Coordinate, Term};

/// A basis of the space that the forms span.
fn basis<'a>(forms: impl IntoIterator<Item = &'a Linear>) -> Vec<Linear> {
    let mut solved = Elimination::default();
    forms
        .into_iter()
        .filter(|form| solved.add(&(*form).clone().into(), |_| true).is_none())
        .cloned()
        .collect()
}

impl Lowering {
    pub fn flow_groups(&mut self, terms: &BTreeSet<usize>) -> Result<Vec<Group>, TooLarge> {
        let groups = self.groups(terms)?;
        let mut groups = self.join_dependent_borders(groups)?;
        self.drop_needless_cells(&mut groups)?;
        Ok(groups)
    }

    /// Joins the groups whose borders are linearly dependent. Switches mix their sides independently, which is right
    /// only if all combinations of sides meet: those of `sign(x)`, `sign(y)` and `sign(x + y)` do not.
    fn join_dependent_borders(&mut self, groups: Vec<Group>) -> Result<Vec<Group>, TooLarge> {
        let normals = groups.iter().map(|group| self.border_normals(group)).collect::<Result<Vec<_>, _>>()?;
        let mut linked = UnionFind::<usize>::new(groups.len());
        let mut first_readers = BTreeMap::new();
        for (index, own) in normals.iter().enumerate() {
            for coordinate in own.iter().flat_map(Linear::support) {
                linked.union(*first_readers.entry(coordinate).or_insert(index), index);
            }
        }
        let mut components = BTreeMap::<_, Vec<_>>::new();
        for (index, group) in groups.into_iter().enumerate() {
            components.entry(linked.find(index)).or_default().push((group, &normals[index]));
        }
        let mut joined = Vec::new();
        for component in components.into_values() {
            let normals: Vec<_> = component.iter().flat_map(|(_, own)| *own).collect();
            let rows: Vec<_> =
                normals.iter().map(|&form| Constraint::equal(form.clone(), 0.into())).collect();
            normals.iter().try_for_each(|_| self.charge(&rows))?;
            let groups = component.into_iter().map(|(group, _)| group);
            if basis(normals.iter().copied()).len() == normals.len() {
                joined.extend(groups);
            } else {
                let terms = Vec::from_iter(groups.flat_map(|group| group.terms).collect::<BTreeSet<_>>());
                joined.push(Group { cells: self.partition(&terms)?, terms });
            }
        }
        joined.sort_by_key(|group| group.terms[0]);
        Ok(joined)
    }

    /// A basis of the normals of the borders on which a group's terms jump, over the directions that a wait can take.
    fn border_normals(&mut self, group: &Group) -> Result<Vec<Linear>, TooLarge> {
        let forms: Vec<_> = group.terms.iter().map(|&term| Coordinate::Term(term).form().linear).collect();
        let terms = &self.network.notation.terms;
        let is_conditional = |i| matches!(Coordinate::of(i), Coordinate::Term(i) if matches!(terms[i], Term::Conditional { .. }));
        if !self.reads(&forms).into_iter().any(is_conditional) {
            return Ok(Vec::new());
        }
        let (_, borders) = self.borders(group)?;
        let rows = borders.iter().flat_map(|border| &border.rows);
        let equalities = rows.filter(|row| row.relation == Relation::Eq && self.may_slide(&row.normal));
        Ok(basis(&Vec::from_iter(equalities.map(|row| self.change(&row.normal)))))
    }

    /// Where a term reads only inputs that no flow reads otherwise, drops each cell whose values another cell has too.
    /// So `clamp(u, -1, 1)` needs no switching: the values of `u` beyond the limits add no rate.
    fn drop_needless_cells(&mut self, groups: &mut [Group]) -> Result<(), TooLarge> {
        let flows = || self.network.locations().flat_map(|location| &location.flow);
        let mut direct: BTreeSet<_> = flows().flat_map(|row| row.normal.support()).collect();
        let kept = flows().flat_map(|row| terms_of(&row.normal)).filter(|&term| self.is_kept(term));
        direct.extend(self.reads(&Vec::from_iter(kept.map(|term| Coordinate::Term(term).form().linear))));
        let read = |group: &Group| {
            let terms: Vec<_> =
                group.terms.iter().map(|&term| Coordinate::Term(term).form().linear).collect();
            Vec::from_iter(
                self.reads(&terms).into_iter().filter(|&i| !matches!(Coordinate::of(i), Coordinate::Term(_))),
            )
        };
        let read: Vec<_> = groups.iter().map(read).collect();
        let mut readers = BTreeMap::<_, usize>::new();
        read.iter().flatten().chain(&direct).for_each(|&i| *readers.entry(i).or_default() += 1);
        for (group, read) in groups.iter_mut().zip(&read) {
            let ([term], true) = (&group.terms[..], read.iter().all(|&i| is_input(i) && readers[&i] == 1))
            else {
                continue;
            };
            // A nonlinear value depends on the inputs in a way that their projection does not show.
            if group.cells.iter().any(|cell| terms_of(&cell.value(*term).linear).next().is_some()) {
                continue;
            }
            let value = Coordinate::Term(*term).form();
            let mut kept: Vec<(Cell, Vec<Constraint>)> = Vec::new();
            for cell in std::mem::take(&mut group.cells) {
                let values =
                    self.for_some_inputs(&[&cell.rows[..], &[equation(&value, cell.value(*term))]].concat())?;
                let covers = |wide: &[Constraint], narrow: &[Constraint]| {
                    wide.iter().all(|row| narrow.iter().any(|own| own.subsumes(row)))
                };
                if !kept.iter().any(|(_, known)| covers(known, &values)) {
                    kept.retain(|(_, known)| !covers(&values, known));
                    kept.push((cell, values));
                }
            }
            group.cells = kept.into_iter().map(|(cell, _)| cell).collect();
        }
        Ok(())
    }
}
