//! Reads the value of an objective off a state or a set. These are estimates, which only choose the levels that
//! the checker is asked about.
//!
//! In one mode, the states that attain a level are a union of cases. Each case has some conditions on the state,
//! and some forms that are at least the level. So the objective is the largest, over the cases whose conditions
//! hold, of the least of their forms. In place of a form, a case may have a quadratic function.

use std::sync::Arc;

use crate::geometry::{ConvexSet, relaxation};
use crate::limits::{Cache, work};
use crate::linear::{Affine, Constraint, Linear, Quadric, Relation};
use crate::model::{Formula, LocationId, Objective, System};
use crate::number::Rational;
use crate::simulate::{FloatForm, FloatQuadric};

/// With up to this many variables, the supremum over a polyhedron is computed exactly.
const MAX_EXACT_DIMENSION: usize = 12;

/// A value that is `scale` times a form of the rescaled variables. The form's largest coefficient is one.
struct Scaled {
    form: Affine,
    scale: Rational,
}

struct Case {
    conditions: Vec<Constraint>,
    values: Vec<Scaled>,
    /// The quadratic conditions, and the quadratic values with their signs reversed. Both are in the system's units.
    curved_conditions: Vec<Quadric>,
    curved_values: Vec<Quadric>,
}

/// An objective in one vector of locations.
pub struct Cases(Vec<Case>);

pub struct Gauge<'a> {
    system: &'a System,
    objective: &'a Objective,
    /// By the locations, or by none if the objective does not depend on them.
    cases: Cache<Arc<[LocationId]>, Arc<Cases>>,
    depends_on_locations: bool,
    /// The size that suits its values.
    pub unit: Rational,
}

impl<'a> Gauge<'a> {
    pub fn new(system: &'a System, objective: &'a Objective) -> Self {
        let rows = objective.attained.constraints().into_iter();
        let scales = rows.filter_map(|row| value_in(system, objective, row)).map(|value| value.scale);
        Self {
            system,
            objective,
            cases: Cache::default(),
            depends_on_locations: !objective.attained.automata().is_empty(),
            unit: scales.max().unwrap_or(Rational::ONE),
        }
    }

    /// That of the system's states.
    pub fn dimension(&self) -> usize {
        self.system.dimension()
    }

    /// The bad set of a proof that the objective stays at or below a level, in the system's units.
    pub fn exceeding(&self, level: &Rational) -> Formula {
        self.system.units().rescaled_formula(&self.objective.exceeding(level))
    }

    /// The bad set of a run that attains a level, in the system's units.
    pub fn attaining(&self, level: &Rational) -> Formula {
        self.system.units().rescaled_formula(&self.objective.attaining(level))
    }

    /// There are none if they would be too many.
    pub fn cases(&self, locations: &Arc<[LocationId]>) -> Arc<Cases> {
        let key = if self.depends_on_locations { locations.clone() } else { Arc::default() };
        self.cases.get_or_build(&key, || {
            // Each quadric stands in the expansion as a row of its own, on a coordinate after the level's.
            let attained = self.objective.attained.at(&key);
            let quadrics = attained.quadrics();
            let first = self.objective.level + 1;
            let stand_in = |atom: &Formula| match atom {
                Formula::Curved(curved) => {
                    let index = quadrics.iter().position(|it| **it == curved.quadric).unwrap_or_default();
                    Formula::Holds(Constraint::at_most(Linear::unit(first + index), Rational::ZERO))
                }
                _ => atom.clone(),
            };
            let case = |mut rows: Vec<Constraint>| {
                let own = rows.extract_if(.., |row| row.normal.dimension() > first);
                let (curved_values, curved_conditions): (Vec<_>, Vec<_>) = own
                    .map(|row| quadrics[row.normal.dimension() - 1 - first])
                    .partition(|quadric| quadric.rest.linear.mentions(self.objective.level));
                let conditions = rows.iter().filter(|row| !row.normal.mentions(self.objective.level));
                Case {
                    conditions: conditions.map(|row| self.system.units().rescaled_constraint(row)).collect(),
                    values: rows
                        .iter()
                        .filter_map(|row| value_in(self.system, self.objective, row))
                        .collect(),
                    curved_conditions: curved_conditions
                        .into_iter()
                        .map(|it| self.without_level(it))
                        .collect(),
                    curved_values: curved_values.into_iter().map(|it| self.without_level(it)).collect(),
                }
            };
            let cases = attained.map_atoms(&stand_in).cases("an objective").unwrap_or_default();
            Arc::new(Cases(cases.into_iter().map(case).collect()))
        })
    }

