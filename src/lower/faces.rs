//! Gives each cell of a group of terms in a flow a location, and each border on which the terms jump another.
//!
//! A *face* is an intersection of closed cells. On it, the terms may take any convex combination of their values
//! in the cells that meet there, which is the differential inclusion of Filippov and Krasovskii. Where that set
//! is no finite union of polyhedra, a location encloses it, and is marked so that no counterexample waits there.

use std::collections::{BTreeMap, BTreeSet};

use super::cells::{Cell, Group};
use super::lowering::{Lowering, all_of, at_most, constant, equation, mentions_input, terms_of};
use crate::limits::TooLarge;
use crate::linear::{Affine, Constraint, Elimination, Linear, Relation, conjoin, project};
use crate::model::{Coordinate, Location, Sliding};
use crate::number::Rational;

/// The most faces of one group.
const MAX_FACES: usize = 2_000;
/// Each difference between two sides that depends on the state doubles a face's locations, one for each of its
/// signs. With more than this many, their sizes are left free.
const MAX_SIGNS: usize = 4;

/// The locations of a group, with no transitions yet.
pub(super) struct Faces {
    /// The first `cells` are those of the closed cells, which cover all states. The others slide.
    pub locations: Vec<Location>,
    pub cells: usize,
}

type ClosedCell = (usize, Vec<Constraint>);

/// A face on which the terms jump.
pub(super) struct Border {
    /// With its equalities written as such.
    pub rows: Vec<Constraint>,
    /// The distinct values of the terms in the cells that meet here.
    sides: Vec<Vec<Affine>>,
    /// The flow constraints that keep a run on it.
    staying: Vec<Constraint>,
}

/// The unknowns by which the sliding locations of one group mix its values. No two of those are current at once,
/// so they share them.
#[derive(Default)]
struct Weights {
    all: Vec<Affine>,
    used: usize,
}

impl Lowering {
    /// The locations in which `unknowns` have the values of the group's terms.
    pub fn faces(&mut self, group: &Group, unknowns: &[Affine]) -> Result<Faces, TooLarge> {
        let (cells, borders) = self.borders(group)?;
        let mut locations = Vec::new();
        for (cell, rows) in &cells {
            let values = group.terms.iter().map(|&term| group.cells[*cell].value(term));
            let flow = unknowns.iter().zip(values).map(|(unknown, value)| equation(unknown, value));
            locations.push(self.location(format!("case_{}", locations.len() + 1), rows, flow.collect())?);
        }
        let mut weights = Weights::default();
        for Border { rows, sides, staying } in borders {
            for (sliding, mixing) in self.mixes(&extremes(sides), unknowns, &mut weights) {
                let rows = [&rows[..], &mixing.signs].concat();
                if !self.is_empty(&rows)? {
                    let name = format!("border_{}", locations.len() - cells.len() + 1);
                    let location = self.location(name, &rows, [&mixing.flow[..], &staying].concat())?;
                    locations.push(Location { sliding: Some(sliding), ..location });
                }
            }
        }
        Ok(Faces { cells: cells.len(), locations })
    }

    /// The closed cells that lie in no other, each with its index, and the faces on which a run may slide.
    pub fn borders(&mut self, group: &Group) -> Result<(Vec<ClosedCell>, Vec<Border>), TooLarge> {
        let closed = group.cells.iter().map(|cell| self.closed(cell)).collect::<Result<Vec<_>, _>>()?;
        let mut cells = Vec::new();
        let mut borders = Vec::new();
        for (members, rows) in self.intersections(&closed)? {
            if let [only] = members[..] {
                cells.push((only, rows));
                continue;
            }
            let rows = self.with_equalities(&rows)?;
            let mut hull = Elimination::default();
            for row in rows.iter().filter(|row| row.relation == Relation::Eq) {
                hull.add(&row.form(), |_| true);
            }
            let mut sides: Vec<Vec<_>> = Vec::new();
            for member in members {
                let side =
                    group.terms.iter().map(|&term| hull.reduce(group.cells[member].value(term))).collect();
                sides.extend((!sides.contains(&side)).then_some(side));
            }
            let staying = self.staying(&rows).filter(|_| sides.len() > 1);
            borders.extend(staying.map(|staying| Border { rows, sides, staying }));
        }
        Ok((cells, borders))
    }

    /// A location for the states and inputs that satisfy `rows`.
    fn location(
        &mut self,
        name: String,
        rows: &[Constraint],
        mut flow: Vec<Constraint>,
    ) -> Result<Location, TooLarge> {
        flow.extend(rows.iter().filter(|row| mentions_input(row)).cloned());
        // The flow need hold only almost everywhere, so a wait may end where no input satisfies the rows any more.
        let mut states = self.for_some_inputs(rows)?;
        // The sign of a nonlinear difference between two sides follows from the flow's bounds on its weight.
        states.retain(|row| terms_of(&row.normal).next().is_none());
        Ok(Location {
            invariant: all_of(states.iter().map(|row| self.relaxed(row))),
            flow,
            ..Location::new(&name)
        })
    }

