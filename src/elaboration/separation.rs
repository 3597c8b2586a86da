//! Finds the weights that show a fact within one time step, by a linear program in floats.
//!
//! Apart from errors, the step is the convex hull of the images of the start at its two ends. With the start's
//! box as the unit cube, a point of that hull is `A₀·(1 − σ, y₀) + A₁·(σ, y₁)`, where `|y₀| ≤ 1 − σ` and
//! `|y₁| ≤ σ` (Balas' disjunctive program). The dual solution has a weight for each premise, and for each end
//! a weight for each row about the start. Those rows can be thousands, so each is added once a solution breaks it.

use super::enclosure::{Flowpipe, Row, dot};
use crate::linear::CubeLp;
use crate::number::Interval;
use crate::number::matrix::add_scaled;

/// A solution breaks a row if it misses it by this share of the row's largest coefficient.
const NOISE: f64 = 1e-11;
/// The most rows about the start that one program takes in.
const MAX_ROUNDS: usize = 300;

/// A form of the start, as `constant + Σ coefficient·pⱼ` over the cube. The constant comes first.
pub type Line = Vec<f64>;

/// The start of a flowpipe in the coordinates of its cube.
pub struct Start {
    ranges: Row,
    /// The coordinates that have a bounded range with some width.
    pub free: Vec<usize>,
    /// Each row that cuts the cube, with its index among the flowpipe's.
    cuts: Vec<(usize, Line)>,
    /// By coordinate, the constant first: the coefficient of each cut, scaled to a largest slope of one.
    columns: Vec<Vec<f64>>,
    /// The number of rows that have been looked at.
    count: usize,
}

/// Weights by index.
pub type Weights = Vec<(usize, f64)>;

pub struct Solution {
    /// Whether the premises seem to leave a state. If not, the weights refute them.
    pub is_feasible: bool,
    pub premises: Weights,
    pub ends: [Weights; 2],
}

/// The least value on the cube.
pub fn least(line: &[f64]) -> f64 {
    line[0] - line[1..].iter().map(|it| it.abs()).sum::<f64>()
}

impl Start {
    pub fn new(ranges: &[Interval]) -> Self {
        let free = (0..ranges.len()).filter(|&i| ranges[i].is_bounded() && ranges[i].lo < ranges[i].hi);
        let free: Vec<_> = free.collect();
        Self {
            ranges: ranges.to_vec(),
            columns: vec![Vec::new(); free.len() + 1],
            free,
            cuts: Vec::new(),
            count: 0,
        }
    }

    /// Takes in the rows that the flowpipe has gained.
    pub fn follow(&mut self, flowpipe: &Flowpipe) {
        flowpipe.rows[self.count..].iter().for_each(|row| self.push(row));
    }

    pub fn push(&mut self, row: &[Interval]) {
        if let Some(line) = self.line(row, Interval::ZERO, true).filter(|line| least(line) < 0.0) {
            let size = line[1..].iter().fold(line[0].abs() * NOISE, |most, it| most.max(it.abs()));
            self.columns.iter_mut().zip(&line).for_each(|(column, entry)| column.push(entry / size));
            self.cuts.push((self.count, line));
        }
        self.count += 1;
    }

    /// Takes the row with this index out, if the others imply it.
    pub fn remove_if_implied(&mut self, index: usize) -> bool {
        let Ok(cut) = self.cuts.binary_search_by_key(&index, |cut| cut.0) else { return true };
        let constant = std::mem::replace(&mut self.columns[0][cut], f64::INFINITY);
        let is_implied = self.minimise(&self.cuts[cut].1).0 > 0.0;
        if !is_implied {
            self.columns[0][cut] = constant;
        }
        is_implied
    }

    /// A line above or below `row·z + error`. `None` if unbounded coordinates leave none.
    pub fn line(&self, row: &[Interval], error: Interval, is_above: bool) -> Option<Line> {
        let fixed = (0..row.len()).filter(|i| self.free.binary_search(i).is_err());
        let rest = dot(fixed.map(|i| (&row[i], &self.ranges[i]))) + error;
        let centre: f64 = self.free.iter().map(|&i| row[i].center() * self.ranges[i].center()).sum();
        let slopes = self.free.iter().map(|&i| row[i].center() * self.ranges[i].radius());
        let line: Line =
            [centre + if is_above { rest.hi } else { rest.lo }].into_iter().chain(slopes).collect();
        line.iter().all(|it| it.is_finite()).then_some(line)
    }

