//! Polyhedra in H-representation: conjunctions of linear constraints, strict or not.
//!
//! A question is first put to the box around the set, and then to a linear program in floats. Its multipliers
//! count only once [`super::farkas`] has confirmed them, so this file is trusted and the programs are not.
//! Where floats cannot decide, an exact program suggests the multipliers. No vertex is ever enumerated.

use super::farkas::{refutes, refutes_within};
use crate::limits::{Budget, check_program};
use crate::linear::{Constraint, ExactLp, Linear, Maximum, Optimum, Relation, Simplex, Unit};
use crate::number::{Interval, Rational};

/// Floats within this relative distance may be equal, so exact arithmetic has to compare them. It decides how
/// much effort is spent, and cannot make a false claim pass.
const FLOAT_TOLERANCE: f64 = 1e-8;
/// From this many coordinates on, comparing all pairs of rows costs less than setting up a linear program.
const MANY_COORDINATES: usize = 128;

/// A polyhedron, which may be empty or unbounded. The default is the whole space.
///
/// Its tests are one-sided. A `false` may come from a program that is too large or, except where a method
/// says otherwise, from rounding.
#[derive(Clone, Debug, Default)]
pub struct HPolyhedron {
    rows: Vec<Constraint>,
    /// A box that contains the set, from the constraints on single coordinates.
    ranges: Vec<Interval>,
    /// Whether the set has been proved empty.
    is_refuted: bool,
    /// The linear program, which is built when it is first needed.
    solver: Option<FloatProgram>,
}

/// A linear program in floats over the rows that can matter. The bounds on a coordinate join it only once an
/// objective or a row over several coordinates mentions that coordinate, which keeps large boxes cheap.
#[derive(Clone, Debug)]
struct FloatProgram {
    simplex: Simplex<f64>,
    /// For each row of the program, its index in the polyhedron.
    rows: Vec<usize>,
    /// The rows of the polyhedron that are left out so far.
    waiting: Vec<usize>,
    /// For each coordinate, whether an objective or a row over several coordinates mentions it.
    is_linked: Vec<bool>,
}