    /// The row, with its boundary if a wait can get there.
    fn relaxed(&self, row: &Constraint) -> Constraint {
        if self.change(&row.normal).is_zero() { row.clone() } else { row.closure() }
    }

    /// The closure of a cell in the directions that a wait can take. The inputs, the discrete variables and the
    /// differences of clocks count as fixed.
    fn closed(&mut self, cell: &Cell) -> Result<Vec<Constraint>, TooLarge> {
        let mut rows: Vec<_> = cell.rows.iter().map(|row| self.relaxed(row)).collect();
        let mut read = cell.rows.iter().flat_map(|row| row.normal.support());
        // Where the cell has no state for some values of those, its closure has none either.
        if !read.all(|i| self.is_continuous(&Linear::unit(i))) {
            let moved = |row: &Constraint| {
                Constraint::new(&row.form() + &self.change(&row.normal).into(), row.relation)
            };
            let moved: Vec<_> = cell.rows.iter().map(moved).collect();
            let strict = project(&moved, |i| matches!(Coordinate::of(i), Coordinate::Primed(_)))?
                .into_iter()
                .filter(|row| row.relation == Relation::Lt);
            strict.for_each(|row| conjoin(&mut rows, row));
        }
        Ok(rows)
    }

    /// Each distinct intersection of closed cells that is not empty, with all the cells that contain it.
    fn intersections(
        &mut self,
        closed: &[Vec<Constraint>],
    ) -> Result<BTreeMap<Vec<usize>, Vec<Constraint>>, TooLarge> {
        let mut faces = BTreeMap::new();
        let all = Vec::from_iter(0..closed.len());
        let mut open: Vec<_> = closed.iter().map(|rows| (rows.clone(), all.clone())).collect();
        let mut tried = BTreeSet::new();
        while let Some((rows, candidates)) = open.pop() {
            let mut members = Vec::new();
            let mut meeting = Vec::new();
            let mut smaller = Vec::new();
            for cell in candidates {
                let mut both = rows.clone();
                closed[cell].iter().for_each(|row| conjoin(&mut both, row.clone()));
                if both != rows && self.is_empty(&both)? {
                    continue;
                }
                meeting.push(cell);
                if self.implies(&rows, &closed[cell])? {
                    members.push(cell)
                } else {
                    smaller.push((cell, both))
                }
            }
            for (cell, both) in smaller {
                if tried.insert(BTreeSet::from_iter(members.iter().copied().chain([cell]))) {
                    open.push((both, meeting.clone()));
                }
            }
            faces.entry(members).or_insert(rows);
            if faces.len() > MAX_FACES {
                return Err(TooLarge { what: "one piecewise expression", limit: MAX_FACES, unit: "borders" });
            }
        }
        Ok(faces)
    }

