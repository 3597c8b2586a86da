//! Locating the states that take a jump among the entry sets of its target.
//!
//! This asks the checker's own sets the questions that the checker will ask, so that the two agree on every
//! bound. It changes no entry set, so that many images can be computed at once.

use super::abstraction::Abstraction;
use super::cover::Cover;
use super::graph::SetGraph;
use super::ids::{CellId, SetId};
use super::kd_tree::Cut;
use super::mode_template::{ModeTemplate, Route};
use crate::geometry::{ConvexSet, HPolyhedron, TemplatePolyhedron};
use crate::limits::{Budget, work};
use crate::linear::{Affine, Constraint, at_most};
use crate::number::round_up;

/// With this many directions, a template hull is worth dividing among the threads.
const MANY_DIRECTIONS: usize = 96;
/// The directions that a thread then takes at once.
const DIRECTIONS_PER_TASK: usize = 32;

/// Where `states` lie after they have taken `route`. Those that no set contains yet are marked for a set of
/// `generation`.
pub fn cover(
    abstraction: &Abstraction<'_>,
    graph: &SetGraph,
    route: &Route,
    generation: u32,
    states: ConvexSet<'_>,
) -> Cover {
    let template = &abstraction.templates.get(route.template);
    Locator { abstraction, graph, template, route, generation }.descend(CellId::ROOT, states, &mut Vec::new())
}

struct Locator<'a> {
    abstraction: &'a Abstraction<'a>,
    graph: &'a SetGraph,
    template: &'a ModeTemplate,
    route: &'a Route,
    generation: u32,
}

impl Locator<'_> {
    /// The cut of a cell, if it has one or needs one. The cell's sets are added to `candidates`.
    fn open(&self, cell: CellId, candidates: &mut Vec<SetId>) -> Option<Cut> {
        let tree = self.template.tree();
        candidates.extend(&tree[cell].sets);
        if let Some(cut) = &tree[cell].cut {
            return Some(cut.clone());
        }
        let (direction, value) = self.abstraction.grid.cut(self.template, &tree[cell])?;
        drop(tree);
        Some(self.template.tree_mut().divide(cell, direction, value))
    }

    /// Locates states that lie in `cell`. `candidates` are the sets of the cells above, any of which may
    /// contain them.
    fn descend(&self, mut cell: CellId, states: ConvexSet<'_>, candidates: &mut Vec<SetId>) -> Cover {
        // A wide set can straddle exponentially many cells. Once the budget has ended, no cover is used.
        if Budget::has_stopped_this_thread() {
            return Cover::Nowhere;
        }
        let Some(mut support) = Support::new(states, &self.route.forms) else { return Cover::Nowhere };
        let straddled = loop {
            let Some(cut) = self.open(cell, candidates) else { break None };
            let edge = cut.value.enclosure();
            cell = if support.is_at_most(cut.direction, edge.hi) {
                cut.sides[0]
            } else if support.is_at_most(cut.direction + 1, -edge.lo) {
                cut.sides[1]
            } else {
                break Some(cut);
            };
        };
        if let Some(&set) = candidates.iter().find(|&&set| support.lies_in(&self.graph[set].polyhedron)) {
            return Cover::In(set);
        }
        if let Some(Cut { direction, value, sides }) = straddled {
            let cut = self
                .route
                .reset
                .before(&Constraint::at_most(self.template.normals[direction].clone(), value));
            let shared = candidates.len();
            let outside = self.descend(
                sides[1],
                support.states.with(&cut.complement().collect::<Vec<_>>()),
                candidates,
            );
            candidates.truncate(shared);
            let inside = self.descend(sides[0], support.states.with([&cut]), candidates);
            return Cover::Split(cell, Box::new([inside, outside]));
        }
        // An offset need be no tighter than that of the set into which it will be joined.
        let growing = candidates.iter().map(|&set| &self.graph[set]).find(|set| set.takes(self.generation));
        let hull =
            support.template_hull(|k| growing.map_or(f64::NEG_INFINITY, |set| set.polyhedron.offsets[k]));
        if hull.offsets.contains(&f64::NEG_INFINITY) && support.states.is_empty() {
            Cover::Nowhere
        } else {
            Cover::Pending(cell, hull)
        }
    }
}

/// An upper bound on the support function in one direction.
#[derive(Clone, Copy)]
struct Known {
    upper: f64,
    /// Whether no more effort would lower it.
    is_tightest: bool,
}

