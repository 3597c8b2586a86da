//! One round of the fixpoint: widen a set, compute its image, join that into its successors, until none
//! grows.
//!
//! Sets are taken in the order in which runs reach them, so that most have all their states before their
//! image is computed. The images of a batch are computed side by side and joined in order. The batch does not
//! depend on the number of threads, so neither does the proof.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::abstraction::Abstraction;
use super::cover::Cover;
use super::entry_set::{EntrySet, SetStatus};
use super::graph::SetGraph;
use super::ids::{CellId, SetId, TemplateId};
use super::image::{Arrival, Destination, Image};
use super::locate;
use super::post::Post;
use super::widening::Widening;
use crate::elapse::{Stop, TimeElapse};
use crate::geometry::{Clusters, ConvexSet, HPolyhedron, TemplatePolyhedron};
use crate::limits::work::{self, Work};
use crate::search::strategy::Turn;
use crate::search::tuning;

/// The most images that are computed at once.
const BATCH: usize = 64;

/// The template that some states enter, after how many jumps, and when.
#[derive(Clone, Copy)]
struct Inflow {
    template: TemplateId,
    generation: u32,
    /// About when the runs arrive. It is `None` for initial states.
    time: Option<f64>,
}

pub struct Round {
    /// The sets whose image is out of date, earliest first. Times that are not negative are ordered as their
    /// bits are.
    queue: BinaryHeap<Reverse<(u64, SetId)>>,
    /// When runs first entered each template.
    first_arrivals: FxHashMap<TemplateId, f64>,
    /// The search's work when the round began.
    began: Work,
    /// The search's work at which the round is abandoned.
    deadline: Work,
}

impl Round {
    /// Starts a round by joining the initial states into entry sets.
    pub fn begin(abstraction: &Abstraction<'_>, graph: &mut SetGraph, turn: &Turn<'_>) -> Result<Self, Stop> {
        let templates = &abstraction.templates;
        let length = match abstraction.grid.level {
            _ if !abstraction.relies_on_grid() => Work::MAX,
            0 => tuning::SURVEY,
            _ if templates.choice.family < templates.options.family => tuning::BOX_ROUND,
            _ => Work::MAX,
        };
        let mut round = Self {
            queue: BinaryHeap::new(),
            first_arrivals: FxHashMap::default(),
            began: turn.spent(),
            deadline: turn.spent().saturating_add(length),
        };
        for start in templates.problem.system().starts()? {
            templates.problem.budget.poll()?;
            let route = templates.enter(&start.mode, start.states.clone(), None)?;
            let states = ConvexSet::Polyhedron(HPolyhedron::new(&start.states));
            let mut cover = locate::cover(abstraction, graph, &route, 0, states);
            let inflow = Inflow { template: route.template, generation: 0, time: None };
            round.join(abstraction, graph, &mut cover, inflow);
            graph.starts.push(Arrival { template: route.template, member: route.member, cover, stay: 0.0 });
        }
        Ok(round)
    }

    /// Whether every set's image is up to date.
    pub fn is_complete(&self) -> bool {
        self.queue.is_empty()
    }

    /// Whether the round has used up its work, of which little is left once a set has failed.
    pub fn is_abandoned(&self, turn: &Turn<'_>) -> bool {
        turn.spent() >= self.deadline
    }

    /// Widens the earliest sets, computes their images, and joins those into their successors.
    pub fn advance(
        &mut self,
        operator: &dyn TimeElapse,
        abstraction: &Abstraction<'_>,
        graph: &mut SetGraph,
        turn: &Turn<'_>,
    ) -> Result<(), Stop> {
        let size = (self.queue.len() / 4).clamp(2, BATCH);
        let earliest = std::iter::from_fn(|| self.queue.pop()).take(size);
        let batch: Vec<_> = earliest.map(|Reverse((_, id))| (graph[id].arrival, id)).collect();
        let mut tasks = Vec::new();
        for &(_, id) in &batch {
            let set = &mut graph[id];
            let template = abstraction.templates.get(set.template);
            set.widening.widen(&mut set.polyhedron, &template, &template.tree()[set.cell]);
            set.is_queued = false;
            tasks.push((id, set.image.replace(Image::default())));
        }

        let post = Post { operator, abstraction, graph };
        let images = work::side_by_side(tasks, |(id, earlier)| post.image(&graph[id], earlier.as_ref()));

        for ((time, id), image) in batch.into_iter().zip(images) {
            let mut image = image?;
            let generation = abstraction.next_generation(graph[id].generation);
            for departure in &mut image.departures {
                if let Destination::Arrival(Arrival { template, cover, stay, .. }) =
                    &mut departure.destination
                {
                    let time = Some(time + *stay);
                    self.join(abstraction, graph, cover, Inflow { template: *template, generation, time });
                }
            }
            if image.failure.is_some() {
                let grace = tuning::GRACE + (turn.spent() - self.began) / 10;
                self.deadline = self.deadline.min(turn.spent() + grace);
            }
            graph[id].image = Some(image);
        }
        Ok(())
    }

    /// Joins each pending part of a cover into the growing set of its cell, and queues the sets that grow.
    fn join(
        &mut self,
        abstraction: &Abstraction<'_>,
        graph: &mut SetGraph,
        cover: &mut Cover,
        inflow: Inflow,
    ) {
        let (cell, hull) = match cover {
            Cover::Nowhere | Cover::In(_) => return,
            Cover::Split(_, sides) => {
                return sides.iter_mut().for_each(|side| self.join(abstraction, graph, side, inflow));
            }
            Cover::Pending(cell, hull) => (*cell, &*hull),
        };
        let id = growing_set(abstraction, graph, cell, inflow);
        let set = &mut graph[id];
        if abstraction.adds_directions() || abstraction.templates.options.follows_convex_hull {
            let variables = &abstraction.templates.get(inflow.template).variables;
            set.clusters.add(variables.iter().map(|normal| hull.range(normal.direction)).collect());
        }
        // A template of a single point has no directions, so its set needs an image without ever growing.
        let is_stale = set.polyhedron.join(hull) || set.image.is_none();
        // A set that has failed would only fail again.
        if is_stale && !set.is_queued && set.failure().is_none() {
            set.arrival = inflow.time.unwrap_or(0.0);
            let first = *self.first_arrivals.entry(inflow.template).or_insert(set.arrival);
            let rank = first + tuning::LATENESS * (set.arrival - first);
            self.queue.push(Reverse((rank.to_bits(), id)));
            set.is_queued = true;
        }
        *cover = Cover::In(id);
    }
}

/// The set that takes the states from `inflow` in a cell. If there is none yet, it is made, empty.
fn growing_set(abstraction: &Abstraction<'_>, graph: &mut SetGraph, cell: CellId, inflow: Inflow) -> SetId {
    let template = abstraction.templates.get(inflow.template);
    let sets = &mut template.tree_mut()[cell].sets;
    if let Some(&set) = sets.iter().find(|&&set| graph[set].takes(inflow.generation)) {
        return set;
    }
    let id = SetId(graph.sets.len());
    let directions = template.normals.len();
    graph.sets.push(EntrySet {
        template: inflow.template,
        cell,
        polyhedron: TemplatePolyhedron::empty(directions),
        widening: Widening::new(
            directions,
            abstraction.fineness(),
            inflow.generation < abstraction.unrolling,
        ),
        clusters: Clusters::default(),
        generation: inflow.generation,
        is_initial: inflow.time.is_none(),
        image: None,
        is_queued: false,
        arrival: 0.0,
        status: SetStatus::Growing,
    });
    sets.push(id);
    id
}
