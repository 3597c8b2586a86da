//! Template refinement: more directions on the paths to the bad set, where a grid would have too many cells.
//!
//! An entry set matters to the property only through its support function in the directions `a·exp(At)`, for
//! the bad set's normals `a`. A template's first refinement adds those, pulls them back along the path, and
//! hands on the modal directions of the modes before. The second adds octagons, and the third the facets of the convex hull of what arrived.

use rustc_hash::{FxHashMap, FxHashSet};

use super::abstraction::Abstraction;
use super::entry_set::EntrySet;
use super::graph::SetGraph;
use super::ids::{SetId, TemplateId};
use super::image::Destination;
use super::mode_template::ModeTemplate;
use crate::elapse::{Stop, TemplateFamily};
use crate::flowpipe::{Exponential, MAX_LEVEL, ModeData, duration};
use crate::linear::{Linear, rounded_direction};
use crate::search::problem::Problem;

/// The most directions that a template gains from one source at once.
const MAX_GAINED: usize = 48;
/// An octagon has `n²` directions, and is left out if those are more than this.
const MAX_OCTAGONAL: usize = 12 * MAX_GAINED;
/// When convex hulls are asked for, they are taken anew for this many rounds, as the sets shrink.
const CONVEX_ROUNDS: u32 = 3;
/// Neighbouring directions along a flow are at an angle with about this cosine, once scaled by the set's
/// widths.
const COSINE: f64 = 0.985;
/// The step between them doubles at most this often, which is enough for rates that are `10¹⁴` apart.
const MAX_DOUBLINGS: i32 = 48;

/// Adds directions to the templates of `path`, which lists the sets nearest to a failure first.
pub fn add_directions(
    abstraction: &mut Abstraction<'_>,
    graph: &SetGraph,
    path: &[SetId],
) -> Result<(), Stop> {
    abstraction.direction_rounds += 1;
    let templates = &abstraction.templates;
    let problem = templates.problem;
    let n = problem.dimension();
    let mut gained = FxHashMap::<TemplateId, Vec<Linear>>::default();
    let mut order = Vec::new();
    let mut inherited = of_predecessors(abstraction, graph, path);
    for set in path.iter().map(|&set| &graph[set]).filter(|set| !set.is_initial) {
        let source = DirectionSource { problem, template: &templates.get(set.template), set };
        let mut forms = match source.template.direction_rounds + 1 {
            _ if templates.options.follows_convex_hull && abstraction.direction_rounds <= CONVEX_ROUNDS => {
                source.of_convex_hull()?
            }
            _ if !abstraction.adds_directions() => return Ok(()),
            1 => [
                source.of_bad_set()?,
                source.of_successor(&gained)?,
                inherited.remove(&set.template).unwrap_or_default(),
            ]
            .concat(),
            2 if n * n <= MAX_OCTAGONAL => {
                let mode = &source.template.members[0].mode;
                TemplateFamily::Octagon
                    .directions(mode, n, problem.goal, templates.choice.follows_flow)
                    .forms()
                    .to_vec()
            }
            2 | 3 => source.of_convex_hull()?,
            _ => continue,
        };
        order.extend(Some(set.template).filter(|id| !gained.contains_key(id)));
        let known = gained.entry(set.template).or_default();
        forms.retain(|form| !known.contains(form));
        if known.len() < 2 * MAX_GAINED {
            known.append(&mut forms);
        }
    }
    let gains: Vec<_> = order.into_iter().filter_map(|id| Some((id, gained.remove(&id)?))).collect();
    Ok(abstraction.templates.replace(&gains, true)?)
}

/// By template: the modal directions of the modes from which the sets of `path` jump there, as far as the jumps keep them.
/// States that have flowed for a while are thin along the fast ones.
fn of_predecessors(
    abstraction: &Abstraction<'_>,
    graph: &SetGraph,
    path: &[SetId],
) -> FxHashMap<TemplateId, Vec<Linear>> {
    let templates = &abstraction.templates;
    let mut inherited = FxHashMap::<_, Vec<_>>::default();
    let mut seen = FxHashSet::default();
    for set in path.iter().map(|&set| &graph[set]) {
        let template = templates.get(set.template);
        for departure in set.image.iter().flat_map(|image| &image.departures) {
            let Destination::Arrival(arrival) = &departure.destination else { continue };
            let member = &template.members[departure.member];
            if seen.insert((member.mode.id.clone(), departure.jump, arrival.template)) {
                let reset = &member.mode.jumps[departure.jump].reset;
                let kept = member
                    .directions
                    .forms()
                    .iter()
                    .filter(|form| form.terms().len() > 1 && reset.keeps(form));
                inherited.entry(arrival.template).or_default().extend(kept.take(MAX_GAINED / 2).cloned());
            }
        }
    }
    inherited
}

/// A set on a path to the bad set.
struct DirectionSource<'a> {
    problem: Problem<'a>,
    template: &'a ModeTemplate,
    set: &'a EntrySet,
}

