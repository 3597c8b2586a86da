//! Reads certificates and runs from the tables of a proof file.
//!
//! Only the indices into the file's tables and the names of variables and locations are checked here. The
//! result is as untrusted as the file, and must go to the checker.

use rustc_hash::FxHashMap;

use super::schema::{self, File, Number, Row};
use crate::flowpipe::Representation;
use crate::linear::{Affine, Constraint, Linear, Quadratic, Relation};
use crate::model::{Instance, LabelId, LocationId, ModeId, Network, Reduction, make_distinct};
use crate::number::Rational;
use crate::periodic::{Epochs, Handover, Link, Loop, Phase};
use crate::proof::{
    Barrier, BarrierLink, Barriers, Certificate, Duration, Ellipsoid, Exit, Fault, Hole, Itinerary, Leg,
    LegEnd, Multipliers, Node, NodeId, Part, Projections, Recurrence, Rule, Run, Sequel, Split, SplitId,
    Step, Stride, Tail, Target, Wall,
};

/// No model has a variable or a choice with so high an index.
const MAX_COORDINATE: usize = u32::MAX as usize;

/// Reads a file's evidence in terms of one network.
pub struct Decoder<'a> {
    file: &'a File,
    network: &'a Network,
    /// For each automaton, its locations by name.
    locations: Vec<FxHashMap<&'a String, LocationId>>,
    /// For each of the file's variables, its index in the network.
    variables: Vec<usize>,
    /// `None` for a mode that the network lacks.
    modes: Vec<Option<ModeId>>,
    normals: Vec<Linear>,
}

fn entry<T>(table: &[T], index: usize) -> Result<&T, Fault> {
    table.get(index).ok_or(Fault::Malformed("it refers to an entry that its tables do not have"))
}

fn numbers(values: &[Number]) -> Vec<Rational> {
    values.iter().map(|value| value.0.clone()).collect()
}

fn each<A, B>(items: &[A], convert: impl FnMut(&A) -> Result<B, Fault>) -> Result<Vec<B>, Fault> {
    items.iter().map(convert).collect()
}

fn target(target: schema::Target) -> Target {
    match target {
        None => Target::Nowhere,
        Some(node @ 0..) => Target::Node(NodeId(node as usize)),
        Some(split) => Target::Split(SplitId(!split as usize)),
    }
}

impl<'a> Decoder<'a> {
    /// Variables and locations are matched by name, so the model may declare them in another order.
    pub fn new(file: &'a File, network: &'a Network) -> Result<Self, Fault> {
        // Files of the first release repeat a name for variables that are spelt alike. Numbering the repeats
        // gives the names that the network has.
        let mut names = file.variables.clone();
        make_distinct(&mut names);
        let index: FxHashMap<_, _> = network.variables.iter().zip(0..).collect();
        let variables: Option<Vec<usize>> = names.iter().map(|name| index.get(name).copied()).collect();
        let variables = variables
            .filter(|variables| variables.len() == network.variables.len())
            .ok_or(Fault::Malformed("it is about other variables than the model has"))?;
        // The coordinates after the variables are choices. The checker sees to it that those exist.
        let term = |(i, c): &(usize, Number)| match variables.get(*i) {
            Some(variable) => Ok((*variable, c.0.clone())),
            None if *i < MAX_COORDINATE => Ok((*i, c.0.clone())),
            None => Err(Fault::Malformed("it has more variables than the model")),
        };
        let locations: Vec<FxHashMap<_, _>> = (network.automata.iter())
            .map(|automaton| {
                automaton.locations.iter().map(|location| &location.name).zip((0..).map(LocationId)).collect()
            })
            .collect();
        let mode = |mode: &schema::Mode| {
            let found =
                mode.locations.iter().enumerate().map(|(a, name)| locations.get(a)?.get(name).copied());
            Some(ModeId { locations: found.collect::<Option<_>>()?, piece: mode.piece })
        };
        let normals = each(&file.normals, |terms| terms.iter().map(term).collect())?;
        let modes = file.modes.iter().map(mode).collect();
        Ok(Self { file, network, locations, variables, modes, normals })
    }

    pub fn certificate(&self, index: usize) -> Result<Certificate, Fault> {
        let certificate @ schema::Certificate { starts, nodes, splits, reduction } =
            entry(&self.file.certificates, index)?;
        self.file.check_rows(certificate).map_err(Fault::Malformed)?;
        Ok(Certificate {
            starts: starts.iter().copied().map(target).collect(),
            nodes: each(nodes, |node| self.node(node))?,
            splits: each(splits, |(cut, a, b)| {
                Ok(Split { cut: self.row(cut)?, inside: target(*a), outside: target(*b) })
            })?,
            reduction: reduction.as_ref().map(|reduction| self.reduction(reduction)).transpose()?,
        })
    }

