//! Replaces a `loop` by ordinary nodes, one for each *stage*, whose entry sets [`super::polytope`] finds.
//!
//! A stage is a phase of the loop. If the question depends on a meter, such as the time in a settling bound, the
//! first jumps lead to stages of their own, in which the meters have narrow ranges.

use std::sync::Arc;

use super::automaton::{Automaton, Mode};
use super::context::{Context, absurd};
use super::exponential::Exponentials;
use super::obstacle::Obstacle;
use super::plan::Plan;
use super::polytope::{self, Stage};
use super::text::slack;
use super::translation::Translation;
use crate::flowpipe::ModeCache;
use crate::limits::Budget;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::number::Rational;
use crate::periodic::{Iteration, Loop, PhaseGraph, Timing};
use crate::proof::{self, Proved, Rule, Target};

/// The most stages of one loop.
const MAX_STAGES: usize = 20_000;
/// A meter of two to this power is past every threshold.
const FAR: i64 = 1_000;

/// The plan of a proof, with its loops replaced.
pub fn plan(
    automaton: &Automaton<'_>,
    proved: &Proved,
    properties: &[usize],
    exponentials: &Exponentials,
    budget: &Budget,
) -> Result<Plan, Obstacle> {
    let system = proved.subject().system();
    let modes = ModeCache::new(&system);
    let translation = Translation::new(proved.subject(), automaton.dimension);
    let mut plan = Plan::new(automaton, proved.certificate(), &modes, &translation, budget)?;
    for (index, given) in proved.certificate().nodes.iter().enumerate() {
        let Rule::Loop(claim) = &given.rule else { continue };
        let unshown = || Obstacle::unshown("a loop", budget);
        let mut periods = Periods::new(automaton, claim, &translation).ok_or_else(unshown)?;
        periods.gather(&modes, given, proved, properties, budget).ok_or_else(unshown)?;
        let entry = &plan.nodes[index].entry;
        let within = translation.rows(&claim.within);
        let ids = |count| [index].into_iter().chain(plan.nodes.len()..).take(count).collect();
        let build = |meters: &[usize]| {
            let stages = periods.stages(entry, meters, budget)?;
            polytope::nodes(automaton, exponentials, &stages, ids(stages.len()), [entry, &within], budget)
        };
        // The clock of a horizon makes many stages, which only a loop that does not contract needs.
        let all = &periods.meters;
        let own: Vec<_> =
            all.iter().copied().filter(|&it| it < proved.subject().model.variables.len()).collect();
        let nodes = build(&own).or_else(|| (own.len() < all.len()).then(|| build(all)).flatten());
        let mut nodes = nodes.ok_or_else(unshown)?;
        plan.nodes.extend(nodes.drain(1..));
        plan.nodes[index] = nodes.remove(0);
    }
    Ok(plan)
}

/// A meter or its negation, with the greatest value that it has on entry to some stages, if there is one.
struct Reading {
    form: Linear,
    most: Option<Rational>,
}

impl Reading {
    /// Whether this bounds the meter from below.
    fn is_lower(&self) -> bool {
        self.form.terms()[0].1.is_negative()
    }
}

fn rows<'a>(readings: impl IntoIterator<Item = &'a Reading>) -> Vec<Constraint> {
    readings
        .into_iter()
        .filter_map(|it| Some(Constraint::at_most(it.form.clone(), it.most.clone()?)))
        .collect()
}

/// States that a phase must avoid, or take to another node.
struct Duty {
    /// A bad set, or the constraints of a jump that leaves the loop.
    rows: Vec<Constraint>,
    /// That jump, with its target.
    exit: Option<(usize, Target)>,
    /// Inequalities that see to it, each for one slice of the wait.
    demands: Vec<(usize, Constraint)>,
}

struct Periods<'a> {
    automaton: &'a Automaton<'a>,
    claim: &'a Loop,
    translation: &'a Translation<'a>,
    /// Each phase as a stage that leads to the other phases, with no demand yet.
    phases: Vec<Stage>,
    duties: Vec<Vec<Duty>>,
    meters: Vec<usize>,
}

/// An inequality that a part satisfies, and the states of a mode that satisfy `avoided` do not.
fn separating(mode: &Mode, part: &[Constraint], avoided: &[Constraint]) -> Option<Constraint> {
    let dimension = part.iter().chain(avoided).chain(&mode.invariant).map(|row| row.normal.dimension()).max();
    let context = Context::new(dimension.unwrap_or(0)).with(&mode.invariant).with(avoided);
    let own = context.rows.len();
    let mut context =
        context.with(part.iter().filter(|row| !mode.invariant.iter().any(|it| it.subsumes(row))));
    let (_, weights) = context.multipliers(&absurd())?;
    let add =
        |sum: Affine, (i, weight): &(usize, Rational)| sum.add_scaled(weight, &slack(&context.rows[*i]));
    let sum = weights.iter().filter(|(i, _)| *i < own).fold(Affine::default(), add);
    let size = sum.linear.terms().first().map_or(Rational::ONE, |(_, c)| c.abs());
    Some(Constraint::new(sum.scale(&size.recip()), Relation::Lt))
}

