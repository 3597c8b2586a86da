//! All templates so far. Each is built when states first come to it, by whichever thread finds them.

use std::sync::{Arc, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::ids::TemplateId;
use super::kd_tree::KdTree;
use super::mode_template::{DirectionChoice, Member, ModeTemplate, Route, VariableNormal};
use crate::elapse::{TemplateFamily, affords_invariants};
use crate::flowpipe::{ModeData, is_stated_by};
use crate::geometry::{Directions, TemplatePolyhedron};
use crate::limits::{Cache, TooLarge};
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Jump, ModeId, Update};
use crate::number::Rational;
use crate::search::problem::Problem;
use crate::search::relevance::relevant_variables;

/// The most modes that share a template: enough for a corner of a grid in four dimensions.
const MAX_MEMBERS: usize = 16;
/// The most faces by whose direction of crossing a new template's tree is divided.
const MAX_FIRST_CUTS: usize = 2;

/// How a template fixpoint chooses and refines its directions.
#[derive(Clone, Debug)]
pub struct TemplateOptions {
    pub family: TemplateFamily,
    /// The family of the entry sets until a round has failed.
    pub first_family: TemplateFamily,
    /// The user's own directions.
    pub given: Vec<Linear>,
    /// Whether refinement may add directions that the property suggests.
    pub may_add_directions: bool,
    /// Whether the facets of the convex hull of what arrives become directions, from the first round on.
    pub follows_convex_hull: bool,
    /// Whether the first rounds are cut short in favour of a grid. That pays for an operator whose error
    /// shrinks with the entry set, as that of time steps does.
    pub abandons_coarse_rounds: bool,
    /// Whether refinement divides the entry sets and unrolls cycles. If not, it only raises the precision.
    pub divides: bool,
}

/// What identifies a template: its modes, sorted, and its base in canonical form.
type Key = (Vec<ModeId>, Vec<Constraint>);

#[derive(Default)]
struct Registry {
    all: Vec<Arc<ModeTemplate>>,
    /// The newest template with each key.
    by_key: FxHashMap<Key, TemplateId>,
}

pub struct Templates<'a> {
    pub problem: Problem<'a>,
    pub options: TemplateOptions,
    /// The directions of new templates.
    pub choice: DirectionChoice,
    /// By variable. The entry sets leave the others unbounded.
    pub is_relevant: Vec<bool>,
    registry: RwLock<Registry>,
    directions: Cache<(ModeId, DirectionChoice), Arc<Directions>>,
}

impl<'a> Templates<'a> {
    pub fn new(problem: Problem<'a>, options: TemplateOptions) -> Self {
        let follows_flow = affords_invariants(problem.dimension(), 0);
        Self {
            problem,
            choice: DirectionChoice { family: options.first_family, follows_flow },
            options,
            is_relevant: relevant_variables(problem.network(), problem.goal),
            registry: RwLock::default(),
            directions: Cache::default(),
        }
    }

    pub fn get(&self, id: TemplateId) -> Arc<ModeTemplate> {
        self.registry.read().unwrap_or_else(PoisonError::into_inner).all[id.0].clone()
    }

