//! What all attempts at an invariant polytope share: the bounds that it starts from, and the Euler steps.

use super::super::prefix::Prefix;
use super::super::stage::Stage;
use super::subspace::Subspace;
use crate::elapse::Stop;
use crate::geometry::{Directions, HPolyhedron};
use crate::linear::{Constraint, Linear};
use crate::model::Formula;
use crate::search::problem::Problem;
use crate::search::tuning;

/// The share of the distance between the samples and a face that all its cuts together may give up, to leave
/// room for rounding and to keep the faces few.
const CONTRACTION: f64 = 1.0 / 16.0;
/// The same where chains do not branch. A smaller share then costs few faces.
const CHAIN_CONTRACTION: f64 = 1.0 / 512.0;
/// The box around the samples first reaches this many times their scale beyond them.
const FIRST_ROOM: f64 = 4.0;
/// The same where chains do not branch.
const CHAIN_ROOM: f64 = 32.0;
/// Decays below this share of the largest rate count as zero.
const NEGLIGIBLE: f64 = 1e-6;

/// A bound that the polytope starts from.
pub struct Origin {
    pub normal: Linear,
    /// The property's own row, or `None` for a side of the box.
    pub given: Option<Constraint>,
    /// How often its chain has cut off a start.
    pub failures: u32,
}

pub struct Setting {
    pub stage: Stage,
    /// The number of variables.
    pub dimension: usize,
    pub subspace: Subspace,
    pub origins: Vec<Origin>,
    pace: Pace,
}

/// How fast the states contract.
struct Pace {
    /// The longest Euler step that keeps half of every decay.
    longest_step: f64,
    /// The slowest decay.
    decay: f64,
}

impl Pace {
    /// That of the flows, or if their rates are constant, that of the resets as steps of length one.
    fn of(stage: &Stage) -> Option<Self> {
        if stage.graph.flows().all(|flow| flow.is_constant_rate()) {
            let values = stage.graph.resets().flat_map(|reset| stage.eigenvalues(reset));
            let decays = values.map(|(re, im)| 1.0 - re.hypot(im)).filter(|decay| *decay > NEGLIGIBLE);
            return Some(Self { longest_step: 2.0, decay: decays.reduce(f64::min)? });
        }
        let mut values: Vec<_> = stage.graph.flows().flat_map(|flow| stage.eigenvalues(flow)).collect();
        let least = NEGLIGIBLE * values.iter().map(|(re, im)| re.hypot(*im)).fold(0.0, f64::max);
        values.retain(|(re, _)| *re < -least);
        Some(Self {
            longest_step: values.iter().map(|(re, im)| -re / (re * re + im * im)).reduce(f64::min)?,
            decay: values.iter().map(|(re, _)| -re).reduce(f64::min)?,
        })
    }
}

impl Setting {
    pub fn new(problem: Problem<'_>) -> Result<Self, Stop> {
        let stage = Stage::new(problem, Prefix::new(problem)?)?;
        let given = safe_rows(problem, &stage)?;
        let normals: Vec<_> = given.iter().map(|row| &row.normal).collect();
        let subspace = Subspace::new(&stage, &normals, problem.dimension());
        let pace = Pace::of(&stage).ok_or(Stop::NoFixpoint)?;
        let mut axes = Directions::default();
        axes.extend(subspace.basis.iter().map(|(_, form)| form));
        let own = given.iter().map(|row| Origin {
            normal: row.normal.clone(),
            given: Some(row.clone()),
            failures: 0,
        });
        let sides = axes.both_ways().map(|normal| Origin { normal, given: None, failures: 0 });
        Ok(Self {
            origins: own.chain(sides).collect(),
            dimension: problem.dimension(),
            stage,
            subspace,
            pace,
        })
    }

    /// Whether a face can have several cuts.
    fn has_branches(&self) -> bool {
        let graph = &self.stage.graph;
        graph.flows().count() + graph.resets().filter(|reset| !reset.is_identity()).count() > 1
    }

    /// The share of its chain's distance from the samples that one cut may give up.
    pub fn contraction(&self, origin: &Origin) -> f64 {
        let share = if self.has_branches() { CONTRACTION } else { CHAIN_CONTRACTION };
        share * 0.5f64.powi(origin.failures.saturating_sub(2) as i32) * self.pace.decay * self.step(origin)
    }

    /// How many times their scale a side of the box lies beyond the samples.
    pub fn room(&self, origin: &Origin) -> f64 {
        let first = if self.has_branches() { FIRST_ROOM } else { CHAIN_ROOM };
        first * 2f64.powi(origin.failures.div_ceil(2) as i32)
    }

    /// The length of the Euler steps in a chain.
    pub fn step(&self, origin: &Origin) -> f64 {
        let halvings = if origin.given.is_some() { origin.failures } else { origin.failures / 2 };
        (self.pace.longest_step.log2().floor() - 1.0 - f64::from(halvings)).exp2()
    }
}

/// For each case of the bad set, the complement of the row that the samples miss by most.
fn safe_rows(problem: Problem<'_>, stage: &Stage) -> Result<Vec<Constraint>, Stop> {
    let mut rows = Vec::new();
    for vertex in &stage.graph.vertices {
        let bad: Formula = problem.goal.bad().at(&vertex.mode.id.locations);
        let states = HPolyhedron::new(&vertex.rows());
        let doomed = vertex.edges.iter().filter(|edge| edge.target.is_none());
        let doomed = doomed.map(|edge| vertex.mode.jumps[edge.jump].enabled.clone());
        for case in bad.cases("the bad set")?.into_iter().chain(doomed) {
            problem.budget.poll()?;
            if states.with(&case).is_empty() {
                continue;
            }
            let margin = |row: &Constraint| {
                (row.bound.to_f64() - stage.samples.range(&row.normal).hi) / stage.samples.scale(&row.normal)
            };
            let sides = case
                .iter()
                .filter(|row| row.normal.dimension() <= problem.dimension())
                .flat_map(Constraint::complement);
            let best = sides.max_by(|a, b| margin(a).total_cmp(&margin(b))).filter(|row| margin(row) > 0.0);
            rows.extend(Some(best.ok_or(Stop::NoFixpoint)?).filter(|row| !rows.contains(row)));
            if rows.len() > tuning::MOST_HAZARDS {
                return Err(Stop::NoFixpoint);
            }
        }
    }
    Ok(rows)
}