impl HPolyhedron {
    pub fn new<'a>(rows: impl IntoIterator<Item = &'a Constraint>) -> Self {
        let mut polyhedron = Self::default();
        polyhedron.extend(rows);
        polyhedron
    }

    pub fn rows(&self) -> &[Constraint] {
        &self.rows
    }

    /// A box that over-approximates the set, from the constraints on single coordinates alone. Coordinates
    /// beyond it are unbounded.
    pub fn ranges(&self) -> &[Interval] {
        &self.ranges
    }

    /// A range that contains a coordinate, from the constraints on it alone.
    pub fn range(&self, coordinate: usize) -> Interval {
        self.ranges.get(coordinate).copied().unwrap_or(Interval::ALL)
    }

    /// Intersects the set with more constraints, exactly.
    pub fn extend<'a>(&mut self, rows: impl IntoIterator<Item = &'a Constraint>) {
        let mut thin = Vec::new();
        for row in rows {
            self.reserve(row.normal.dimension());
            self.is_refuted |= row.truth() == Some(false);
            if let Some((i, range)) = row.range() {
                let old = self.ranges[i];
                let new = self.ranges[i].intersect(range);
                // Rounded intervals cannot show that `x < 1` and `x ≥ 1` conflict, so the rows are compared
                // exactly where the range has become almost a point.
                if old != Interval::ALL && new.width() <= FLOAT_TOLERANCE * new.lo.abs().min(new.hi.abs()) {
                    thin.push((i, self.rows.len()));
                }
                self.is_refuted |= new.is_empty();
                self.ranges[i] = new;
            }
            self.rows.push(row.clone());
        }
        self.is_refuted = self.is_refuted || (!thin.is_empty() && self.contradicts_one_of(thin));
    }

    /// Whether some row contradicts one of the `bounds`. Each of those is a coordinate, and the index of a row on it
    /// alone. Sorting them keeps a large box with many thin sides from taking quadratic time.
    fn contradicts_one_of(&self, mut bounds: Vec<(usize, usize)>) -> bool {
        bounds.sort_unstable();
        self.rows.iter().any(|row| {
            let [(i, _)] = row.normal.terms() else { return false };
            let from = bounds.partition_point(|(coordinate, _)| coordinate < i);
            let mut parallel = bounds[from..].iter().take_while(|(coordinate, _)| coordinate == i);
            parallel
                .any(|(_, index)| !Budget::has_stopped_this_thread() && row.contradicts(&self.rows[*index]))
        })
    }

    /// The exact intersection with more constraints.
    pub fn with<'a>(&self, rows: impl IntoIterator<Item = &'a Constraint>) -> Self {
        let mut polyhedron = self.clone();
        polyhedron.extend(rows);
        polyhedron
    }

    /// Whether one of `rows` fails throughout the box around the set, or the set is already known to be
    /// empty. This is a one-sided test of disjointness that solves no linear program.
    pub fn misses(&self, rows: &[Constraint]) -> bool {
        self.is_refuted || rows.iter().any(|row| row.fails_for(row.normal.over(&self.ranges)))
    }

    fn reserve(&mut self, dimension: usize) {
        if dimension > self.ranges.len() {
            self.ranges.resize(dimension, Interval::ALL);
            self.solver = None;
        }
    }

    /// The linear program, with every row that can matter to `objective`. `None` if it would be too large.
    fn solver(&mut self, objective: &Linear) -> Option<&mut FloatProgram> {
        self.reserve(objective.dimension());
        let dimension = self.ranges.len();
        check_program(dimension).ok()?;
        let solver = self.solver.get_or_insert_with(|| FloatProgram {
            simplex: Simplex::new(dimension, []),
            rows: Vec::new(),
            waiting: Vec::new(),
            is_linked: vec![false; dimension],
        });
        let fresh = solver.rows.len() + solver.waiting.len()..self.rows.len();
        let links =
            self.rows[fresh.clone()].iter().map(|row| &row.normal).filter(|normal| normal.terms().len() > 1);
        links.chain([objective]).flat_map(Linear::support).for_each(|i| solver.is_linked[i] = true);
        solver.waiting.extend(fresh);
        let matters = |row: &mut usize| self.rows[*row].normal.support().all(|i| solver.is_linked[i]);
        for row in solver.waiting.extract_if(.., matters) {
            solver.simplex.push(&self.rows[row]);
            solver.rows.push(row);
        }
        Some(solver)
    }

    /// Whether the last multipliers of the float program lead to a proof that the rows and `extra` have no
    /// common point. They are tried as floats, then as nearby fractions, and then as the choice of rows with
    /// which an exact program starts.
    fn multipliers_refute(&self, extra: Option<&Constraint>) -> bool {
        let Some(solver) = &self.solver else { return false };
        let used = solver
            .simplex
            .multipliers()
            .into_iter()
            .map(|(row, weight)| (&self.rows[solver.rows[row]], weight));
        let weighted: Vec<_> = used.chain(extra.map(|row| (row, 1.0))).collect();
        let nearby = || {
            let fraction = |weight: f64| Rational::near(weight, weight.abs() * 1e-11).unwrap_or_default();
            weighted.iter().map(|&(row, weight)| (row, fraction(weight))).collect::<Vec<_>>()
        };
        refutes_within(&weighted, &self.ranges)
            || refutes(&nearby())
            || refutes_exactly(
                weighted.iter().map(|(row, _)| *row).collect(),
                &solver.rows.iter().map(|&row| &self.rows[row]).collect::<Vec<_>>(),
            )
    }

    /// A one-sided test of emptiness.
    pub fn is_empty(&mut self) -> bool {
        self.is_refuted = self.is_refuted || self.is_found_empty();
        self.is_refuted
    }

    /// Tests the closure first. If that has points, the set is empty exactly if some strict row holds with
    /// equality throughout the closure. A box needs no program, since [`Self::extend`] has tested it.
    fn is_found_empty(&mut self) -> bool {
        if self.rows.iter().all(|row| row.normal.terms().len() <= 1) {
            return false;
        }
        if self.ranges.len() >= MANY_COORDINATES {
            let links = || self.rows.iter().filter(|row| row.normal.terms().len() > 1);
            let is_contradicted = |row: &Constraint| {
                !Budget::has_stopped_this_thread() && links().any(|it| it.contradicts(row))
            };
            if links().any(is_contradicted) {
                return true;
            }
        }
        let Some(solver) = self.solver(&Linear::default()) else { return false };
        if solver.simplex.is_feasible() != Some(true) {
            return self.multipliers_refute(None);
        }
        let point = solver.simplex.point();
        let unit = solver.simplex.unit();
        let rows = solver.rows.clone();
        rows.into_iter().any(|row| {
            let row = &self.rows[row];
            row.relation == Relation::Lt
                && !is_clearly_above(row.bound.to_f64(), row.normal.evaluate_f64(&point), unit)
                && self.program_implies(&row.reversed())
        })
    }

    /// A one-sided test that every point satisfies `constraint`, as it does in an empty set.
    pub fn implies(&mut self, constraint: &Constraint) -> bool {
        self.is_refuted
            || constraint.holds_for(constraint.normal.over(&self.ranges))
            || constraint
                .inequalities()
                .all(|side| self.rows.iter().any(|row| row.subsumes(&side)) || self.program_implies(&side))
    }

    /// Maximises the normal of an inequality in floats. Unless the maximum clearly breaks the inequality,
    /// this tries to refute its complement with the multipliers.
    fn program_implies(&mut self, inequality: &Constraint) -> bool {
        let Some(solver) = self.solver(&inequality.normal) else { return false };
        match solver.simplex.maximize(&inequality.normal) {
            Optimum::Unbounded => false,
            Optimum::Finite(value)
                if is_clearly_above(value, inequality.bound.to_f64(), solver.simplex.unit()) =>
            {
                false
            }
            Optimum::Infeasible if self.multipliers_refute(None) => {
                self.is_refuted = true;
                true
            }
            _ => inequality.complement().all(|outside| self.multipliers_refute(Some(&outside))),
        }
    }

    /// As [`Self::implies`], but it falls back on an exact program. So it is exact, unless that program would
    /// be too large or the budget ends.
    pub fn surely_implies(&mut self, constraint: &Constraint) -> bool {
        self.implies(constraint)
            || constraint
                .complement()
                .all(|outside| refutes_exactly(vec![&outside], &self.rows.iter().collect::<Vec<_>>()))
    }

    /// An estimate of the supremum of a form. It is `−∞` if the set seems empty, and `+∞` if the form seems
    /// unbounded.
    pub fn estimate(&mut self, form: &Linear) -> f64 {
        if self.is_refuted {
            return f64::NEG_INFINITY;
        }
        let links = self.rows.iter().filter(|row| row.normal.terms().len() > 1);
        if !links.flat_map(|row| row.normal.support()).any(|i| !form.coefficient(i).is_zero()) {
            return form.over(&self.ranges).hi;
        }
        match self.solver(form).map(|solver| solver.simplex.maximize(form)) {
            Some(Optimum::Finite(value)) => value,
            Some(Optimum::Infeasible) => f64::NEG_INFINITY,
            Some(Optimum::Unbounded | Optimum::Stalled) | None => form.over(&self.ranges).hi,
        }
    }

    /// The scale against which the noise in an [estimate](Self::estimate) is to be judged.
    pub fn unit(&self) -> f64 {
        match &self.solver {
            Some(solver) => solver.simplex.unit(),
            None => Unit::of(self.ranges.iter().flat_map(|range| [range.lo, range.hi])),
        }
    }

    /// An estimate of a point at which a form is largest. It is arbitrary if the set is empty or the form is
    /// unbounded.
    pub fn farthest(&mut self, form: &Linear) -> Vec<f64> {
        let point = match self.solver(form) {
            Some(solver) => {
                solver.simplex.maximize(form);
                solver.simplex.point()
            }
            None => vec![0.0; self.ranges.len()],
        };
        point.iter().zip(&self.ranges).map(|(x, range)| x.max(range.lo).min(range.hi)).collect()
    }

    /// An over-approximation of the supremum of a form: the estimate plus a margin if that can be proved, and
    /// otherwise the bound from the box. It is `+∞` if the form is unbounded, and may be any value for an
    /// empty set.
    pub fn upper(&mut self, form: &Linear) -> f64 {
        let plain = form.over(&self.ranges).hi;
        let estimate = self.estimate(form);
        let unit = self.unit();
        let tries = [1e-12, 1e-6].map(|margin| estimate + margin * (estimate.abs() + margin * unit));
        let holds = |bound: &f64| {
            Rational::from_f64(*bound)
                .is_some_and(|bound| self.implies(&Constraint::at_most(form.clone(), bound)))
        };
        tries.into_iter().filter(|&bound| bound < plain).find(holds).unwrap_or(plain)
    }

    /// An over-approximation of the values of a form, by [`Self::upper`] on both sides.
    pub fn extent(&mut self, form: &Linear) -> Interval {
        Interval::new(-self.upper(&-form), self.upper(form))
    }

    /// The exact supremum of a form over the closure, proved as an upper bound. `None` if the closure is
    /// empty, the form is unbounded or the program would be too large.
    pub fn supremum(&mut self, form: &Linear) -> Option<Rational> {
        self.reserve(form.dimension());
        check_program(self.ranges.len()).ok()?;
        let Maximum::Finite(value) = ExactLp::new(self.ranges.len(), &self.rows).maximize(form) else {
            return None;
        };
        self.surely_implies(&Constraint::at_most(form.clone(), value.clone())).then_some(value)
    }
}

