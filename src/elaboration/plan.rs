//! The nodes of a proof in the terms of a certificate: in the model's own units, with inequalities only, and with
//! times in place of strides. An `ellipsoid` becomes a barrier, and `sparse` an ordinary flowpipe.

use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::exponential::power_below;
use super::obstacle::Obstacle;
use super::translation::Translation;
use crate::flowpipe::{Dynamics, ModeCache};
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::number::Rational;
use crate::proof::{
    self, Barrier, BarrierLink, Barriers, Certificate, Ellipsoid, Hole, Multipliers, Part, Rule, Split,
    Stride, Tail, Target,
};

/// Each node of the proof keeps its index.
pub struct Plan {
    starts: Vec<Target>,
    pub nodes: Vec<Node>,
    pub splits: Vec<Split>,
}

#[derive(Default)]
pub struct Node {
    pub mode: usize,
    pub entry: Vec<Constraint>,
    pub arrival_cut: bool,
    pub bound: Vec<Constraint>,
    pub walls: Vec<(Constraint, Target)>,
    pub barriers: Barriers,
    /// Whether the barriers are facts of the entry set too, as in a `quadratic` node. Its bound is then the entry
    /// set's affine rows, and the barriers and [`Self::outside_holes`] follow.
    pub is_curved: bool,
    /// The faces of an ellipsoid, each with the multiplier of the first barrier.
    pub faces: Vec<(Constraint, Rational)>,
    pub steps: Option<Steps>,
    pub exits: FxHashMap<(Part, usize), Target>,
}

pub struct Steps {
    /// The end of each step, and the part whose exits it has.
    pub times: Vec<(Rational, usize)>,
    pub ending: Ending,
}

pub enum Ending {
    Next(Target),
    /// A box that contains each step and its own image after the period. That image has the exits of the part.
    Tail {
        hull: Vec<Constraint>,
        period: Rational,
        part: usize,
    },
}

impl Node {
    /// Each hole that is a closed half-space, with the open half-space outside it.
    pub fn outside_holes(&self) -> impl Iterator<Item = (&Hole, Constraint)> {
        self.barriers.holes.iter().filter_map(|hole| match &hole.rows[..] {
            [row] if row.relation == Relation::Le => Some((hole, row.complement().next()?)),
            _ => None,
        })
    }
}

impl Plan {
    /// A `loop` gets an empty node, which the caller has to replace. `modes` are those of the proof's own system.
    pub fn new(
        automaton: &Automaton<'_>,
        certificate: &Certificate,
        modes: &ModeCache<'_>,
        translation: &Translation<'_>,
        budget: &Budget,
    ) -> Result<Self, Obstacle> {
        let split = |split: &Split| Split { cut: translation.row(&split.cut), ..split.clone() };
        let node = |node: &proof::Node| {
            let mode = automaton.index(&node.mode).ok_or(Obstacle::Unshown("a mode"))?;
            translate(mode, node, modes, translation, budget)
        };
        Ok(Self {
            starts: certificate.starts.clone(),
            nodes: certificate.nodes.iter().map(node).collect::<Result<_, _>>()?,
            splits: certificate.splits.iter().map(split).collect(),
        })
    }

    /// Where an initial set lies.
    pub fn start(&self, index: usize) -> Target {
        self.starts.get(index).copied().unwrap_or(Target::Nowhere)
    }
}