    /// The cut that a point of the cube, shrunk by `share`, breaks most.
    fn broken(&self, share: f64, point: &[f64], taken: impl Fn(usize) -> bool) -> Option<usize> {
        let mut values = vec![0.0; self.cuts.len()];
        for (column, &factor) in self.columns.iter().zip([share].iter().chain(point)) {
            add_scaled(&mut values, factor, column);
        }
        let mut worst = (None, -NOISE);
        for (cut, &value) in values.iter().enumerate() {
            if value < worst.1 && !taken(cut) {
                worst = (Some(cut), value);
            }
        }
        worst.0
    }

    /// The least value of a line on the start, roughly, and the weights that show it. It is infinite if the start
    /// seems empty.
    pub fn minimise(&self, line: &[f64]) -> (f64, Weights) {
        let mut program = CubeLp::default();
        program.reset(self.free.len());
        let mut taken = Vec::new();
        loop {
            let is_feasible = program.maximize(line[1..].iter().map(|it| -it));
            let point = program.point();
            let may_grow = is_feasible && taken.len() < MAX_ROUNDS;
            let Some(cut) = may_grow.then(|| self.broken(1.0, &point, |it| taken.contains(&it))).flatten()
            else {
                let weights =
                    program.multipliers.iter().map(|&(row, weight)| (self.cuts[taken[row]].0, weight));
                return (
                    if is_feasible {
                        line[0] + line[1..].iter().zip(&point).map(|(a, p)| a * p).sum::<f64>()
                    } else {
                        f64::INFINITY
                    },
                    weights.collect(),
                );
            };
            program.push(self.cuts[cut].1[1..].iter().map(|it| -it), self.cuts[cut].1[0]);
            taken.push(cut);
        }
    }

    /// Minimises a form over the states of the step at which no premise is negative. Each is given by its lines
    /// at the two ends, and the premises with their indices. A first line may go on with the coefficients of some
    /// more variables from −1 to 1, which the ends share.
    pub fn solve(&self, objective: &[Line; 2], premises: &[(usize, &[Line; 2])]) -> Solution {
        let q = self.free.len();
        let longest = premises.iter().map(|it| it.1[0].len()).fold(objective[0].len(), usize::max);
        // The variables are `2σ − 1`, `y₀`, `y₁` and the shared ones.
        let lifted = |[first, second]: [&[f64]; 2]| {
            let mut slopes =
                [&[0.5 * (second[0] - first[0])], &first[1..=q], &second[1..=q], &first[q + 1..]].concat();
            slopes.resize(q + longest, 0.0);
            slopes.iter_mut().for_each(|it| *it = -*it);
            (slopes, 0.5 * (first[0] + second[0]))
        };
        let mut program = CubeLp::default();
        program.reset(q + longest);
        let zero = vec![0.0; q + 1];
        let push = |program: &mut CubeLp, lines| {
            let (row, bound) = lifted(lines);
            program.push(row.into_iter(), bound);
        };
        premises.iter().for_each(|(_, [first, second])| push(&mut program, [first, second]));
        let faces: Vec<Line> = (0..2 * q).map(|k| face(q, k)).collect();
        for face in &faces {
            push(&mut program, [face, &zero]);
            push(&mut program, [&zero, face]);
        }
        let mut taken: Vec<(usize, usize)> = Vec::new();
        let is_feasible = loop {
            let is_feasible = program.maximize(lifted([&objective[0], &objective[1]]).0.into_iter());
            if !is_feasible || taken.len() >= MAX_ROUNDS {
                break is_feasible;
            }
            let point = program.point();
            let before = taken.len();
            for (end, share) in [0.5 - 0.5 * point[0], 0.5 + 0.5 * point[0]].into_iter().enumerate() {
                if let Some(cut) =
                    self.broken(share, &point[1 + end * q..][..q], |it| taken.contains(&(end, it)))
                {
                    let line = &self.cuts[cut].1[..];
                    push(&mut program, if end == 0 { [line, &zero] } else { [&zero, line] });
                    taken.push((end, cut));
                }
            }
            if taken.len() == before {
                break true;
            }
        };
        let mut solution = Solution { is_feasible, premises: Vec::new(), ends: Default::default() };
        for &(row, weight) in &program.multipliers {
            if let Some((index, _)) = premises.get(row) {
                solution.premises.push((*index, weight));
            } else if let Some(&(end, cut)) = row.checked_sub(premises.len() + 4 * q).map(|it| &taken[it]) {
                solution.ends[end].push((self.cuts[cut].0, weight));
            }
        }
        solution
    }
}

/// The line `1 ± pⱼ` of one of the `2q` faces of the cube.
fn face(q: usize, index: usize) -> Line {
    let mut line = vec![0.0; q + 1];
    line[0] = 1.0;
    line[1 + index / 2] = if index.is_multiple_of(2) { 1.0 } else { -1.0 };
    line
}