/// The support function of some states along the forms of a route, computed only as far as it is asked for.
struct Support<'a> {
    states: ConvexSet<'a>,
    forms: &'a [Affine],
    known: Vec<Known>,
}

impl<'a> Support<'a> {
    /// `None` if there are no states.
    fn new(mut states: ConvexSet<'a>, forms: &'a [Affine]) -> Option<Self> {
        let unknown = Known { upper: f64::INFINITY, is_tightest: false };
        (!states.is_empty()).then(|| Self { states, forms, known: vec![unknown; forms.len()] })
    }

    /// An upper bound that the checker will confirm. It stops tightening once it is at most `enough`.
    fn upper(&mut self, direction: usize, enough: f64) -> f64 {
        let known = self.known[direction];
        if known.is_tightest || known.upper <= enough {
            return known.upper;
        }
        let form @ Affine { linear, constant } = &self.forms[direction];
        let shift = constant.enclosure().hi;
        let upper = match &mut self.states {
            _ if linear.is_zero() => shift,
            ConvexSet::Segment(segment) if constant.is_zero() => segment.upper(linear, enough),
            ConvexSet::Segment(segment) => {
                // The sum is rounded up, unless it is one of integers and so exact, as for a counter.
                let upper = segment.upper(linear, f64::NEG_INFINITY);
                let is_exact = upper.fract() == 0.0
                    && upper.abs() < 1e15
                    && constant.to_i64().is_some_and(|c| c.abs() < 1 << 50);
                upper
                    + shift
                    + if is_exact || upper.is_infinite() { 0.0 } else { 1e-14 * (upper.abs() + shift.abs()) }
            }
            ConvexSet::Polyhedron(polyhedron) => upper_on_polyhedron(polyhedron, form, enough),
        };
        self.known[direction] = Known { upper: upper.min(known.upper), is_tightest: upper > enough };
        self.known[direction].upper
    }

    fn is_at_most(&mut self, direction: usize, bound: f64) -> bool {
        self.upper(direction, bound) <= bound
    }

    fn lies_in(&mut self, set: &TemplatePolyhedron) -> bool {
        let is_beyond = |(known, offset): (&Known, &f64)| known.is_tightest && known.upper > *offset;
        !self.known.iter().zip(&set.offsets).any(is_beyond)
            && set.offsets.iter().enumerate().all(|(direction, &offset)| self.is_at_most(direction, offset))
    }

    /// [`Self::upper`] in every direction.
    fn template_hull(&mut self, enough: impl Fn(usize) -> f64 + Sync) -> TemplatePolyhedron {
        let count = self.forms.len();
        if count < MANY_DIRECTIONS {
            return TemplatePolyhedron { offsets: (0..count).map(|k| self.upper(k, enough(k))).collect() };
        }
        let task = |first: usize| {
            let directions = first..count.min(first + DIRECTIONS_PER_TASK);
            let mut part = Support {
                states: self.states.clone(),
                forms: &self.forms[directions.clone()],
                known: self.known[directions.clone()].to_vec(),
            };
            directions.map(|k| part.upper(k - first, enough(k))).collect::<Vec<_>>()
        };
        let firsts = (0..count).step_by(DIRECTIONS_PER_TASK).collect();
        TemplatePolyhedron { offsets: work::side_by_side(firsts, task).concat() }
    }
}

/// The float optimum plus a margin. A tie with `enough` or with a short number is settled exactly, since sets
/// that pass states back and forth would otherwise creep outward by that margin.
fn upper_on_polyhedron(polyhedron: &mut HPolyhedron, form: &Affine, enough: f64) -> f64 {
    let value = polyhedron.estimate(&form.linear) + form.constant.to_f64();
    if value.is_infinite() {
        return if polyhedron.is_empty() { value } else { f64::INFINITY };
    }
    let margin = 1e-9 * (polyhedron.unit() + value.abs());
    if value + margin <= enough {
        return value + margin;
    }
    let is_tie = |bound: &f64| {
        (bound - value).abs() <= margin
            && at_most(&form.linear, *bound).is_some_and(|row| {
                polyhedron.implies(&Constraint { bound: &row.bound - &form.constant, ..row })
            })
    };
    [enough, round_up(value - margin, 16.0 * margin)].into_iter().find(is_tie).unwrap_or(value + margin)
}
