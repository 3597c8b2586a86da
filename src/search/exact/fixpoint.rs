//! The reachability fixpoint over jumps on exact polyhedra (Algorithm 2 of Sankaranarayanan, Sipma and Manna
//! 2006).
//!
//! A mode keeps either a list of polyhedra or their convex hull. A hull that a cycle keeps enlarging gets the
//! standard widening, up to thresholds from the guards and the bad set.

use super::graph::{Edge, Graph};
use super::liveness::Liveness;
use super::modes::{ModeNumber, ModeTable, ReachedMode};
use super::path::Path;
use super::turns::Exploration;
use crate::elapse::{Computed, Entry, Fragment, Query, Stop, TimeElapse};
use crate::geometry::{Directions, Polyhedron};
use crate::limits::{Allowance, Halt, check_program};
use crate::linear::{Affine, Constraint, ExactLp, Linear};
use crate::model::Jump;
use crate::number::Rational;
use crate::proof::Rule;
use crate::search::problem::{Candidate, Problem};
use crate::search::tuning;

/// The most polyhedra of one search: a few gigabytes.
const MAX_SETS: usize = 500_000;

/// What a mode keeps of the sets that reach it, in the searches on exact polyhedra.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Join {
    /// Each of them. This loses nothing, and may go on for ever.
    List,
    /// Their convex hull, widened where it keeps growing.
    Hull,
}

/// A polyhedron with its bounding box, which rules out most inclusions at a glance.
struct BoxedPolyhedron {
    states: Polyhedron,
    ranges: Vec<(f64, f64)>,
}

impl BoxedPolyhedron {
    fn new(states: Polyhedron) -> Self {
        Self { ranges: states.ranges(), states }
    }

    fn surrounds(&self, other: &Self) -> bool {
        self.ranges.iter().zip(&other.ranges).all(|(own, other)| own.0 <= other.0 && other.1 <= own.1)
    }

    /// The sum of the distances by which the box misses each of the constraints.
    fn gap(&self, constraints: &[Constraint]) -> f64 {
        let least = |(i, c): &(usize, Rational)| {
            c.to_f64() * if c.is_positive() { self.ranges[*i].0 } else { self.ranges[*i].1 }
        };
        let excess =
            |side: Constraint| side.normal.terms().iter().map(least).sum::<f64>() - side.bound.to_f64();
        constraints.iter().flat_map(Constraint::inequalities).map(|side| excess(side).max(0.0)).sum()
    }

    fn includes(&self, other: &Self) -> bool {
        self.surrounds(other) && self.states.includes(&other.states)
    }
}

struct ReachSet {
    /// Constraints that the flow does not cross outward.
    bound: Vec<Constraint>,
    /// The part of the domain within them.
    reached: BoxedPolyhedron,
    /// How often a cycle has enlarged this hull.
    enlargements: usize,
}

pub struct PolyhedralFixpoint {
    /// It must answer with one exact polyhedron.
    operator: Box<dyn TimeElapse>,
    join: Join,
    liveness: Liveness,
    graph: Graph<ReachSet>,
    /// How often widening has led into the bad set, and so which of the delays is in use.
    failed_rounds: usize,
    has_widened: bool,
}

/// Where `jump` takes `states`; `None` if nowhere.
fn image(states: &Polyhedron, jump: &Jump, allowance: &Allowance) -> Result<Option<Polyhedron>, Halt> {
    let n = states.dimension();
    let choices = jump.reset.choices.len();
    let unit = |i| Affine::from(Linear::unit(i));
    let enabled = if choices == 0 {
        states.intersection(&jump.enabled, allowance)?
    } else {
        let with_choices = states.preimage(n + choices, &(0..n).map(unit).collect::<Vec<_>>(), allowance)?;
        with_choices.intersection(&jump.enabled, allowance)?
    };
    if enabled.is_empty() || jump.reset.is_identity() {
        return Ok((!enabled.is_empty()).then_some(enabled));
    }
    let values: Vec<_> = (0..n).map(|i| jump.reset.value(i).cloned().unwrap_or_else(|| unit(i))).collect();
    enabled.image(&values, allowance).map(Some)
}