    fn reduction(&self, reduction: &schema::Reduction) -> Result<Reduction, Fault> {
        let missing =
            || Fault::Malformed("its symmetry names a label or a location that the model does not have");
        let mut names = self.network.labels.clone();
        make_distinct(&mut names);
        let labels: FxHashMap<_, _> = names.iter().zip((0..).map(LabelId)).collect();
        let location = |(automaton, name): &(usize, String)| {
            let found = self.locations.get(*automaton).and_then(|names| names.get(name));
            Ok((*automaton, *found.ok_or_else(missing)?))
        };
        let instance = |instance: &schema::Instance| {
            Ok(Instance {
                automaton: instance.automaton,
                variables: each(&instance.variables, |i| entry(&self.variables, *i).copied())?,
                labels: each(&instance.labels, |name| labels.get(name).copied().ok_or_else(missing))?,
                locations: each(&instance.locations, location)?,
            })
        };
        Ok(match reduction {
            schema::Reduction::Projection(kept) => Reduction::Projection(kept.clone()),
            schema::Reduction::Symmetry(instances) => Reduction::Symmetry(each(instances, instance)?),
        })
    }

    pub fn run(&self, index: usize) -> Result<Run, Fault> {
        let run = entry(&self.file.runs, index)?;
        let steps = each(&run.steps, |step| self.step(step))?;
        let mut state = vec![Rational::ZERO; self.variables.len()];
        for (position, &variable) in self.variables.iter().enumerate() {
            let value =
                run.state.get(position).ok_or(Fault::Malformed("its start state lacks a variable"))?;
            state[variable] = value.0.clone();
        }
        Ok(Run { mode: self.mode(run.mode)?, state, steps })
    }

    fn step(&self, step: &schema::Step) -> Result<Step, Fault> {
        Ok(match step {
            schema::Step::Jump { jump, choices } => Step::Jump { jump: *jump, choices: numbers(choices) },
            schema::Step::Wait { duration, choices } => {
                Step::Wait { duration: Duration::Exactly(duration.0.clone()), choices: numbers(choices) }
            }
            schema::Step::WaitUntil { crossing, earliest, latest, choices } => Step::Wait {
                duration: Duration::Until {
                    crossing: self.row(crossing)?,
                    earliest: earliest.0.clone(),
                    latest: latest.0.clone(),
                },
                choices: numbers(choices),
            },
            schema::Step::Repeat { count, steps } => {
                Step::Repeat { count: *count, steps: each(steps, |step| self.step(step))? }
            }
        })
    }

    fn mode(&self, index: usize) -> Result<ModeId, Fault> {
        entry(&self.modes, index)?
            .clone()
            .ok_or(Fault::Malformed("it names a mode that the model does not have"))
    }

    fn row(&self, Row(normal, relation, bound): &Row) -> Result<Constraint, Fault> {
        let relation = Relation::from(*relation);
        Ok(Constraint { normal: entry(&self.normals, *normal)?.clone(), relation, bound: bound.0.clone() })
    }

    fn set(&self, index: usize) -> Result<Vec<Constraint>, Fault> {
        each(entry(&self.file.sets, index)?, |row| self.row(row))
    }

    fn claim(&self, claim: &schema::Loop) -> Result<Loop, Fault> {
        let handover =
            |(row, target): &(Row, usize)| self.row(row).map(|until| Handover { until, target: *target });
        let phase = |phase: &schema::Phase| {
            Ok(Phase {
                mode: self.mode(phase.mode)?,
                timing: self.set(phase.timing)?,
                times: numbers(&phase.times),
                links: phase.links.iter().map(|&(jump, target)| Link { jump, target }).collect(),
                handover: phase.handover.as_ref().map(handover).transpose()?,
            })
        };
        let meter = claim.meter.map(|meter| entry(&self.variables, meter).copied()).transpose()?;
        Ok(Loop {
            phases: each(&claim.phases, phase)?,
            directions: each(&claim.directions, |normal| entry(&self.normals, *normal).cloned())?,
            within: self.set(claim.within)?,
            epochs: Epochs { meter, ends: numbers(&claim.epochs) },
            lookahead: claim.lookahead,
            tick: claim.tick.as_ref().map(|tick| tick.0.clone()),
            has_ellipsoids: claim.ellipsoids,
            steps: claim.steps,
        })
    }

    fn multipliers(&self, stored: &schema::Multipliers) -> Result<Multipliers, Fault> {
        Ok(Multipliers {
            facts: each(&stored.facts, |fact| self.row(fact))?,
            products: stored.products.iter().map(|(left, right, it)| (*left, *right, it.0.clone())).collect(),
        })
    }

    fn barrier(&self, barrier: &schema::Barrier) -> Result<Barrier, Fault> {
        let index =
            |variable: Option<usize>| variable.map_or(Ok(0), |i| entry(&self.variables, i).map(|i| i + 1));
        let mut function = Quadratic::default();
        for (i, j, value) in &barrier.matrix {
            function.add_entry((index(*i)?, index(*j)?), &value.0);
        }
        Ok(Barrier {
            function,
            entry: self.multipliers(&barrier.entry)?,
            decay: barrier.decay.0.clone(),
            flow: self.multipliers(&barrier.flow)?,
        })
    }

