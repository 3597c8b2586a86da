//! The post-operator: the image of one entry set under a wait and then a jump.

use super::abstraction::Abstraction;
use super::cover::Cover;
use super::entry_set::EntrySet;
use super::graph::SetGraph;
use super::image::{Arrival, Departure, Destination, Image};
use super::locate;
use super::mode_template::{Member, ModeTemplate};
use crate::elapse::{Computed, Entry, Fragment, Query, Stop, TimeElapse, for_each_part, stated_set, time_of};
use crate::geometry::{ConvexSet, HPolyhedron};
use crate::limits::{Allowance, work};
use crate::linear::Constraint;
use crate::linearisation::term_ranges;
use crate::proof::{Node, Part, Rule, meets};

/// The work of an image in one mode, apart from its linear programs and time steps.
const OVERHEAD: usize = 10_000;

/// Computes images. It changes no entry set, so that many can be computed at once.
pub struct Post<'a> {
    pub operator: &'a dyn TimeElapse,
    pub abstraction: &'a Abstraction<'a>,
    pub graph: &'a SetGraph,
}

/// An entry set in one mode of its template.
struct EntryInMode<'a> {
    set: &'a EntrySet,
    template: &'a ModeTemplate,
    member: usize,
    entry: &'a [Constraint],
}

impl Post<'_> {
    /// `earlier` is the image of the set before it last grew. An error ends the whole search, while a failure
    /// that a smaller set might avoid is part of the image.
    pub fn image(&self, set: &EntrySet, earlier: Option<&Image>) -> Result<Image, Stop> {
        let template = &self.abstraction.templates.get(set.template);
        template.members.iter().try_for_each(|member| self.operator.admit(&member.mode))?;
        work::charge(OVERHEAD * template.members.len());
        let entry = &template.constraints(&set.polyhedron);
        let mut image = Image::default();
        let outcome = (0..template.members.len()).try_for_each(|member| {
            let source = EntryInMode { set, template, member, entry };
            let mut fragment = self.elapse(&source, earlier.and_then(|image| image.fragments.get(member)))?;
            let computed = std::mem::take(&mut fragment.computed);
            for (index, node) in fragment.nodes.iter().enumerate() {
                self.leave_node(&source, index, node, computed.of_node(index), &mut image.departures)?;
            }
            image.fragments.push(fragment);
            Ok(())
        });
        match outcome {
            Ok(()) => Ok(image),
            Err(stop @ (Stop::Interrupted(_) | Stop::TooLarge(_))) => Err(stop),
            Err(failure) => Ok(Image { failure: Some(failure), ..Image::default() }),
        }
    }

    /// The continuous post-operator.
    fn elapse(&self, source: &EntryInMode<'_>, earlier: Option<&Fragment>) -> Result<Fragment, Stop> {
        let problem = self.abstraction.templates.problem;
        let Member { mode, directions, .. } = &source.template.members[source.member];
        let Some(dynamics) = &mode.dynamics else {
            return Ok(Fragment::single(mode, source.entry, Rule::Closed { bound: Vec::new() }, false));
        };
        self.operator.elapse(&Query {
            mode,
            dynamics,
            entry: Entry::Constraints(source.entry),
            goal: problem.goal,
            directions,
            precision: self.abstraction.precision(),
            fineness: self.abstraction.fineness(),
            earlier,
            allowance: &Allowance::unlimited(problem.budget),
        })
    }

    /// Tests each convex part of a node against the bad set, and follows its jumps.
    fn leave_node(
        &self,
        source: &EntryInMode<'_>,
        index: usize,
        node: &Node,
        computed: &Computed,
        departures: &mut Vec<Departure>,
    ) -> Result<(), Stop> {
        let problem = self.abstraction.templates.problem;
        let mode = &source.template.members[source.member].mode;
        let bad = problem.goal.bad().at(&mode.id.locations);
        let mut leave = |part: Part, states: ConvexSet<'_>, is_known_safe: bool| {
            problem.budget.poll()?;
            if !is_known_safe
                && let Some(mut met) = meets(&states.with(&mode.invariant), &bad, problem.budget)?
            {
                return Err(Stop::met_bad_set(&mode.id, &mut met, problem.dimension()));
            }
            // Only the first node can have the entry set itself, which is known to satisfy the template's
            // base.
            let is_entry = part == Part::Entry && index == 0 && node.entry == source.entry;
            for jump in 0..mode.jumps.len() {
                let enabled = mode.enabled(jump, node.arrival_cut && part != Part::Entry);
                if !states.misses(enabled)
                    && let Some(destination) =
                        self.jump(source, jump, is_entry, states.with(enabled), time_of(node, part))?
                {
                    departures.push(Departure {
                        member: source.member,
                        node: index,
                        part,
                        jump,
                        destination,
                    });
                }
            }
            Ok(())
        };

        if node.arrival_cut && matches!(computed, Computed::Segments(_) | Computed::Bounds) {
            let entry = HPolyhedron::new(node.entry.iter().chain(&mode.domain));
            leave(Part::Entry, ConvexSet::Polyhedron(entry), false)?;
        }
        match computed {
            Computed::Segments(segments) => {
                return segments
                    .iter()
                    .try_for_each(|(step, segment)| leave(Part::Flow(*step), ConvexSet::of(segment), true));
            }
            Computed::Bounds => return leave(Part::Flow(0), stated_set(mode, &node.rule), false),
            Computed::Nothing | Computed::Polyhedron(_) => {}
        }
        for_each_part(problem.modes, node, problem.budget, |part, states| leave(part, states, false))
    }

    /// The discrete post-operator: where `jump` takes the states at which it is `enabled`, if there are any.
    fn jump(
        &self,
        source: &EntryInMode<'_>,
        jump: usize,
        is_entry: bool,
        enabled: ConvexSet<'_>,
        stay: f64,
    ) -> Result<Option<Destination>, Stop> {
        if let Some(member) = source.template.members[source.member].hops[jump].filter(|_| is_entry) {
            return Ok(Some(Destination::Hop(member)));
        }
        let mode = &source.template.members[source.member].mode;
        let enabled =
            term_ranges(enabled, &mode.jumps[jump].reset, self.abstraction.templates.problem.dimension())
                .map_err(|error| Stop::unenclosed(&mode.id, error))?;
        let route = self.abstraction.templates.route(source.template, source.member, jump, is_entry)?;
        let generation = self.abstraction.next_generation(source.set.generation);
        Ok(match locate::cover(self.abstraction, self.graph, route, generation, enabled) {
            Cover::Nowhere => None,
            cover => Some(Destination::Arrival(Arrival {
                template: route.template,
                member: route.member,
                cover,
                stay,
            })),
        })
    }
}