/// The constraints that widening keeps if they still hold: the complements of the bad set's sides, the
/// guards, and the value that a counter has after its last guarded step.
fn thresholds(mode: &ReachedMode, dimension: usize) -> Vec<Constraint> {
    let mut thresholds: Vec<_> = mode.bad.iter().flatten().flat_map(Constraint::complement).collect();
    for guard in
        mode.data.jumps.iter().flat_map(|jump| &jump.enabled).filter(|c| c.normal.dimension() <= dimension)
    {
        thresholds.extend(guard.complement().chain(guard.inequalities()).chain([guard.reversed()]));
    }
    for jump in mode.data.jumps.iter().filter(|jump| jump.reset.choices.is_empty()) {
        for guard in jump.enabled.iter().flat_map(Constraint::inequalities) {
            let after = jump.reset.before(&guard);
            if after.normal == guard.normal {
                thresholds.push(Constraint { bound: &guard.bound + &guard.bound - after.bound, ..guard });
            }
        }
    }
    thresholds.sort();
    thresholds.dedup();
    thresholds
}

impl Exploration for PolyhedralFixpoint {
    fn restart(&mut self, modes: &ModeTable) {
        self.graph = Graph::new(modes);
        self.has_widened = false;
    }

    fn failed_rounds(&self) -> u32 {
        self.failed_rounds as u32
    }

    fn step(&mut self, modes: &mut ModeTable, allowance: &Allowance) -> Result<Option<Candidate>, Stop> {
        let Some((edge, number)) = self.graph.next() else {
            return Ok(Some(Candidate::Proof(self.graph.certificate(|set| set.bound.clone()))));
        };
        let Some(entry) = self.arrival(modes, edge, allowance)?.map(BoxedPolyhedron::new) else {
            self.graph.resolve(None);
            return Ok(None);
        };
        allowance.charge(3 * self.graph.at(number).len() + 400 * modes.dimension())?;
        let holder =
            self.graph.at(number).find(|(_, set)| set.reached.includes(&entry)).map(|(vertex, _)| vertex);
        if holder.is_some() {
            self.graph.resolve(holder);
            return Ok(None);
        }
        if self.graph.vertices.len() >= MAX_SETS {
            return Err(Stop::NoFixpoint);
        }
        let mode = modes.reach(number, allowance)?;
        let (entry, enlargements) = self.joined(entry.states, edge, number, &mode, allowance)?;
        let set = self.elapse(modes.problem, &entry, enlargements, &mode, allowance)?;
        for case in &mode.bad {
            let met =
                set.reached.states.intersection(&[&mode.data.invariant[..], case].concat(), allowance)?;
            if !met.is_empty() {
                let run = Path::new(modes, &self.graph, edge, &mode, case)
                    .find_run(modes.dimension(), allowance)?;
                return run
                    .map_or_else(|| self.retry(modes, &mode, &met), |run| Ok(Some(Candidate::Run(run))));
            }
        }
        let is_hull = self.join == Join::Hull;
        let gaps = mode.bad.iter().map(|case| set.reached.gap(case));
        let gap = gaps.min_by(f64::total_cmp).filter(|&gap| !is_hull && gap > 0.0);
        self.graph.insert(modes, mode, set, gap, |new, old| is_hull || new.reached.includes(&old.reached));
        Ok(None)
    }
}

impl PolyhedralFixpoint {
    pub fn new(problem: Problem<'_>, operator: Box<dyn TimeElapse>, join: Join) -> Self {
        let liveness = Liveness::new(problem.network(), problem.goal);
        Self { operator, join, liveness, graph: Graph::default(), failed_rounds: 0, has_widened: false }
    }