impl DirectionSource<'_> {
    /// The normals of the convex hull of what has arrived in the set.
    fn of_convex_hull(&self) -> Result<Vec<Linear>, Stop> {
        let variables: Vec<_> = self.template.variables.iter().map(|normal| normal.variable).collect();
        Ok(self.set.clusters.normals(&variables, self.problem.budget)?.into_iter().take(MAX_GAINED).collect())
    }

    /// The bad set's normals at earlier and earlier times, if this is a set that has failed.
    fn of_bad_set(&self) -> Result<Vec<Linear>, Stop> {
        let mut forms = Vec::new();
        for member in self.template.members.iter().filter(|_| self.set.failure().is_some()) {
            let Some(exponential) = exponential(&member.mode) else { continue };
            let bad = self.problem.goal.bad().at(&member.mode.id.locations);
            let rows: Vec<_> = bad.constraints().into_iter().take(MAX_GAINED / 4).collect();
            for row in &rows {
                forms.extend(self.along_flow(exponential, &row.normal, MAX_GAINED / rows.len())?);
            }
        }
        Ok(forms)
    }

    /// Up to `count` of the directions `normal·exp(At)` for growing `t`, at about equal angles from each
    /// other.
    fn along_flow(
        &self,
        exponential: &Exponential,
        normal: &Linear,
        count: usize,
    ) -> Result<Vec<Linear>, Stop> {
        let mut widths = vec![0.0; self.problem.dimension()];
        for normal in &self.template.variables {
            let width = self.set.polyhedron.range(normal.direction).width();
            widths[normal.variable] = if width.is_finite() { width } else { 0.0 };
        }
        // Angles are measured in coordinates in which the set is a cube.
        let product = |a: &[f64], b: &[f64]| {
            a.iter().zip(b).zip(&widths).map(|((a, b), width)| a * b * width * width).sum::<f64>()
        };
        let mut directions = Vec::new();
        let mut form = self.dense(normal);
        let mut last_taken = form.clone();
        let mut level = exponential.base();
        let first_size = product(&form, &form);
        for _ in 0..32 * count {
            let next = self.pull(exponential, &form, level)?;
            let size = product(&next, &next);
            let has_decayed = size < 1e-3 * first_size || !size.is_normal();
            if directions.len() >= count || has_decayed {
                break;
            }
            let cosine = |other: &[f64]| product(&next, other) / (size * product(other, other)).sqrt();
            let turns_slowly = 1.0 - cosine(&form) < (1.0 - COSINE) / 64.0;
            level += i32::from(turns_slowly && level < (exponential.base() + MAX_DOUBLINGS).min(MAX_LEVEL));
            if cosine(&last_taken) < COSINE {
                directions.push(rounded(&next));
                last_taken.clone_from(&next);
            }
            form = next;
        }
        Ok(directions)
    }

    /// The directions that a successor has gained, pulled back through the set's last jump to it and the stay
    /// before.
    fn of_successor(&self, gained: &FxHashMap<TemplateId, Vec<Linear>>) -> Result<Vec<Linear>, Stop> {
        let mut departures = self.set.image.iter().flat_map(|image| image.departures.iter().rev());
        let onward = departures.find_map(|departure| match &departure.destination {
            Destination::Arrival(arrival) => Some((departure, gained.get(&arrival.template)?, arrival.stay)),
            Destination::Hop(_) => None,
        });
        let Some((departure, later, stay)) = onward else { return Ok(Vec::new()) };
        let mode = &self.template.members[departure.member].mode;
        let Some(exponential) = exponential(mode) else { return Ok(Vec::new()) };
        let reset = &mode.jumps[departure.jump].reset;
        let top = (stay.log2().floor() as i32).clamp(-60, 60);
        let pulled = |form: &Linear| {
            let mut form = self.dense(&form.substitute(|i| reset.value(i)).linear);
            // The leading bits of the stay are enough.
            let mut rest = stay;
            for level in (top - 8..=top).rev() {
                if rest >= duration(level) {
                    form = self.pull(exponential, &form, level)?;
                    rest -= duration(level);
                }
            }
            Ok(rounded(&form))
        };
        later.iter().step_by(2).take(MAX_GAINED / 2).map(pulled).collect()
    }

    /// A form's coefficients in floats, and a zero for the constant.
    fn dense(&self, form: &Linear) -> Vec<f64> {
        (0..self.problem.dimension()).map(|i| form.coefficient(i).to_f64()).chain([0.0]).collect()
    }

    /// `form·exp(M·2^level)`.
    fn pull(&self, exponential: &Exponential, form: &[f64], level: i32) -> Result<Vec<f64>, Stop> {
        Ok(exponential.at(level, &|| self.problem.budget.poll())?.pull(form))
    }
}

fn exponential(mode: &ModeData) -> Option<&Exponential> {
    Some(&mode.dynamics.as_ref()?.state_space()?.exponential)
}

/// The direction of a dense form, without its constant and with short coefficients.
fn rounded(form: &[f64]) -> Linear {
    rounded_direction(&form[..form.len() - 1], 14)
}