    fn hole(&self, hole: &schema::Hole) -> Result<Hole, Fault> {
        Ok(Hole {
            rows: each(&hole.rows, |row| self.row(row))?,
            function: hole.function,
            multipliers: self.multipliers(&hole.multipliers)?,
        })
    }

    fn link(&self, link: &schema::BarrierLink) -> Result<BarrierLink, Fault> {
        Ok(BarrierLink {
            jump: link.jump,
            target: link.target.map(NodeId),
            holes: each(&link.holes, |hole| self.hole(hole))?,
            gains: each(&link.gains, |(gain, it)| Ok((gain.0.clone(), self.multipliers(it)?)))?,
        })
    }

    fn legs(&self, legs: &[schema::Leg]) -> Result<Vec<Leg>, Fault> {
        each(legs, |leg| {
            let end = match &leg.end {
                schema::LegEnd::Open => LegEnd::Open,
                schema::LegEnd::Jump(jump, mode) => LegEnd::Jump(*jump, self.mode(*mode)?),
                schema::LegEnd::Section(row) => LegEnd::Section(self.row(row)?),
            };
            Ok(Leg { strides: leg.strides.clone(), end, count: leg.count })
        })
    }

    fn node(&self, node: &schema::Node) -> Result<Node, Fault> {
        let bound = self.set(node.bound)?;
        let rule = match &node.rule {
            schema::Rule::Closed => Rule::Closed { bound },
            schema::Rule::Cell { walls } => Rule::Cell {
                bound,
                walls: each(walls, |(row, next)| Ok(Wall { inside: self.row(row)?, beyond: target(*next) }))?,
            },
            schema::Rule::Steps { strides, tail, representation } => Rule::Steps {
                representation: match representation {
                    Some(schema::Representation::Box) => Representation::Box,
                    Some(schema::Representation::Zonotope(order)) => {
                        Representation::Zonotope { order: *order }
                    }
                    Some(schema::Representation::Template(normals)) => {
                        Representation::Template(each(normals, |normal| {
                            entry(&self.normals, *normal).cloned()
                        })?)
                    }
                    None => Representation::Support,
                },
                bound,
                strides: strides.iter().map(|&(level, count)| Stride { level, count }).collect(),
                tail: match tail {
                    schema::Tail::HandOver(next) => Tail::HandOver(target(*next)),
                    schema::Tail::Within(set) => Tail::Within(self.set(*set)?),
                },
            },
            schema::Rule::Sparse { directions, strides, next } => Rule::Sparse(Box::new(Projections {
                directions: each(directions, |normal| entry(&self.normals, *normal).cloned())?,
                strides: strides.iter().map(|&(level, count)| Stride { level, count }).collect(),
                next: target(*next),
            })),
            schema::Rule::Ellipsoid { axes, level, decay, gains, faces } => {
                let axis = |(normal, constant, radius): &(usize, Number, Number)| {
                    Ok((
                        Affine {
                            linear: entry(&self.normals, *normal)?.clone(),
                            constant: constant.0.clone(),
                        },
                        radius.0.clone(),
                    ))
                };
                let axes = each(axes, axis)?;
                let faces = each(faces, |(face, weight)| Ok((self.row(face)?, weight.0.clone())))?;
                let level = level.0.clone();
                let decay = decay.0.clone();
                let gains = numbers(gains);
                Rule::Ellipsoid { bound, ellipsoid: Box::new(Ellipsoid { axes, level, decay, gains, faces }) }
            }
            schema::Rule::Quadratic { functions, holes, links } => {
                let barriers = Barriers {
                    functions: each(functions, |barrier| self.barrier(barrier))?,
                    holes: each(holes, |hole| self.hole(hole))?,
                    links: each(links, |link| self.link(link))?,
                };
                Rule::Quadratic { bound, barriers: barriers.into() }
            }
            schema::Rule::Linearised { order, legs, sequel } => {
                let sequel = match sequel {
                    schema::Sequel::HandOver(next) => Sequel::HandOver(target(*next)),
                    schema::Sequel::Recurs { within, trial, lap } => Sequel::Recurs(Recurrence {
                        within: self.set(*within)?,
                        trial: self.legs(trial)?,
                        lap: self.legs(lap)?,
                    }),
                };
                Rule::Linearised(Itinerary { order: *order, legs: self.legs(legs)?, sequel }.into())
            }
            schema::Rule::Loop(claim) => Rule::Loop(self.claim(claim)?.into()),
        };
        let exit = |&(part, jump, next): &(Option<usize>, _, _)| Exit {
            part: part.map_or(Part::Entry, Part::Flow),
            jump,
            target: target(next),
        };
        let exits = node.exits.iter().map(exit).collect();
        Ok(Node {
            mode: self.mode(node.mode)?,
            entry: self.set(node.entry)?,
            rule,
            arrival_cut: node.arrival_cut,
            exits,
        })
    }
}