fn translate(
    mode: usize,
    given: &proof::Node,
    modes: &ModeCache<'_>,
    translation: &Translation<'_>,
    budget: &Budget,
) -> Result<Node, Obstacle> {
    let data = modes.get(&given.mode)?;
    let mut node = Node {
        mode,
        entry: translation.rows(&given.entry),
        arrival_cut: given.arrival_cut,
        bound: translation.rows(given.rule.bound()),
        exits: given.exits.iter().map(|exit| ((exit.part, exit.jump), exit.target)).collect(),
        ..Node::default()
    };
    let times = |strides: &[Stride], is_by_stride: bool| {
        let parts = strides
            .iter()
            .enumerate()
            .flat_map(|(index, it)| std::iter::repeat_n((index, it.level), it.count));
        let mut time = Rational::ZERO;
        let step = |(index, (stride, level)): (usize, (usize, i32))| {
            time += Rational::power_of_two(level.into()) * translation.units.time();
            (time.clone(), if is_by_stride { stride } else { index })
        };
        parts.enumerate().map(step).collect::<Vec<_>>()
    };
    let mut barriers = Barriers::default();
    match (&given.rule, &data.dynamics) {
        (Rule::Linearised(_), _) => return Err(Obstacle::Linearised),
        (Rule::Quadratic { barriers: own, .. }, _) => {
            barriers = (**own).clone();
            node.entry = node.bound.clone();
            node.is_curved = true;
        }
        (Rule::Closed { .. } | Rule::Loop(_), _) | (_, None) => {}
        (Rule::Cell { walls, .. }, _) => {
            node.walls = walls.iter().map(|wall| (translation.row(&wall.inside), wall.beyond)).collect();
        }
        (Rule::Ellipsoid { ellipsoid, .. }, Some(dynamics)) => {
            barriers.functions.push(barrier(ellipsoid, dynamics));
            node.faces =
                ellipsoid.faces.iter().map(|(face, it)| (translation.row(face), it.clone())).collect();
        }
        (Rule::Sparse(it), _) => {
            node.steps = Some(Steps { times: times(&it.strides, true), ending: Ending::Next(it.next) });
        }
        (Rule::Steps { strides, tail: Tail::HandOver(next), .. }, _) => {
            node.steps = Some(Steps { times: times(strides, false), ending: Ending::Next(*next) });
        }
        (Rule::Steps { strides, tail: Tail::Within(hull), .. }, _) => {
            let mut times = times(strides, false);
            let part = times.len();
            let unit = translation.units.time();
            let total = times.last().map_or(Rational::ONE, |(time, _)| time / unit);
            let period = Some(power_below(&total) * Rational::from(2)).filter(|it| *it == total);
            let period = period.unwrap_or_else(|| power_below(&total)) * unit;
            if let Err(at) = times.binary_search_by(|(time, _)| time.cmp(&period)) {
                times.extend(times.get(at).map(|(_, part)| (period.clone(), *part)));
                times.sort();
            }
            node.steps =
                Some(Steps { times, ending: Ending::Tail { hull: translation.rows(hull), period, part } });
        }
    }

    let one = Rational::ONE;
    let per_time = translation.units.time().recip();
    let moving = data.flow.as_ref().map_or_else(|| translation.clone(), |flow| translation.of_flow(flow));
    let holes = |holes: &[Hole], translation: &Translation<'_>| {
        let hole = |hole: &Hole| Hole {
            rows: translation.rows(&hole.rows),
            function: hole.function,
            multipliers: translation.multipliers(&hole.multipliers, &one),
        };
        holes.iter().map(hole).collect()
    };
    for given in &barriers.functions {
        node.barriers.functions.push(Barrier {
            function: translation.function(&given.function, budget)?,
            entry: translation.multipliers(&given.entry, &one),
            decay: &given.decay * &per_time,
            flow: moving.multipliers(&given.flow, &per_time),
        });
    }
    node.barriers.holes = holes(&barriers.holes, translation);
    for link in &barriers.links {
        let jumping = translation.of_reset(&data.jumps[link.jump].reset);
        let gains =
            link.gains.iter().map(|(gain, it)| (gain.clone(), jumping.multipliers(it, &one))).collect();
        node.barriers.links.push(BarrierLink { holes: holes(&link.holes, &jumping), gains, ..*link });
    }
    Ok(node)
}

/// The barrier `Σ axis² − level`. The ranges of the axes and of the choices are its facts, in pairs.
fn barrier(ellipsoid: &Ellipsoid, dynamics: &Dynamics) -> Barrier {
    let between =
        |multipliers: &mut Multipliers, form: &Affine, (low, high): (Rational, Rational), weight| {
            let first = multipliers.facts.len();
            multipliers.facts.push(Constraint::at_least(&form.linear, &(low - &form.constant)));
            multipliers.facts.push(Constraint::at_most(form.linear.clone(), high - &form.constant));
            multipliers.products.push((first, first + 1, weight));
        };
    let one = Affine::from(Rational::ONE);
    let mut barrier = Barrier { decay: ellipsoid.decay.clone(), ..Barrier::default() };
    barrier.function.add_product(&-&ellipsoid.level, &one, &one);
    for (axis, radius) in &ellipsoid.axes {
        barrier.function.add_product(&Rational::ONE, axis, axis);
        between(&mut barrier.entry, axis, (-radius, radius.clone()), Rational::ONE);
    }
    for (choice, gain) in ellipsoid.gains.iter().enumerate().filter(|(_, gain)| gain.is_positive()) {
        if let Some(range) = dynamics.range(choice) {
            between(
                &mut barrier.flow,
                &Linear::unit(dynamics.dimension + choice).into(),
                range,
                gain.clone(),
            );
        }
    }
    barrier
}