    fn implies(&mut self, rows: &[Constraint], conclusions: &[Constraint]) -> Result<bool, TooLarge> {
        let doubtful = conclusions.iter().filter(|it| !rows.iter().any(|row| row.subsumes(it)));
        for outside in doubtful.flat_map(Constraint::complement) {
            if !self.is_empty(&[rows, &[outside]].concat())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The same set, with each inequality that is tight throughout written as an equality.
    fn with_equalities(&mut self, rows: &[Constraint]) -> Result<Vec<Constraint>, TooLarge> {
        let mut explicit = Vec::new();
        for row in rows {
            let is_tight = row.relation == Relation::Le && self.implies(rows, &[row.reversed()])?;
            conjoin(&mut explicit, if is_tight { row.with_relation(Relation::Eq) } else { row.clone() });
        }
        Ok(explicit)
    }

    /// The derivative of each equality of a face that is about the state, which is zero while a run slides on it.
    /// `None` if clocks carry every run off the face at once.
    fn staying(&self, rows: &[Constraint]) -> Option<Vec<Constraint>> {
        let mut flow = Vec::new();
        for row in rows.iter().filter(|row| row.relation == Relation::Eq && !mentions_input(row)) {
            if self.is_continuous(&row.normal) {
                flow.push(equation(&self.change(&row.normal).into(), &constant(0)));
            } else if self.ticks(&row.normal) {
                return None;
            }
        }
        Some(flow)
    }

    /// Sets whose union contains the convex hull of the `sides`, each of which has a value for each unknown.
    /// Those that are marked exact lie within the hull.
    fn mixes(
        &mut self,
        sides: &[Vec<Affine>],
        unknowns: &[Affine],
        weights: &mut Weights,
    ) -> Vec<(Sliding, Mixing)> {
        let is_exact = |differences: &[Difference]| {
            matches!(differences, [_]) || differences.iter().all(|it| it.size.linear.is_zero())
        };
        let whole = differences(&sides[0], &sides[1..]);
        let mut parts = vec![(&sides[0], whole)];
        if !is_exact(&parts[0].1) && sides.len() > 2 {
            let pairs = (0..sides.len()).flat_map(|a| (a + 1..sides.len()).map(move |b| (a, b)));
            let pairs = pairs.map(|(a, b)| (&sides[a], differences(&sides[a], &sides[b..=b])));
            parts.extend(pairs.filter(|(_, differences)| is_exact(differences)));
        }
        let mut mixes = Vec::new();
        for (base, differences) in parts {
            let sliding = if is_exact(&differences) { Sliding::Exact } else { Sliding::Enclosed };
            weights.used = 0;
            let mixings = self.mixings(base, &differences, sliding, unknowns, weights);
            mixes.extend(mixings.into_iter().map(|mixing| (sliding, mixing)));
        }
        mixes
    }

    fn next_weight(&mut self, weights: &mut Weights) -> Affine {
        if weights.used == weights.all.len() {
            weights.all.push(self.add_algebraic("mix"));
        }
        weights.used += 1;
        weights.all[weights.used - 1].clone()
    }

    /// The values `base + Σ μ·direction`, with each `μ` between zero and the size of its difference.
    fn mixings(
        &mut self,
        base: &[Affine],
        differences: &[Difference],
        sliding: Sliding,
        unknowns: &[Affine],
        weights: &mut Weights,
    ) -> Vec<Mixing> {
        let zero = constant(0);
        let is_signed = differences.iter().filter(|it| !it.size.linear.is_zero()).count() <= MAX_SIGNS;
        let mut values = base.to_vec();
        let mut total = zero.clone();
        let mut mixings = vec![Mixing::default()];
        for Difference { direction, size } in differences {
            let weight = &self.next_weight(weights);
            direction
                .terms()
                .iter()
                .for_each(|(term, c)| values[*term] = values[*term].add_scaled(c, weight));
            total = &total + weight;
            let between = |low: &Affine, high: &Affine, mixing: &Mixing| Mixing {
                signs: mixing.signs.iter().cloned().chain([at_most(low, high)]).collect(),
                flow: mixing
                    .flow
                    .iter()
                    .cloned()
                    .chain([at_most(low, weight), at_most(weight, high)])
                    .collect(),
            };
            if size.linear.is_zero() {
                mixings = mixings.iter().map(|it| between(&zero, size, it)).collect();
            } else if is_signed {
                mixings = mixings
                    .iter()
                    .flat_map(|it| [between(&zero, size, it), between(size, &zero, it)])
                    .collect();
            } else if terms_of(&size.linear).next().is_some() {
                // This bounds nothing. It keeps the terms in the flow, where they must be defined.
                let kept = equation(&self.next_weight(weights), size);
                mixings.iter_mut().for_each(|mixing| mixing.flow.push(kept.clone()));
            }
        }
        let definitions = unknowns.iter().zip(&values).map(|(unknown, value)| equation(unknown, value));
        let is_simplex = sliding == Sliding::Exact && differences.len() > 1;
        let common: Vec<_> = definitions.chain(is_simplex.then(|| at_most(&total, &constant(1)))).collect();
        mixings.iter_mut().for_each(|mixing| _ = mixing.flow.splice(0..0, common.iter().cloned()));
        mixings
    }
}

/// One convex set of mixes.
#[derive(Default)]
struct Mixing {
    /// Where it applies.
    signs: Vec<Constraint>,
    flow: Vec<Constraint>,
}

/// A part of what one side adds to another: a constant vector, by term, times a form.
struct Difference {
    direction: Linear,
    /// If it is constant, it is one.
    size: Affine,
}

/// What each of `others` adds to `base`. The terms of one side whose differences are proportional share a part.
fn differences(base: &[Affine], others: &[Vec<Affine>]) -> Vec<Difference> {
    let mut all = Vec::new();
    for other in others {
        let mut parts: Vec<Difference> = Vec::new();
        for (term, difference) in other.iter().zip(base).map(|(value, base)| value - base).enumerate() {
            let factor = difference.linear.terms().first().map_or(&difference.constant, |(_, c)| c);
            if factor.is_zero() {
                continue;
            }
            let size = difference.scale(&factor.recip());
            match parts.iter_mut().find(|part| part.size == size) {
                Some(part) => part.direction = part.direction.add_scaled(factor, &Linear::unit(term)),
                None => parts.push(Difference { direction: Linear::unit(term).scale(factor), size }),
            }
        }
        all.extend(parts);
    }
    all
}

/// Sides with the same convex hull: the outer two if all lie on one line at constant distances, as those of a
/// sign do, and otherwise all.
fn extremes(mut sides: Vec<Vec<Affine>>) -> Vec<Vec<Affine>> {
    let parts = differences(&sides[0], &sides[1..]);
    let position = |part: &Difference| {
        part.direction.ratio_to(&parts[0].direction).filter(|_| part.size.linear.is_zero())
    };
    let Some(mut positions) = parts.iter().map(position).collect::<Option<Vec<_>>>() else { return sides };
    positions.insert(0, Rational::ZERO);
    let mut order = Vec::from_iter(0..sides.len());
    order.sort_by_key(|&side| &positions[side]);
    [order[0], order[order.len() - 1]].map(|side| std::mem::take(&mut sides[side])).into()
}
