//! Premises, numbered as in the checker, and the sums of them that show an inequality.
//!
//! Over a polyhedron the weights come from an exact linear program. Within a time step they come from one in
//! floats, and count only if the checker's bound, computed in intervals, then has room to spare.

use std::rc::Rc;

use serde_json::{Value, json};

use super::enclosure::{Flowpipe, add_scaled, dot, enclose, stated_bounds, stated_range};
use super::separation::{Line, Solution, Start, Weights, least};
use super::text::{self, slack};
use crate::linear::{Constraint, ExactLp, Linear, Multipliers, Optimum, Relation, Simplex};
use crate::number::{Interval, Rational};

/// Weights are tried with this many binary digits first, which makes the file shorter, and then with all.
const DIGITS: [i32; 2] = [16, 53];

#[derive(Clone)]
pub struct Context<'a> {
    /// The first is `0 < 1`. A premise that is not affine has `0 ≤ 0` in its place.
    pub rows: Vec<Constraint>,
    /// The number of variables and choices.
    pub dimension: usize,
    step: Option<(&'a Flowpipe, &'a Start)>,
    /// For the first rows: lines above each at the step's two ends, if the row may cut the step.
    lines: Vec<Option<Rc<[Line; 2]>>>,
    /// The exact program over the first rows.
    program: Option<Rc<Simplex<Rational>>>,
}

/// The inequality `0 < 0`.
pub fn absurd() -> Constraint {
    Constraint { normal: Linear::default(), relation: Relation::Lt, bound: Rational::ZERO }
}

/// The number with its first `digits` binary digits.
pub fn shortened(value: f64, digits: i32) -> Option<Rational> {
    let last = 2f64.powi(value.abs().log2().floor().max(-900.0) as i32 + 1 - digits);
    Rational::from_f64((value / last).round() * last)
}

impl<'a> Context<'a> {
    pub fn new(dimension: usize) -> Self {
        let rows = vec![Constraint { bound: Rational::ONE, ..absurd() }];
        Self { rows, dimension, step: None, lines: Vec::new(), program: None }
    }

