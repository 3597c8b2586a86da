//! The intersection of a time step with half-spaces, such as a guard or a bad set, and its support function.
//!
//! The intersection is never built. For each question, a linear program in floats suggests Lagrange
//! multipliers for the half-spaces, and [`CubeRow::upper`] turns them into a rigorous bound. Poor multipliers
//! make the bound loose, and never wrong. This file is trusted, and the linear program is not.

use std::cell::RefCell;
use std::sync::Arc;

use super::{CubeRow, Segment};
use crate::limits::Budget;
use crate::linear::{Constraint, CubeLp, Linear, Relation};
use crate::number::Interval;
use crate::number::matrix::larger;

thread_local! {
    /// The linear program that this thread used last, and the rows in it. Consecutive questions are usually
    /// about the same rows, which then need not be loaded again.
    static PROGRAM: RefCell<(CubeLp, Arc<Vec<CubeRow>>)> = RefCell::default();
}

/// An upper bound on an objective wherever the rows hold. It is `−∞` only if they provably hold nowhere.
fn solve(segment: &Segment, rows: &Arc<Vec<CubeRow>>, objective: &CubeRow) -> f64 {
    PROGRAM.with_borrow_mut(|(program, loaded)| {
        if !Arc::ptr_eq(loaded, rows) {
            program.reset(segment.ends[0].width());
            rows.iter().for_each(|row| program.push(row.chord(), row.chord_bound()));
            *loaded = rows.clone();
        }
        let is_feasible = program.maximize(objective.chord());
        let weighted = program.multipliers.iter().map(|&(row, weight)| (&rows[row], weight));
        match is_feasible {
            true => objective.upper(weighted),
            false if CubeRow::zero(segment).upper(weighted) < 0.0 => f64::NEG_INFINITY,
            false => f64::INFINITY,
        }
    })
}

/// The states of a segment that satisfy some further constraints, the *cuts*.
#[derive(Clone, Debug)]
pub struct CutSegment<'a> {
    segment: &'a Segment,
    cuts: Vec<Constraint>,
    /// The ranges that the cuts give to coordinates beyond the variables, which are the choices of a jump.
    choices: Vec<Interval>,
    /// The constraints on the cube: the segment's own, and those from the first `converted` items of
    /// [`Self::constraints`]. The rest are converted when a linear program is next needed.
    rows: Arc<Vec<CubeRow>>,
    converted: usize,
    /// Whether the set has been proved empty.
    is_refuted: bool,
}

impl<'a> CutSegment<'a> {
    /// The whole segment.
    pub fn new(segment: &'a Segment) -> Self {
        Self {
            segment,
            cuts: Vec::new(),
            choices: Vec::new(),
            rows: segment.limits.clone(),
            converted: 0,
            is_refuted: false,
        }
    }

    /// A box that contains the whole segment.
    pub fn hull(&self) -> &[Interval] {
        &self.segment.hull
    }

    fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.segment.facts.iter().chain(&self.cuts)
    }

    /// Intersects the set with more constraints. This is exact, since they are only recorded.
    pub fn extend<'b>(&mut self, cuts: impl IntoIterator<Item = &'b Constraint>) {
        for cut in cuts {
            self.is_refuted |=
                cut.truth() == Some(false) || self.constraints().any(|row| row.contradicts(cut));
            if cut.normal.dimension() > self.segment.offsets.len()
                && let Some((i, range)) = cut.range()
            {
                let choice = i - self.segment.offsets.len();
                self.choices.resize(self.choices.len().max(choice + 1), Interval::ALL);
                self.choices[choice] = self.choices[choice].intersect(range);
            }
            self.cuts.push(cut.clone());
        }
    }

    /// Whether one of `rows` fails throughout the segment's box, or the set is already known to be empty.
    /// This is a one-sided test of disjointness that solves no linear program.
    pub fn misses(&self, rows: &[Constraint]) -> bool {
        self.is_refuted || rows.iter().any(|row| row.fails_for(row.normal.over(&self.segment.hull)))
    }

    fn solve(&mut self, objective: &CubeRow) -> f64 {
        let segment = self.segment;
        let count = self.segment.facts.len() + self.cuts.len();
        if self.converted < count {
            let mut rows = Vec::with_capacity(self.rows.len() + 4);
            rows.extend_from_slice(&self.rows);
            for (index, constraint) in self.constraints().enumerate().skip(self.converted) {
                let is_needless = || {
                    Budget::has_stopped_this_thread()
                        || self.constraints().take(index).any(|earlier| earlier.subsumes(constraint))
                };
                rows.extend(segment.rows(constraint, &self.choices).filter(|_| !is_needless()));
            }
            self.rows = rows.into();
            self.converted = count;
        }
        let upper = solve(segment, &self.rows, objective);
        self.is_refuted |= upper == f64::NEG_INFINITY;
        upper
    }

    /// A one-sided test of emptiness.
    pub fn is_empty(&mut self) -> bool {
        self.is_refuted || self.solve(&CubeRow::zero(self.segment)) == f64::NEG_INFINITY
    }

    /// An over-approximation of the supremum of a form. Cheap bounds are tried first, and the first that is
    /// at most `goal` is returned. It is `−∞` only if the set is empty, and `+∞` if no bound is found.
    pub fn upper(&mut self, form: &Linear, goal: f64) -> f64 {
        let segment = self.segment;
        let mut best = if form.terms().len() == 1 { form.over(&segment.hull).hi } else { f64::INFINITY };
        if self.is_refuted || best <= goal {
            return if self.is_refuted { f64::NEG_INFINITY } else { best };
        }
        let objective = segment.objective(1.0, form, &self.choices, &segment.padding, 1.0);
        best = best.min(objective.upper([]));
        if best > goal {
            best = best.min(stated(self.constraints(), form));
        }
        if best > goal {
            best = best.min(self.solve(&objective));
        }
        // In a first step, the padding would push a bound just past its initial value, even if the flow moves
        // away from it. The errors vanish at time zero, so the larger of the initial bound and a padded final
        // one holds throughout.
        if let Some((start, padding)) = segment.start.as_ref().filter(|_| best > goal) {
            let initially = stated(start.iter(), form);
            if initially < best {
                let end = segment.objective(1.0, form, &self.choices, padding, 2.0).at_end();
                let finally = Some(end.upper([])).filter(|finally| *finally <= initially);
                best = best
                    .min(larger(initially, finally.unwrap_or_else(|| solve(segment, &segment.limits, &end))));
            }
        }
        best
    }

    /// A one-sided test that every state satisfies `constraint`, as it does in an empty set.
    pub fn implies(&mut self, constraint: &Constraint) -> bool {
        constraint.inequalities().all(|side| {
            let bound = side.bound.enclosure().lo;
            let goal = if side.relation == Relation::Lt { bound.next_down() } else { bound };
            side.truth() == Some(true)
                || self.constraints().any(|row| row.subsumes(&side))
                || self.upper(&side.normal, goal) <= goal
        })
    }
}

/// The least upper bound on a form that a single parallel constraint gives, or `+∞` if none does.
fn stated<'a>(constraints: impl Iterator<Item = &'a Constraint>, form: &Linear) -> f64 {
    let bound = |row: &Constraint| {
        let ratio = form.ratio_to(&row.normal)?;
        (ratio.is_positive() || row.relation == Relation::Eq).then(|| (ratio * &row.bound).enclosure().hi)
    };
    constraints.filter_map(bound).fold(f64::INFINITY, f64::min)
}
