//! One convex case of the bad set, and the places at which a run approaches it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::elapse::NearMiss;
use crate::limits::work;
use crate::linear::{Affine, Constraint, Linear, Quadric};
use crate::model::{Formula, ModeId};
use crate::number::Rational;
use crate::simulate::{Event, FloatForm, FloatQuadric, SimulatedMode, Trace, is_clock};

/// A half-space that a run should reach: there `form` is not positive.
#[derive(Clone)]
pub struct Row {
    constraint: Constraint,
    pub form: FloatForm,
    pub is_clock: bool,
}

/// The states of a mode that lie in the case, or from which one jump leads into it.
pub struct Target {
    /// That jump, as an index into the mode's sampled jumps.
    pub jump: Option<usize>,
    pub rows: Vec<Row>,
    /// Functions that should not be positive either. The target of an approach has their tangents among its rows instead.
    quadrics: Vec<FloatQuadric>,
}

/// The sums of the amounts by which a state fails a target's rows. Those on clocks count first, so that a
/// deadline is never traded against a distance.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Gap {
    pub clocks: f64,
    pub others: f64,
}

impl Gap {
    pub const INFINITE: Self = Self { clocks: f64::INFINITY, others: f64::INFINITY };

    /// Whether it is less than another by more than rounding.
    pub fn is_clearly_below(self, other: Self) -> bool {
        Self { clocks: self.clocks * (1.0 + 1e-9), others: self.others * (1.0 + 1e-9) } < other
    }

    /// The part that counts first.
    pub fn size(self) -> f64 {
        if self.clocks > 0.0 { self.clocks } else { self.others }
    }
}

impl Target {
    fn gap(&self, z: &[f64]) -> Gap {
        let mut gap = Gap::default();
        for row in &self.rows {
            *(if row.is_clock { &mut gap.clocks } else { &mut gap.others }) += row.form.snapped(z).max(0.0);
        }
        gap.others += self.quadrics.iter().map(|quadric| quadric.at(z).max(0.0)).sum::<f64>();
        if z.iter().all(|entry| entry.is_finite()) { gap } else { Gap::INFINITE }
    }

    /// The target with each quadric replaced by its tangent at a state with so many `variables`.
    fn flattened(&self, z: &[f64], variables: usize) -> Self {
        let tangent = |quadric: &FloatQuadric| {
            let axis = |i| Vec::from_iter((0..z.len()).map(|j| f64::from(i == j)));
            let slopes: Vec<_> = (0..variables).map(|i| quadric.change(z, &axis(i))).collect();
            let bound = slopes.iter().zip(z).map(|(slope, x)| slope * x).sum::<f64>() - quadric.at(z);
            let exact = |value: f64| Rational::from_f64(value).unwrap_or_default();
            let constraint =
                Constraint::at_most(Linear::from_dense(slopes.into_iter().map(exact)), exact(bound));
            Row { form: FloatForm::new(&constraint.form(), z.len() - 1), constraint, is_clock: false }
        };
        let rows = self.rows.iter().cloned().chain(self.quadrics.iter().map(tangent)).collect();
        Self { jump: self.jump, rows, quadrics: Vec::new() }
    }

    /// The rows by their urgency at a state: failed ones on clocks, and then the others from the largest value
    /// down.
    pub fn ranked(&self, z: &[f64]) -> Vec<&Row> {
        let class = |row: &Row| if row.is_clock { 2 * i32::from(row.form.snapped(z) > 0.0) } else { 1 };
        let mut rows: Vec<_> = self.rows.iter().collect();
        rows.sort_by(|a, b| class(b).cmp(&class(a)).then(b.form.at(z).total_cmp(&a.form.at(z))));
        rows
    }
}

/// A state of a run, and how far it is from a target.
#[derive(Clone)]
pub struct Approach {
    /// An index into the run's visits. The event may lie beyond the jump that the run took from that stay.
    pub visit: usize,
    pub event: Event,
    /// The time of the run.
    pub time: f64,
    pub target: Arc<Target>,
    pub gap: Gap,
}

pub struct Aim {
    /// The constraints and the atoms about locations whose conjunction is the case.
    atoms: Vec<Formula>,
    targets: FxHashMap<ModeId, Vec<Arc<Target>>>,
}

impl Aim {
    /// The digits of `number` choose a part of each disjunction, so the first numbers give different cases.
    pub fn new(bad: &Formula, mut number: usize) -> Self {
        let mut atoms = Vec::new();
        let mut open = vec![bad];
        while let Some(formula) = open.pop() {
            match formula {
                Formula::All(parts) => open.extend(parts.iter().rev()),
                Formula::Any(parts) if !parts.is_empty() => {
                    open.push(&parts[number % parts.len()]);
                    number /= parts.len();
                }
                atom => atoms.push(atom.clone()),
            }
        }
        Self { atoms, targets: FxHashMap::default() }
    }

