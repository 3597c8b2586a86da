//! One time step of a flowpipe: the hull of two affine images of a cube, padded, and cut by rows.
//!
//! Every state of the section is `(1 − σ)·G₀·p + σ·G₁·p + e + u + o`, for some `σ` in `[0, 1]` and
//! some `p = (1, p₁, …)` with `|pⱼ| ≤ 1` that satisfies `limits`. Here `|e| ≤ padding`, `u` is the
//! effect of the inputs, and `o` lies in `offsets`. A linear bound is largest at `σ = 0` or `σ = 1`.

use std::rc::Rc;

use super::push::Push;
use crate::linear::{Constraint, CubeLp, Linear, Relation};
use crate::number::Interval;
use crate::number::matrix::{HUGE, Matrix, add_scaled, larger, raised, rounding, total_magnitude};

/// `(1 − σ)·first·p + σ·second·p ≤ bound`, where `ends` is `first` and then `second`. As an
/// objective: a form is at most the left side plus `bound`.
#[derive(Clone, Debug)]
pub struct Row {
    pub ends: Vec<f64>,
    pub bound: f64,
}

impl Row {
    fn halves(&self) -> (&[f64], &[f64]) {
        self.ends.split_at(self.ends.len() / 2)
    }

    fn magnitude(&self) -> f64 {
        total_magnitude(&self.ends) + self.bound.abs()
    }

    /// Roughly the largest value of the left side.
    pub fn reach(&self) -> f64 {
        let (first, second) = self.halves();
        larger(first[0] + total_magnitude(&first[1..]), second[0] + total_magnitude(&second[1..]))
    }

    /// An upper bound on this objective wherever the weighted rows hold.
    fn upper(&self, rows: &[Rc<Row>], multipliers: &[(usize, f64)]) -> f64 {
        let (mut rest, mut magnitude) = (self.clone(), self.magnitude());
        for &(row, weight) in multipliers.iter().filter(|(_, weight)| (0.0..HUGE).contains(weight)) {
            add_scaled(&mut rest.ends, -weight, &rows[row].ends);
            rest.bound += weight * rows[row].bound;
            magnitude += weight * rows[row].magnitude();
        }
        let error = raised(magnitude * rounding(self.ends.len() + 2 * multipliers.len()), 0);
        larger(rest.reach() + rest.bound + error, f64::NEG_INFINITY)
    }

    /// The left side as a form of `p` and `2σ − 1` alone, its constant, and the most that this omits.
    fn chord(&self) -> (impl Iterator<Item = f64> + '_, f64, f64) {
        let (first, second) = self.halves();
        let pairs = || first[1..].iter().zip(&second[1..]);
        let form = pairs().map(|(a, b)| 0.5 * (a + b)).chain([0.5 * (second[0] - first[0])]);
        (form, 0.5 * (first[0] + second[0]), pairs().map(|(a, b)| 0.5 * (a - b).abs()).sum())
    }
}

#[derive(Clone, Debug)]
pub struct Section {
    pub ends: [Rc<Matrix>; 2],
    /// This also covers the rounding of a product of a form with an end.
    pub padding: Vec<f64>,
    pub push: Push,
    pub offsets: Rc<[Interval]>,
    pub limits: Vec<Rc<Row>>,
    /// Constraints that every state satisfies.
    pub facts: Rc<Vec<Constraint>>,
    /// Contains every state.
    pub hull: Vec<Interval>,
    /// For a first step: constraints that hold at its start, and the padding for which a bound on
    /// both that and the second end is a bound on the whole step, the inputs counted twice.
    pub start: Option<(Rc<Vec<Constraint>>, Vec<f64>)>,
}

impl Section {
    /// A form as an objective. Coordinates beyond the variables lie in `choices`.
    fn objective(&self, form: &Linear, choices: &[Interval], padding: &[f64], pushes: f64) -> Row {
        let (n, width) = (self.offsets.len(), self.ends[0].width());
        let (mut ends, mut padded, mut offset) = (vec![0.0; 2 * width], 0.0, Interval::ZERO);
        for (i, c) in form.terms() {
            let range =
                self.offsets.get(*i).or_else(|| choices.get(*i - n)).copied().unwrap_or(Interval::ALL);
            if range != Interval::ZERO {
                offset = offset + c.enclosure() * range;
            }
            if *i < n {
                let c = c.to_f64();
                add_scaled(&mut ends[..width], c, self.ends[0].row(*i));
                add_scaled(&mut ends[width..], c, self.ends[1].row(*i));
                padded += c.abs() * padding[*i];
            }
        }
        let slack = raised(padded + pushes * self.push.upper(form), form.terms().len());
        Row { ends, bound: (offset + Interval::new(0.0, slack)).hi }
    }

    /// The rows that a constraint gives, less those that cut nothing off.
    pub fn rows(&self, constraint: &Constraint, choices: &[Interval]) -> impl Iterator<Item = Row> {
        let row = |negated: &Linear, bound: f64| {
            let mut row = self.objective(negated, choices, &self.padding, 1.0);
            row.ends.iter_mut().for_each(|entry| *entry = -*entry);
            row.bound = (row.bound + bound).next_up();
            (row.bound < row.reach()).then_some(row)
        };
        let (values, bound) = (constraint.normal.over(&self.hull), constraint.bound.enclosure());
        let above = (values.hi > bound.lo).then(|| row(&-&constraint.normal, bound.hi));
        let is_equality = constraint.relation == Relation::Eq;
        let below = (is_equality && values.lo < bound.hi).then(|| row(&constraint.normal, -bound.lo));
        [above, below].into_iter().flatten().flatten()
    }
}