    /// The route of a member's jump, from an entry set itself or else from the states after a wait.
    pub fn route<'t>(
        &self,
        template: &'t ModeTemplate,
        member: usize,
        jump: usize,
        from_entry: bool,
    ) -> Result<&'t Route, TooLarge> {
        let Member { mode, routes, .. } = &template.members[member];
        let route = routes[jump][usize::from(!from_entry)].get_or_init(|| {
            let Jump { target, enabled, reset, .. } = &mode.jumps[jump];
            let before =
                enabled.iter().chain(&mode.domain).chain(template.base.iter().filter(|_| from_entry));
            let is_unchanged = |i: usize| i < self.problem.dimension() && reset.value(i).is_none();
            let kept = before.filter(|row| row.normal.support().all(is_unchanged)).cloned();
            let assigned = |(i, value): &(usize, Affine)| {
                Some(Constraint::equal(Linear::unit(*i), value.as_constant()?.clone()))
            };
            self.enter(
                target,
                kept.chain(reset.values().iter().filter_map(assigned)).collect(),
                Some(reset.clone()),
            )
        });
        route.as_ref().map_err(Clone::clone)
    }

    /// The route into `mode` for states that satisfy `base` after `reset`, or with no reset at the start.
    pub fn enter(
        &self,
        mode: &ModeId,
        mut base: Vec<Constraint>,
        reset: Option<Arc<Update>>,
    ) -> Result<Route, TooLarge> {
        // A large system drops the rows on irrelevant variables. A small one keeps them, for better pictures.
        if !affords_invariants(self.problem.dimension(), 0) {
            base.retain(|row| row.normal.support().any(|i| self.is_relevant[i]));
        }
        let base = canonical(base);
        let modes = self.modes_after_hops(mode, &base)?;
        let member = modes.partition_point(|other| other < mode);
        let key = (modes, base);
        let known = self.registry.read().unwrap_or_else(PoisonError::into_inner).by_key.get(&key).copied();
        let template = match known {
            Some(template) => template,
            None => {
                let template = self.build(&key, &[], reset.is_none())?;
                let Registry { all, by_key } =
                    &mut *self.registry.write().unwrap_or_else(PoisonError::into_inner);
                *by_key.entry(key).or_insert_with(|| {
                    all.push(template.into());
                    TemplateId(all.len() - 1)
                })
            }
        };
        let reset = reset.unwrap_or_default();
        let forms =
            self.get(template).normals.iter().map(|form| form.substitute(|i| reset.value(i))).collect();
        Ok(Route { template, member, reset, forms })
    }

    /// `first` and the modes that the states of `base` reach from it unchanged and in no time, sorted.
    fn modes_after_hops(&self, first: &ModeId, base: &[Constraint]) -> Result<Vec<ModeId>, TooLarge> {
        let mut modes = vec![first.clone()];
        let mut next = 0;
        while let Some(source) = modes.get(next) {
            let source = self.problem.modes.get(source)?;
            for jump in source.jumps.iter().filter(|jump| is_hop(jump, base, &source)) {
                if !modes.contains(&jump.target) && modes.len() < MAX_MEMBERS {
                    modes.push(jump.target.clone());
                }
            }
            next += 1;
        }
        modes.sort();
        Ok(modes)
    }

    /// Replaces each given template by one with the current choice of directions and the extra ones. All
    /// routes then lead to the new template. The old one stays, since finished sets of it are part of the
    /// proof. `is_round` says that this counts as one of their rounds of new directions.
    pub fn replace(&mut self, gains: &[(TemplateId, Vec<Linear>)], is_round: bool) -> Result<(), TooLarge> {
        for (id, extra) in gains {
            let old = self.get(*id);
            let key = (old.members.iter().map(|member| member.mode.id.clone()).collect(), old.base.clone());
            let mut template = self.build(&key, &[&old.normals[..], extra].concat(), old.is_initial)?;
            template.direction_rounds = old.direction_rounds + u32::from(is_round);
            let Registry { all, by_key } = self.registry.get_mut().unwrap_or_else(PoisonError::into_inner);
            by_key.insert(key, TemplateId(all.len()));
            all.push(template.into());
        }
        if !gains.is_empty() {
            let all = &mut self.registry.get_mut().unwrap_or_else(PoisonError::into_inner).all;
            let members = all.iter_mut().filter_map(Arc::get_mut).flat_map(|template| &mut template.members);
            members.for_each(|member| member.routes.fill_with(Default::default));
        }
        Ok(())
    }

    /// A mode's directions over the relevant variables, and the user's own.
    fn directions(&self, mode: &ModeData, choice: DirectionChoice) -> Arc<Directions> {
        self.directions.get_or_build(&(mode.id.clone(), choice), || {
            let all = choice.family.directions(
                mode,
                self.problem.dimension(),
                self.problem.goal,
                choice.follows_flow,
            );
            let mut directions = Directions::default();
            directions.extend(all.forms().iter().filter(|form| form.support().all(|i| self.is_relevant[i])));
            directions.extend(&self.options.given);
            Arc::new(directions)
        })
    }

    fn build(
        &self,
        (modes, base): &Key,
        extra: &[Linear],
        is_initial: bool,
    ) -> Result<ModeTemplate, TooLarge> {
        // A variable that the base fixes needs no part in any normal.
        let equations = base.iter().filter(|row| row.relation == Relation::Eq);
        let fixed: FxHashMap<usize, Affine> =
            equations.filter_map(|row| Some((row.range()?.0, row.bound.clone().into()))).collect();
        let reduced = |form: &Linear| form.substitute(|i| fixed.get(&i)).linear;
        let mut members = Vec::new();
        let mut directions = Directions::default();
        let mut first_cuts = Vec::new();
        for id in modes {
            let mode = self.problem.modes.get(id)?;
            // A conserved form stays whole, since the time steps then keep its bounds exactly. The bounds on any other grow
            // by the steps' errors each time that runs come back.
            for form in self.directions(&mode, self.choice).forms() {
                let short = reduced(form);
                let is_conserved =
                    || mode.flow.as_ref().is_some_and(|flow| flow.lie(form) == Affine::default());
                directions.add(if short.terms().len() > 1 && is_conserved() { form } else { &short });
            }
            // States that cross a face inward and outward have different futures, so they get different sets.
            for face in
                mode.faces().iter().filter(|face| face.bending.is_some() && is_stated_by(base, &face.reached))
            {
                let Some(inward) = face.departing.as_ref().map(|row| row.substitute(|i| fixed.get(&i)))
                else {
                    continue;
                };
                let Some(index) = directions.add(&inward.normal) else { continue };
                let ratio = directions.forms()[index].ratio_to(&inward.normal).unwrap_or_default();
                let cut = (2 * index, ratio * inward.bound);
                if !first_cuts.contains(&cut) && first_cuts.len() < MAX_FIRST_CUTS {
                    first_cuts.push(cut);
                }
            }
            let hop =
                |jump: &Jump| modes.binary_search(&jump.target).ok().filter(|_| is_hop(jump, base, &mode));
            members.push(Member {
                hops: mode.jumps.iter().map(hop).collect(),
                directions: self
                    .directions(&mode, DirectionChoice { family: self.options.family, ..self.choice }),
                routes: mode.jumps.iter().map(|_| Default::default()).collect(),
                mode,
            });
        }
        for form in extra {
            let form: Linear = form.terms().iter().filter(|(i, _)| self.is_relevant[*i]).cloned().collect();
            if !directions.has(&form) {
                directions.add(&reduced(&form));
            }
        }

        let normals: Vec<_> = directions.both_ways().collect();
        let of_base = ParallelRows::new(base);
        let limit = |normal| {
            let upper = of_base.bounds(normal).filter(|(_, is_upper)| *is_upper);
            upper.map(|(bound, _)| bound.enclosure().hi).fold(f64::INFINITY, f64::min)
        };
        let of_property = ParallelRows::new(self.problem.goal.bad().constraints());
        let thresholds = |normal| of_property.bounds(normal).map(|(bound, _)| bound.enclosure().lo).collect();
        let variable = |(index, form): (usize, &Linear)| match form.terms() {
            [(variable, _)] => Some(VariableNormal { direction: 2 * index, variable: *variable }),
            _ => None,
        };
        Ok(ModeTemplate {
            members,
            base: base.clone(),
            variables: directions.forms().iter().enumerate().filter_map(variable).collect(),
            base_hull: TemplatePolyhedron { offsets: normals.iter().map(limit).collect() },
            thresholds: normals.iter().map(thresholds).collect(),
            normals,
            is_initial,
            choice: self.choice,
            direction_rounds: 0,
            tree: RwLock::new(KdTree::new(&first_cuts)),
        })
    }
}