fn is_clearly_above(a: f64, b: f64, unit: f64) -> bool {
    a - b > FLOAT_TOLERANCE * (unit + a.abs() + b.abs())
}

/// Whether `chosen` and `all` provably have no common point, by constraint generation. It solves `chosen`
/// exactly, adds the rows of `all` that the solution violates most, and repeats. Few rows are ever needed,
/// which matters when their numbers are long.
fn refutes_exactly<'a>(mut chosen: Vec<&'a Constraint>, all: &[&'a Constraint]) -> bool {
    let mut used: Vec<_> = chosen.iter().chain(all).flat_map(|row| row.normal.support()).collect();
    used.sort_unstable();
    used.dedup();
    if check_program(used.len()).is_err() {
        return false;
    }
    let compact = |row: &Constraint| row.rename(|i| used.partition_point(|&j| j < i));
    let mut program = ExactLp::new(used.len(), []);
    let mut waiting = all.iter().map(|&row| (row, compact(row))).collect::<Vec<_>>();
    chosen.iter().for_each(|row| program.push(&compact(row)));
    while !Budget::has_stopped_this_thread() {
        let point = match program.solve() {
            Ok(point) => point,
            Err(multipliers) => {
                let weighted =
                    multipliers.into_iter().filter_map(|(row, weight)| Some((*chosen.get(row)?, weight)));
                return refutes(&weighted.collect::<Vec<_>>());
            }
        };
        let excess = |row: &Constraint| {
            let size: f64 = row.normal.terms().iter().map(|(_, c)| c.to_f64().abs()).sum();
            row.form().evaluate(&point).to_f64().abs() / size
        };
        let mut broken: Vec<_> = waiting
            .extract_if(.., |(_, row)| !row.holds_at(&point))
            .map(|pair| (excess(&pair.1), pair))
            .collect();
        if broken.is_empty() {
            break;
        }
        broken.sort_by(|a, b| b.0.total_cmp(&a.0));
        waiting.extend(broken.drain(broken.len().min(used.len() / 2 + 1)..).map(|(_, pair)| pair));
        for (_, (row, compact)) in broken {
            program.push(&compact);
            chosen.push(row);
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::limits::MAX_PROGRAM;
    use crate::testing::{constraints, seeded};

    fn row() -> impl Strategy<Value = Constraint> {
        let relation = prop::sample::select(vec![Relation::Le, Relation::Le, Relation::Lt, Relation::Eq]);
        (prop::array::uniform3(-2..=2i64), relation, -3..=3i64).prop_map(|(normal, relation, bound)| {
            Constraint {
                normal: Linear::from_dense(normal.map(Rational::from)),
                relation,
                bound: Rational::new(bound, 3),
            }
        })
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn agrees_with_the_exact_program(rows in prop::collection::vec(row(), 0..7), goal in row()) {
            let mut polyhedron = HPolyhedron::new(&rows);
            let mut exact = ExactLp::new(3, &rows);
            prop_assert_eq!(polyhedron.is_empty(), exact.is_empty());
            prop_assert_eq!(polyhedron.implies(&goal), exact.implies(&goal));
            if let Some(upper) = Rational::from_f64(polyhedron.upper(&goal.normal)) {
                prop_assert!(exact.implies(&Constraint::at_most(goal.normal, upper)));
            }
        }
    }

    #[test]
    fn no_tolerance_hides_a_thin_set() {
        let thin = constraints("xy", "x + y > 1, x + y < 1.000000000000000000000001, x - y == 0");
        assert!(!HPolyhedron::new(&thin).is_empty());
        assert!(!HPolyhedron::new(&thin).surely_implies(&constraints("xy", "x <= 0.5")[0]));
        assert!(HPolyhedron::new(&thin).implies(&constraints("xy", "x > 0.5")[0]));
    }

    #[test]
    fn a_box_is_empty_only_if_two_bounds_on_one_coordinate_conflict() {
        let is_empty = |text| HPolyhedron::new(&constraints("xyz", text)).is_empty();
        assert!(!is_empty("z >= 1, x >= 2, y < 1, z <= 1, x <= 2"));
        assert!(is_empty("z >= 1, x >= 2, y < 1, z <= 1, x < 2"));
        assert!(is_empty("z > 1, x >= 2, y < 1, z <= 1, x <= 2"));
    }

    /// The unit cube, cut by `Σx ≤ 1`. Its box gives `x₀ + x₁ ≤ 2`, and only a program gives `≤ 1`.
    #[test]
    fn a_set_too_large_for_a_program_answers_from_its_box() {
        let sum = |count| Linear::from_dense((0..count).map(|_| Rational::ONE));
        let at_most = |form, bound: i64| Constraint::at_most(form, bound.into());
        let sides =
            (0..=MAX_PROGRAM).flat_map(|i| [at_most(Linear::unit(i), 1), at_most(-&Linear::unit(i), 0)]);
        let mut polyhedron =
            HPolyhedron::new(&sides.chain([at_most(sum(MAX_PROGRAM + 1), 1)]).collect::<Vec<_>>());
        assert!(!polyhedron.is_empty() && polyhedron.implies(&at_most(sum(2), 3)));
        assert!(
            !polyhedron.surely_implies(&at_most(sum(2), 0))
                && !polyhedron.surely_implies(&at_most(sum(2), 1))
        );
        assert!((2.0..2.1).contains(&polyhedron.upper(&sum(2))) && polyhedron.supremum(&sum(2)).is_none());
    }

    /// In floats the two rows are parallel. They meet where `y ≤ −10²⁰`.
    #[test]
    fn a_set_that_floats_find_empty_implies_nothing_false() {
        let far = constraints("xy", "x + y >= 1, x + 1.00000000000000000001y <= 0");
        assert!(!HPolyhedron::new(&far).is_empty());
        assert!(!HPolyhedron::new(&far).surely_implies(&constraints("xy", "x - y <= 0")[0]));
        assert!(HPolyhedron::new(&far).surely_implies(&constraints("xy", "y <= -100000000000000000000")[0]));
    }
}