impl<'a> Periods<'a> {
    fn new(automaton: &'a Automaton<'a>, claim: &'a Loop, translation: &'a Translation<'a>) -> Option<Self> {
        let stage = |phase: &crate::periodic::Phase| {
            Some(Stage {
                mode: automaton.index(&phase.mode)?,
                timing: translation.rows(&phase.timing),
                slices: phase.times.iter().map(|time| time * translation.units.time()).collect(),
                links: phase.links.iter().map(|link| (link.jump, link.target)).collect(),
                handover: phase.handover.as_ref().map(|it| (translation.row(&it.until), it.target)),
                ..Stage::default()
            })
        };
        let phases = claim.phases.iter().map(stage).collect::<Option<_>>()?;
        Some(Self { automaton, claim, translation, phases, duties: Vec::new(), meters: Vec::new() })
    }

    /// Finds the duties, from the parts that the checker of proofs gets for the loop.
    fn gather(
        &mut self,
        modes: &ModeCache<'_>,
        node: &proof::Node,
        proved: &Proved,
        properties: &[usize],
        budget: &Budget,
    ) -> Option<()> {
        let Self { claim, translation, .. } = *self;
        let graph =
            Arc::new(PhaseGraph::new(modes, &node.entry, &claim.phases, &claim.directions, budget).ok()?);
        self.meters = graph.meters.iter().map(|meter| meter.variable).collect();
        self.meters.retain(|it| !graph.tracked.variables.contains(it));
        let mut iteration = Iteration::new(graph.clone(), claim, budget).ok()?;
        (0..claim.steps).try_for_each(|_| iteration.step(budget).map(drop)).ok()?;
        for phase in &self.phases {
            let mode = &self.automaton.modes[phase.mode];
            let bad = properties.iter().flat_map(|&it| &mode.bad[it]).map(|rows| (rows, None));
            let jumps = mode
                .enabled
                .iter()
                .enumerate()
                .filter(|(jump, _)| phase.links.iter().all(|it| it.0 != *jump));
            let all = bad.chain(jumps.map(|(jump, rows)| (rows, Some((jump, Target::Nowhere)))));
            self.duties.push(
                all.map(|(rows, exit)| Duty { rows: rows.clone(), exit, demands: Vec::new() }).collect(),
            );
        }
        let mut counts = vec![0; self.phases.len()];
        for (part, (phase, states)) in iteration.close(budget).ok()?.parts().enumerate() {
            budget.poll().ok()?;
            let mode = &self.automaton.modes[self.phases[phase].mode];
            let slice = counts[phase] % self.phases[phase].slices.len().max(1);
            counts[phase] += 1;
            for duty in &mut self.duties[phase] {
                let listed = |it: &&proof::Exit| {
                    Some((it.part, it.jump)) == duty.exit.map(|it| (proof::Part::Flow(part), it.0))
                };
                let rows = match node.exits.iter().find(listed) {
                    Some(&proof::Exit { jump, target: Target::Node(id), .. }) => {
                        duty.exit = Some((jump, Target::Node(id)));
                        let entry = translation.rows(&proved.certificate().nodes[id.0].entry);
                        entry.iter().map(|row| mode.data.jumps[jump].reset.before(row)).collect()
                    }
                    _ => vec![separating(mode, &translation.rows(states.rows()), &duty.rows)?],
                };
                // The clocks see to a row that is about them alone.
                for row in rows
                    .into_iter()
                    .filter(|row| row.normal.support().any(|i| graph.tracked.variables.contains(&i)))
                {
                    let demand = (slice, row);
                    duty.demands.extend((!duty.demands.contains(&demand)).then_some(demand));
                }
            }
        }
        Some(())
    }

    /// The waits of a phase that is entered with the meters in some ranges.
    fn waits(&self, phase: usize, ranges: &[Constraint]) -> Timing {
        let Stage { mode, timing, handover, .. } = &self.phases[phase];
        let waits = Timing::new(
            &self.automaton.modes[*mode].data,
            self.automaton.dimension,
            &[timing, ranges].concat(),
        );
        waits.with(handover.iter().map(|it| &it.0))
    }

    /// For each duty of a phase, whether the clocks let it arise.
    fn arising(&self, phase: usize, ranges: &[Constraint]) -> Vec<bool> {
        let waits = self.waits(phase, ranges);
        self.duties[phase].iter().map(|duty| !waits.known(&duty.rows).is_empty()).collect()
    }