/// Constraints by their last variable, which is a quick way to find those that are parallel to a normal.
struct ParallelRows<'a>(FxHashMap<usize, Vec<&'a Constraint>>);

impl<'a> ParallelRows<'a> {
    fn new(rows: impl IntoIterator<Item = &'a Constraint>) -> Self {
        let mut by_last = FxHashMap::<_, Vec<_>>::default();
        rows.into_iter().for_each(|row| by_last.entry(row.normal.dimension()).or_default().push(row));
        Self(by_last)
    }

    /// The value of `normal` on the hyperplane of each parallel row, and whether the row bounds it from
    /// above.
    fn bounds(&self, normal: &Linear) -> impl Iterator<Item = (Rational, bool)> {
        self.0.get(&normal.dimension()).into_iter().flatten().filter_map(|row| {
            let ratio = normal.ratio_to(&row.normal)?;
            Some((&ratio * &row.bound, ratio.is_positive() || row.relation == Relation::Eq))
        })
    }
}

/// Whether `jump` takes every state of `base` in `source`, and changes none.
fn is_hop(jump: &Jump, base: &[Constraint], source: &ModeData) -> bool {
    let is_known = |side: Constraint| base.iter().chain(&source.domain).any(|row| row.subsumes(&side));
    jump.reset.is_identity() && jump.enabled.iter().flat_map(Constraint::inequalities).all(is_known)
}

/// The same set, in a form that does not depend on the order, scale or repetition of the rows.
fn canonical(rows: Vec<Constraint>) -> Vec<Constraint> {
    let scaled = |row: Constraint| {
        let factor = row.normal.terms().first()?.1.abs().recip();
        Some(Constraint {
            normal: row.normal.scale(&factor),
            relation: row.relation,
            bound: row.bound * factor,
        })
    };
    let mut sides: Vec<_> = rows.iter().flat_map(Constraint::inequalities).filter_map(scaled).collect();
    sides.sort_by(|a, b| (&a.normal, &a.bound, b.relation).cmp(&(&b.normal, &b.bound, a.relation)));
    sides.dedup_by(|next, kept| next.normal == kept.normal);
    let merged = |side: &Constraint| match side.relation == Relation::Le
        && sides.binary_search(&side.reversed()).is_ok()
    {
        true => side.normal.terms()[0].1.is_positive().then(|| side.with_relation(Relation::Eq)),
        false => Some(side.clone()),
    };
    sides.iter().filter_map(merged).collect()
}