    pub fn with<'r>(mut self, rows: impl IntoIterator<Item = &'r Constraint>) -> Self {
        self.rows.extend(rows.into_iter().cloned());
        self
    }

    pub fn with_choices(mut self, count: usize) -> Self {
        self.dimension += count;
        self.program.take_if(|_| count > 0);
        self
    }

    /// The same for the states of a flowpipe's current step.
    pub fn within<'b>(&self, flowpipe: &'b Flowpipe, start: &'b Start) -> Context<'b> {
        let Self { rows, dimension, program, .. } = self.clone();
        let mut context =
            Context { rows, dimension, step: Some((flowpipe, start)), lines: Vec::new(), program };
        context.draw_lines();
        context
    }

    /// The same with no strict premise but the first.
    pub fn closure(mut self) -> Self {
        self.rows[1..].iter_mut().for_each(|row| *row = row.closure());
        self
    }

    /// Takes the place of a premise that is not affine, and returns its index.
    pub fn reserve(&mut self) -> usize {
        self.rows.push(absurd().closure());
        self.rows.len() - 1
    }

    /// The lemma that adds an inequality to the premises.
    pub fn learn(&mut self, row: &Constraint) -> Option<Value> {
        let proof = self.prove(row)?;
        self.rows.push(row.clone());
        Some(json!({"fact": text::fact(row), "proof": proof}))
    }

    /// A sum that shows an inequality.
    pub fn prove(&mut self, goal: &Constraint) -> Option<String> {
        self.at_a_glance(goal).or_else(|| self.in_step(goal)).or_else(|| self.at_length(goal))
    }

    /// A sum that refutes the premises. Unless it is `needed`, only the quickest way is tried within a step.
    pub fn refute(&mut self, is_needed: bool) -> Option<String> {
        let is_thorough = is_needed || self.step.is_none();
        self.in_step(&absurd()).or_else(|| is_thorough.then(|| self.at_length(&absurd())).flatten())
    }

    /// A sum that refutes the premises, if one of those from `first` on is false, contradicts another, or fails
    /// throughout the step.
    pub fn refute_at_a_glance(&self, first: usize) -> Option<String> {
        let new = || self.rows.iter().enumerate().skip(first);
        let stated = new().find_map(|(index, row)| {
            let sum = self.at_a_glance(&row.complement().next()?)?;
            Some(if sum.starts_with('!') { sum } else { format!("{sum} {index}:1").trim_start().to_owned() })
        });
        let alone =
            |index| Solution { is_feasible: true, premises: vec![(index, 1.0)], ends: Default::default() };
        stated.or_else(|| new().find_map(|(index, _)| self.confirm(&absurd(), &alone(index), DIGITS[0])))
    }

    /// A sum of at most one premise.
    pub fn at_a_glance(&self, goal: &Constraint) -> Option<String> {
        if goal.truth() == Some(true) {
            return Some(String::new());
        }
        self.rows.iter().enumerate().find_map(|(index, row)| match row.truth() {
            Some(truth) => (!truth).then(|| format!("!{index}:1")),
            None => {
                Some(format!("{index}:{}", row.subsumes(goal).then(|| goal.normal.ratio_to(&row.normal))??))
            }
        })
    }

    /// The greatest value of a form on the closure of the premises, if it has one.
    pub fn supremum(&mut self, form: &Linear) -> Option<Rational> {
        if let Optimum::Finite(value) = self.program().maximize(form) { Some(value) } else { None }
    }

    fn program(&mut self) -> &mut Simplex<Rational> {
        let program =
            Rc::make_mut(self.program.get_or_insert_with(|| Simplex::new(self.dimension, []).into()));
        self.rows[program.len()..].iter().for_each(|row| program.push(row));
        program
    }

    /// The slower ways to a sum: an exact program, and one in which all rows share the effect of the flow's choices.
    fn at_length(&mut self, goal: &Constraint) -> Option<String> {
        if let Some((is_refutation, weights)) = self.multipliers(goal) {
            return Some(format!("{}{}", if is_refutation { "!" } else { "" }, text::terms(&weights)));
        }
        self.step.filter(|(flowpipe, _)| flowpipe.has_inputs())?;
        let lines: Vec<_> = self.rows.iter().map(|row| self.lines_of(row, true, true).map(Rc::new)).collect();
        self.separate(goal, self.lines_of(goal, false, true), &lines)
    }

    /// Exact weights that show an inequality, and whether they even refute the premises.
    pub fn multipliers(&mut self, goal: &Constraint) -> Option<(bool, Multipliers)> {
        let program = self.program();
        match program.maximize(&goal.normal) {
            Optimum::Infeasible => return Some((true, program.multipliers())),
            Optimum::Finite(most) if goal.relation.accepts(most.cmp(&goal.bound)) => {
                return Some((false, program.multipliers()));
            }
            _ if self.rows[1..].iter().all(|row| row.relation != Relation::Lt) => return None,
            _ => {}
        }
        let denial = goal.complement().next()?;
        let mut weights = ExactLp::new(self.dimension, self.rows.iter().chain([&denial])).solve().err()?;
        let own =
            weights.iter().find(|(index, _)| *index == self.rows.len()).map(|(_, weight)| weight.clone());
        weights.retain(|(index, _)| *index < self.rows.len());
        weights
            .iter_mut()
            .for_each(|(_, weight)| *weight = &*weight / own.as_ref().unwrap_or(&Rational::ONE));
        Some((own.is_none(), weights))
    }

    /// Lines above or below an inequality's slack at the two ends. The choices take any values in their ranges.
    /// If it is `shared`, the effect of the flow's choices is in further variables, and otherwise in the constants.
    fn lines_of(&self, row: &Constraint, is_above: bool, is_shared: bool) -> Option<[Line; 2]> {
        let (flowpipe, start) = self.step?;
        let width = flowpipe.start.len();
        let form = enclose(&slack(row), self.dimension + 1);
        let choices = (width..form.len()).filter(|&i| form[i] != Interval::ZERO);
        let chosen = choices.map(|i| form[i] * stated_range(&self.rows, i - 1));
        let form = &form[..width];
        let (own, shared) =
            if is_shared { flowpipe.generators(form) } else { (flowpipe.error(form), Vec::new()) };
        let error = chosen.fold(own, |sum, term| sum + term);
        let [first, second] = [0, 1].map(|end| start.line(&flowpipe.pulled(form, end), error, is_above));
        Some([[first?, shared].concat(), second?])
    }

    fn draw_lines(&mut self) {
        for index in self.lines.len()..self.rows.len() {
            let lines = self.lines_of(&self.rows[index], true, false);
            self.lines.push(lines.filter(|lines| lines.iter().any(|line| least(line) < 0.0)).map(Rc::new));
        }
    }

    fn in_step(&mut self, goal: &Constraint) -> Option<String> {
        let (_, start) = self.step?;
        self.draw_lines();
        let objective = self.lines_of(goal, false, false);
        if let Some(lines) = objective.as_ref().filter(|_| !goal.normal.is_zero()) {
            let alone =
                |line: &Line| if least(line) > 0.0 { (1.0, Vec::new()) } else { start.minimise(line) };
            let [(first, early), (second, late)] = lines.each_ref().map(alone);
            let solution = Solution { is_feasible: true, premises: Vec::new(), ends: [early, late] };
            if let Some(sum) = (first.min(second) > 0.0).then(|| self.shortest(goal, &solution)).flatten() {
                return Some(sum);
            }
        }
        self.separate(goal, objective, &self.lines)
    }

    /// A sum from the linear program with these lines for the goal and the premises.
    fn separate(
        &self,
        goal: &Constraint,
        objective: Option<[Line; 2]>,
        lines: &[Option<Rc<[Line; 2]>>],
    ) -> Option<String> {
        let (_, start) = self.step?;
        let premises: Vec<_> =
            lines.iter().enumerate().filter_map(|(i, it)| Some((i, &**it.as_ref()?))).collect();
        let nothing = || [0, 1].map(|_| vec![0.0; start.free.len() + 1]);
        match start.solve(&objective.unwrap_or_else(nothing), &premises) {
            solution if solution.is_feasible => self.shortest(goal, &solution),
            solution => self.shortest(&absurd(), &solution).map(|sum| format!("!{sum}")),
        }
    }

    fn shortest(&self, goal: &Constraint, solution: &Solution) -> Option<String> {
        DIGITS.iter().find_map(|&digits| self.confirm(goal, solution, digits))
    }

    /// The sum with the weights of a solution, if it shows the goal. Bounds on single choices cancel those.
    fn confirm(&self, goal: &Constraint, solution: &Solution, digits: i32) -> Option<String> {
        let (flowpipe, _) = self.step?;
        let width = flowpipe.start.len();
        let exact = |weights: &Weights| -> Option<Multipliers> {
            weights
                .iter()
                .filter(|it| it.1 > 0.0)
                .map(|&(i, weight)| Some((i, shortened(weight, digits)?)))
                .collect()
        };
        let mut weights = exact(&solution.premises)?;
        let mut rest =
            weights.iter().fold(slack(goal), |rest, (i, it)| rest.add_scaled(it, &self.rows[*i].form()));
        while let Some((choice, factor)) = rest.linear.terms().last().filter(|(i, _)| i + 1 >= width) {
            let (_, index) = stated_bounds(&self.rows, *choice)[usize::from(factor.is_negative())].take()?;
            let weight = -factor / self.rows[index].normal.coefficient(*choice);
            rest = rest.add_scaled(&weight, &self.rows[index].form());
            weights.push((index, weight));
        }
        let ends = [exact(&solution.ends[0])?, exact(&solution.ends[1])?];
        if let Some(constant) = rest.as_constant().filter(|_| ends.iter().all(Vec::is_empty)) {
            let is_enough = constant.is_positive() || (constant.is_zero() && goal.relation == Relation::Le);
            return is_enough.then(|| text::terms(&weights));
        }
        let form = enclose(&rest, width);
        let error = flowpipe.error(&form);
        for (end, weights) in ends.iter().enumerate() {
            let mut row = flowpipe.pulled(&form, end);
            weights
                .iter()
                .for_each(|(i, weight)| add_scaled(&mut row, -weight.enclosure(), &flowpipe.rows[*i]));
            let size =
                weights.iter().map(|it| it.1.to_f64()).chain(form.iter().map(|it| it.magnitude())).sum();
            ((dot(row.iter().zip(&flowpipe.start)) + error).lo > flowpipe.margin(size)).then_some(())?;
        }
        let [first, second] = ends.each_ref().map(text::terms);
        Some(match text::terms(&weights) {
            sum if first != second => format!("{sum}|{first}|{second}"),
            sum if first.is_empty() => sum,
            sum => format!("{sum}|{first}"),
        })
    }
}