/// The states of a section that satisfy some further constraints.
#[derive(Clone, Debug)]
pub struct Slice<'a> {
    section: &'a Section,
    cuts: Vec<Constraint>,
    /// The ranges of the coordinates beyond the variables.
    choices: Vec<Interval>,
    /// The limits, and the rows of the first `converted` facts and cuts.
    rows: Vec<Rc<Row>>,
    converted: Option<usize>,
    oracle: CubeLp,
    is_refuted: bool,
}

impl<'a> Slice<'a> {
    pub fn new(section: &'a Section) -> Self {
        let (cuts, choices, rows, oracle) = Default::default();
        Self { section, cuts, choices, rows, converted: None, oracle, is_refuted: false }
    }

    fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.section.facts.iter().chain(&self.cuts)
    }

    pub fn extend<'b>(&mut self, cuts: impl IntoIterator<Item = &'b Constraint>) {
        for cut in cuts {
            self.is_refuted |=
                cut.truth() == Some(false) || self.constraints().any(|row| row.contradicts(cut));
            if let Some((i, range)) = cut.range()
                && let Some(choice) = i.checked_sub(self.section.offsets.len())
            {
                self.choices.resize(self.choices.len().max(choice + 1), Interval::ALL);
                self.choices[choice] = self.choices[choice].intersect(range);
            }
            self.cuts.push(cut.clone());
        }
    }

    /// Whether one of `rows` plainly fails throughout the set. This needs no linear program.
    pub fn misses(&self, rows: &[Constraint]) -> bool {
        self.is_refuted || rows.iter().any(|row| row.fails_for(row.normal.over(&self.section.hull)))
    }

    /// An upper bound on an objective, from the multipliers of a program over the section's chord.
    fn solve(&mut self, objective: &Row) -> f64 {
        let (section, known) = (self.section, self.rows.len());
        if self.converted.is_none() {
            self.oracle.reset(section.ends[0].width());
            self.rows.clone_from(&section.limits);
        }
        for constraint in section.facts.iter().chain(&self.cuts).skip(self.converted.unwrap_or(0)) {
            self.rows.extend(section.rows(constraint, &self.choices).map(Rc::new));
        }
        self.converted = Some(section.facts.len() + self.cuts.len());
        for row in &self.rows[known..] {
            let (form, constant, omitted) = row.chord();
            self.oracle.push(form, row.bound - constant + omitted);
        }
        if self.oracle.maximize(objective.chord().0) {
            return objective.upper(&self.rows, &self.oracle.multipliers);
        }
        self.is_refuted |= self.nothing().upper(&self.rows, &self.oracle.multipliers) < 0.0;
        if self.is_refuted { f64::NEG_INFINITY } else { f64::INFINITY }
    }

    fn nothing(&self) -> Row {
        Row { ends: vec![0.0; 2 * self.section.ends[0].width()], bound: 0.0 }
    }

    pub fn is_empty(&mut self) -> bool {
        if !self.is_refuted {
            self.solve(&self.nothing());
        }
        self.is_refuted
    }

    /// A proved upper bound on a form. The search for a better one stops once it is at most `goal`.
    pub fn upper(&mut self, form: &Linear, goal: f64) -> f64 {
        let section = self.section;
        if self.is_refuted {
            return f64::NEG_INFINITY;
        }
        let mut best = stated(self.constraints(), form).min(form.over(&section.hull).hi);
        if best <= goal {
            return best;
        }
        let objective = section.objective(form, &self.choices, &section.padding, 1.0);
        best = best.min(objective.upper(&[], &[]));
        if best > goal {
            best = best.min(self.solve(&objective));
        }
        // Rounding would put a bound that the flow moves away from just above its value at the start.
        if let Some((start, padding)) = section.start.as_ref().filter(|_| best > goal) {
            let initially = stated(start.iter(), form);
            if initially < best {
                let mut end = section.objective(form, &self.choices, padding, 2.0);
                let width = end.ends.len() / 2;
                end.ends.copy_within(width.., 0);
                best = best.min(larger(initially, section.limited(&end)));
            }
        }
        best
    }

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

impl Section {
    /// An upper bound on an objective under the limits alone.
    fn limited(&self, objective: &Row) -> f64 {
        let mut slice = Slice::new(self);
        slice.oracle.reset(self.ends[0].width());
        for row in &self.limits {
            let (form, constant, _) = row.chord();
            slice.oracle.push(form, row.bound - constant);
        }
        slice.oracle.maximize(objective.chord().0);
        objective.upper(&self.limits, &slice.oracle.multipliers)
    }
}

/// The least upper bound on a form that one of the constraints states.
fn stated<'a>(constraints: impl Iterator<Item = &'a Constraint>, form: &Linear) -> f64 {
    let bound = |row: &Constraint| {
        let ratio = form.ratio_to(&row.normal)?;
        (ratio.is_positive() || row.relation == Relation::Eq).then(|| (ratio * &row.bound).enclosure().hi)
    };
    constraints.filter_map(bound).fold(f64::INFINITY, f64::min)
}