    /// A phase as a stage with these ranges of the meters. `place` gives the stage for each phase that follows.
    fn stage(&self, phase: usize, ranges: &[Constraint], place: impl Fn(usize) -> Option<usize>) -> Stage {
        let mut stage = self.phases[phase].clone();
        stage.timing.extend_from_slice(ranges);
        stage.links = stage.links.iter().filter_map(|&(jump, target)| Some((jump, place(target)?))).collect();
        stage.handover = stage.handover.and_then(|(wall, target)| Some((wall, place(target)?)));
        for (duty, _) in self.duties[phase].iter().zip(self.arising(phase, ranges)).filter(|it| it.1) {
            stage.exits.extend(duty.exit);
            stage
                .demands
                .extend(duty.demands.iter().map(|(slice, row)| (*slice, row.clone(), duty.rows.clone())));
        }
        stage
    }

    /// The meters that an invariant or a duty mentions, each with its range in the entry set.
    fn asked(&self, entry: &[Constraint], meters: &[usize]) -> Vec<Reading> {
        let invariants = self.phases.iter().flat_map(|it| &self.automaton.modes[it.mode].invariant);
        let rows: Vec<_> = invariants.chain(self.duties.iter().flatten().flat_map(|it| &it.rows)).collect();
        let mut entered = Context::new(self.automaton.dimension).with(entry);
        let asked = meters.iter().filter(|&&meter| rows.iter().any(|row| row.normal.mentions(meter)));
        let forms = asked.flat_map(|&meter| [-&Linear::unit(meter), Linear::unit(meter)]);
        forms.map(|form| Reading { most: entered.supremum(&form), form }).collect()
    }

    /// The phases that one more jump leads to from some, and the readings there.
    fn successors(&self, layer: &[usize], readings: &[Reading]) -> (Vec<usize>, Vec<Reading>) {
        let mut next = Vec::new();
        let mut reached: Vec<Reading> = Vec::new();
        for &phase in layer {
            let Stage { mode, links, handover, .. } = &self.phases[phase];
            let jumps = &self.automaton.modes[*mode].data.jumps;
            let waits = self.waits(phase, &rows(readings));
            let links = links.iter().map(|&(jump, target)| (waits.before(&jumps[jump]), Some(jump), target));
            let handover =
                handover.iter().map(|(wall, target)| (waits.with([&wall.reversed()]), None, *target));
            for (mut waits, jump, target) in links.chain(handover) {
                if waits.is_empty() {
                    continue;
                }
                next.extend((!next.contains(&target)).then_some(target));
                for (index, Reading { form, .. }) in readings.iter().enumerate() {
                    let after = form.substitute(|i| jumps[jump?].reset.value(i));
                    let most = waits.supremum(&after.linear).map(|most| most + after.constant);
                    match reached.get_mut(index) {
                        Some(known) => known.most = known.most.take().zip(most).map(|(a, b)| a.max(b)),
                        None => reached.push(Reading { form: form.clone(), most }),
                    }
                }
            }
        }
        (next, reached)
    }

    /// Some phases, and all that their links and handovers lead to.
    fn reachable(&self, from: &[usize]) -> Vec<usize> {
        let mut phases = from.to_vec();
        let mut next = 0;
        while let Some(&phase) = phases.get(next) {
            for &mut target in self.phases[phase].clone().targets() {
                phases.extend((!phases.contains(&target)).then_some(target));
            }
            next += 1;
        }
        phases
    }

    /// The stages, by the number of jumps before them. Once the meters no longer decide which duties arise, there is one
    /// last stage for each phase that may still follow.
    fn stages(&self, entry: &[Constraint], meters: &[usize], budget: &Budget) -> Option<Vec<Stage>> {
        let phases = 0..self.phases.len();
        let arising = |rows: &[Constraint]| Vec::from_iter(phases.clone().map(|it| self.arising(it, rows)));
        let mut readings = self.asked(entry, meters);
        let far = |it: &Reading| Constraint::at_most(it.form.clone(), -Rational::power_of_two(FAR));
        let in_the_end = arising(&Vec::from_iter(readings.iter().filter(|it| it.is_lower()).map(far)));
        let mut stages = Vec::new();
        let mut layer = vec![0];
        while !layer.is_empty() {
            (stages.len() < MAX_STAGES && budget.poll().is_ok()).then_some(())?;
            let first = stages.len();
            let ranges = rows(&readings);
            let from_here = rows(readings.iter().filter(|it| it.is_lower()));
            if arising(&from_here) == in_the_end && arising(&ranges) == in_the_end {
                // Runs start in the first stage, and a wait is handed over only to a later one.
                let mut order = self.reachable(&layer);
                order.sort_by_key(|&phase| (first + phase > 0, self.phases[phase].handover.is_none()));
                let place = |target| Some(first + order.iter().position(|&it| it == target)?);
                for target in stages.iter_mut().flat_map(Stage::targets).filter(|it| **it >= first) {
                    *target = place(layer[*target - first])?;
                }
                stages.extend(order.iter().map(|&phase| self.stage(phase, &from_here, place)));
                break;
            }
            let (next, reached) = self.successors(&layer, &readings);
            let place = |target| Some(first + layer.len() + next.iter().position(|&it| it == target)?);
            stages.extend(layer.iter().map(|&phase| self.stage(phase, &ranges, place)));
            layer = next;
            readings = reached;
        }
        Some(stages)
    }
}