    /// A quadric at the level zero, in the system's units. The level has the coefficient one in it, if any.
    fn without_level(&self, quadric: &Quadric) -> Quadric {
        let rescaled = |form: &Affine| Affine {
            linear: self.system.units().rescaled_form(&form.linear.split_at(self.objective.level).0),
            constant: form.constant.clone(),
        };
        Quadric::new(quadric.function(rescaled), quadric.relation)
    }
}

/// The value that a row keeps at or above the level, if it mentions the level.
fn value_in(system: &System, objective: &Objective, row: &Constraint) -> Option<Scaled> {
    let factor = Some(row.normal.coefficient(objective.level)).filter(Rational::is_positive)?;
    let linear = system.units().rescaled_form(&row.normal.split_at(objective.level).0);
    let largest = linear.terms().iter().map(|(_, c)| c.abs()).max().unwrap_or(factor.clone());
    let form = Affine { linear: -&linear, constant: row.bound.clone() }.scale(&largest.recip());
    Some(Scaled { form, scale: largest / factor })
}

impl Cases {
    /// The objective as a function of a simulated state, whose entry with the index `one` is one. It is `None` where
    /// the filter fails, and infinite where an unbounded input allows any value.
    pub fn in_floats(&self, one: usize) -> impl Fn(&[f64]) -> Option<f64> + use<> {
        let compiled = |case: &Case| {
            let conditions = case.conditions.iter().flat_map(Constraint::inequalities);
            let conditions = conditions.map(|row| (FloatForm::new(&row.form(), one), row.relation));
            let values = case.values.iter().map(|it| (FloatForm::new(&it.form, one), it.scale.to_f64()));
            let curved = [&case.curved_conditions, &case.curved_values].map(|quadrics| {
                Vec::from_iter(
                    quadrics.iter().flat_map(Quadric::inequalities).map(|it| FloatQuadric::new(&it, one)),
                )
            });
            (Vec::from_iter(conditions), Vec::from_iter(values), curved)
        };
        let cases: Vec<_> = self.0.iter().map(compiled).collect();
        move |z| {
            work::charge(20 * cases.len());
            let holds = |(form, relation): &(FloatForm, Relation)| match form.snapped(z) {
                0.0 => *relation != Relation::Lt,
                value => value < 0.0,
            };
            let holding = cases.iter().filter(|(conditions, _, [curved, _])| {
                conditions.iter().all(holds) && curved.iter().all(|quadric| quadric.at(z) <= 0.0)
            });
            let least = holding.map(|(_, values, [_, curved])| {
                let values = values.iter().map(|(form, scale)| scale * form.snapped(z));
                values.chain(curved.iter().map(|quadric| -quadric.at(z))).fold(f64::INFINITY, f64::min)
            });
            least.reduce(f64::max)
        }
    }

    /// About the supremum over a set: exactly that for a small polyhedron. `None` if no bound is found, or the
    /// filter seems to hold nowhere in the set.
    pub fn supremum(&self, states: &ConvexSet<'_>, dimension: usize) -> Option<Rational> {
        let of_case = |case: &Case| {
            let mut part = states.with(&case.conditions);
            if !case.conditions.is_empty() && part.is_empty() {
                return None;
            }
            let bound = |value: &Scaled| {
                let highest = match &mut part {
                    ConvexSet::Polyhedron(it) if dimension <= MAX_EXACT_DIMENSION => {
                        it.supremum(&value.form.linear)
                    }
                    part => Rational::from_f64(part.upper(&value.form.linear)),
                };
                Some((highest? + &value.form.constant) * &value.scale)
            };
            let least = case.values.iter().filter_map(bound).min();
            let relaxed = |quadric: &Quadric| {
                let above = -&relaxation(quadric, &mut part).0?;
                Some(Rational::from_f64(part.upper(&above.linear))? + above.constant)
            };
            Some(case.curved_values.iter().filter_map(relaxed).chain(least).min())
        };
        self.0.iter().filter_map(of_case).collect::<Option<Vec<_>>>()?.into_iter().max()
    }

    /// Whether some case holds only in some states, as under a filter.
    pub fn is_conditional(&self) -> bool {
        self.0.iter().any(|case| !case.conditions.is_empty() || !case.curved_conditions.is_empty())
    }

    /// The form of the rescaled variables that the objective grows with, if it is one form everywhere.
    pub fn only_form(&self) -> Option<&Linear> {
        let [Case { values, curved_values, .. }] = &self.0[..] else { return None };
        if let ([value], []) = (&values[..], &curved_values[..]) { Some(&value.form.linear) } else { None }
    }
}