    /// The states that come along `edge`; `None` if there are none.
    fn arrival(
        &self,
        modes: &ModeTable,
        edge: Edge,
        allowance: &Allowance,
    ) -> Result<Option<Polyhedron>, Halt> {
        match edge {
            Edge::Start(start) => {
                let states = Polyhedron::new(modes.dimension(), &modes.starts[start].1.states, allowance)?;
                Ok((!states.is_empty()).then_some(states))
            }
            Edge::Jump { from, jump } => {
                let source = &self.graph.vertices[from];
                image(&source.set.reached.states, &source.mode.data.jumps[jump], allowance)
            }
        }
    }

    /// The set from which to wait now that `entry` arrives, and how often a cycle has enlarged it. A hull is
    /// widened here.
    fn joined(
        &mut self,
        entry: Polyhedron,
        edge: Edge,
        number: ModeNumber,
        mode: &ReachedMode,
        allowance: &Allowance,
    ) -> Result<(Polyhedron, usize), Halt> {
        let dead = self.liveness.dead(&mode.data.id.locations);
        let entry = if dead.is_empty() { entry } else { entry.forgetting(&dead, allowance)? };
        let Some((_, old)) = self.graph.at(number).next().filter(|_| self.join == Join::Hull) else {
            return Ok((entry, 0));
        };
        let is_here =
            |edge| matches!(edge, Edge::Jump { from, .. } if self.graph.vertices[from].number == number);
        let closes_cycle = self.graph.ancestry(edge).any(is_here);
        let enlargements = old.enlargements + usize::from(closes_cycle);
        let old = &old.reached.states;
        let hull = old.hull(&entry, allowance)?;
        if !closes_cycle || enlargements <= tuning::WIDENING_DELAYS[self.failed_rounds] {
            return Ok((hull, enlargements));
        }
        self.has_widened = true;
        let widened = old.widened(&hull, &thresholds(mode, hull.dimension()), allowance)?;
        Ok((widened.intersection(&mode.data.domain, allowance)?, enlargements))
    }

    fn elapse(
        &self,
        problem: Problem<'_>,
        entry: &Polyhedron,
        enlargements: usize,
        mode: &ReachedMode,
        allowance: &Allowance,
    ) -> Result<ReachSet, Stop> {
        let mode = &mode.data;
        self.operator.admit(mode)?;
        let mut fragment = match &mode.dynamics {
            None => Fragment::exact(mode, entry.constraints(), entry, allowance)?,
            Some(dynamics) => self.operator.elapse(&Query {
                mode,
                dynamics,
                entry: Entry::Polyhedron(entry),
                goal: problem.goal,
                directions: &Directions::default(),
                precision: 0,
                fineness: 0,
                earlier: None,
                allowance,
            })?,
        };
        match (fragment.nodes.pop().map(|node| node.rule), fragment.computed) {
            (Some(Rule::Closed { bound }), Computed::Polyhedron(reached)) => {
                Ok(ReachSet { bound, reached: BoxedPolyhedron::new(*reached), enlargements })
            }
            _ => Err(Stop::Inapplicable {
                mode: mode.id.clone(),
                cause: "the time elapse is no exact polyhedron".to_owned(),
            }),
        }
    }

    /// The sets hold the bad states `met`, and no run to them was found. If widening may be to blame, this
    /// starts again with a longer delay. Otherwise it gives up.
    fn retry(
        &mut self,
        modes: &ModeTable,
        mode: &ReachedMode,
        met: &Polyhedron,
    ) -> Result<Option<Candidate>, Stop> {
        if self.has_widened && self.failed_rounds + 1 < tuning::WIDENING_DELAYS.len() {
            self.failed_rounds += 1;
            self.restart(modes);
            return Ok(None);
        }
        check_program(met.dimension())?;
        let near = ExactLp::new(met.dimension(), &met.constraints()).solve().unwrap_or_default();
        Err(Stop::MetBadSet { mode: mode.data.id.clone(), near: near.iter().map(Rational::to_f64).collect() })
    }
}