    pub fn is_same_case(&self, other: &Self) -> bool {
        self.atoms == other.atoms
    }

    /// A jump gives a target if it enters the case's locations, or changes a variable that the case mentions.
    pub fn targets(&mut self, simulated: &SimulatedMode) -> &[Arc<Target>] {
        let mode = &simulated.mode;
        let atoms = &self.atoms;
        self.targets.entry(mode.id.clone()).or_insert_with(|| {
            let n = simulated.variables();
            let linear = atoms.iter().filter(|atom| matches!(atom, Formula::Holds(_)));
            let rows: Vec<_> = linear.flat_map(Formula::constraints).cloned().collect();
            let sides = atoms.iter().flat_map(Formula::quadrics).flat_map(Quadric::inequalities);
            let quadrics: Vec<_> = sides.map(|side| FloatQuadric::new(&side, simulated.one)).collect();
            let is_at = |id: &ModeId| atoms.iter().all(|atom| atom.at(&id.locations).truth() != Some(false));
            let row = |constraint: Constraint| Row {
                form: FloatForm::new(&constraint.form(), simulated.one),
                is_clock: is_clock(mode, &constraint),
                constraint,
            };
            let target = |jump, rows: &[Constraint]| {
                let open = rows.iter().filter(|row| row.truth() != Some(true));
                let rows: Vec<_> = open.flat_map(Constraint::inequalities).map(row).collect();
                let is_possible = rows.iter().all(|row| row.constraint.truth().is_none());
                is_possible.then(|| Arc::new(Target { jump, rows, quadrics: quadrics.clone() }))
            };
            let mut targets = Vec::from_iter(target(None, &rows).filter(|_| is_at(&mode.id)));
            for (index, sampled) in simulated.jumps.iter().enumerate() {
                work::charge(200 * atoms.len());
                let jump = &mode.jumps[sampled.jump];
                let is_changed = |row: &Constraint| !jump.reset.keeps(&row.normal);
                let is_affine = jump.reset.terms.is_empty() && (quadrics.is_empty() || sampled.keeps_state());
                if is_affine && is_at(&jump.target) && (!is_at(&mode.id) || rows.iter().any(is_changed)) {
                    let values: Vec<Affine> =
                        sampled.choices.iter().map(|value| value.clone().into()).collect();
                    let before = rows.iter().map(|row| row.substitute(|i| jump.reset.value(i)));
                    let chosen = |row: Constraint| row.substitute(|i| values.get(i.checked_sub(n)?));
                    let rows: Vec<_> = before.chain(jump.enabled.iter().cloned()).map(chosen).collect();
                    targets.extend(target(Some(index), &rows));
                }
            }
            targets
        })
    }

    /// The nearest approach of a recorded run, from a time on.
    pub fn nearest(&mut self, trace: &Trace, earliest: f64) -> Option<Approach> {
        let mut nearest = None::<Approach>;
        for (index, visit) in trace.visits.iter().enumerate() {
            for target in self.targets(&visit.simulated) {
                work::charge(visit.stay.path.len() * 20 * (1 + target.rows.len()));
                for event in visit.stay.path.iter().filter(|event| visit.began + event.time >= earliest) {
                    let gap = target.gap(&event.z);
                    if gap < nearest.as_ref().map_or(Gap::INFINITE, |nearest| nearest.gap) {
                        let time = visit.began + event.time;
                        nearest = Some(Approach {
                            visit: index,
                            event: event.clone(),
                            time,
                            target: target.clone(),
                            gap,
                        });
                    }
                }
            }
        }
        if let Some(approach) = nearest.as_mut().filter(|it| !it.target.quadrics.is_empty()) {
            let variables = trace.visits[approach.visit].simulated.variables();
            approach.target = approach.target.flattened(&approach.event.z, variables).into();
        }
        nearest
    }

    /// An approach as it is reported.
    pub fn near_miss(&self, trace: &Trace, approach: &Approach) -> Option<NearMiss> {
        // The tangent of a quadric is no part of the property.
        self.atoms.iter().all(|atom| atom.quadrics().is_empty()).then_some(())?;
        let row = approach.target.ranked(&approach.event.z).first()?.constraint.clone();
        Some(NearMiss {
            mode: trace.visits[approach.visit].simulated.mode.id.clone(),
            time: approach.time,
            value: row.normal.evaluate_f64(&approach.event.z),
            row,
            case: approach.target.jump.is_none().then(|| self.atoms.clone()),
        })
    }
}
