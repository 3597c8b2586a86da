//! Writes certificates and runs into the tables of a proof file.
//!
//! Numbers stay exact. Variables and locations are stored by name, and the evidence is assumed to fit the
//! network.

use std::hash::Hash;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::claims::{Bounds, Synthesis};
use super::schema::{self, File, Number, Row};
use super::units::Exponents;
use crate::flowpipe::Representation;
use crate::linear::{Constraint, Linear};
use crate::model::{Instance, LocationId, ModeId, Network, Reduction, Subject, make_distinct};
use crate::number::Rational;
use crate::periodic::{Loop, Phase};
use crate::proof::{
    Barrier, BarrierLink, Barriers, Certificate, Duration, Evidence, Hole, Itinerary, Leg, LegEnd,
    Multipliers, Node, Part, Proved, Recurrence, Rule, Run, Sequel, Step, Tail, Target,
};

/// Builds a file in which each mode, normal and set is stored once.
pub struct Encoder<'a> {
    network: &'a Network,
    file: File,
    modes: FxHashMap<ModeId, usize>,
    normals: FxHashMap<Linear, usize>,
    sets: FxHashMap<Vec<Row>, usize>,
    /// The proofs that are in the file already.
    proofs: Vec<(Arc<Proved>, schema::Evidence)>,
}

/// The index of `key` in `table`, to which its entry is added if it is new.
fn intern<K: Clone + Eq + Hash, V>(
    known: &mut FxHashMap<K, usize>,
    table: &mut Vec<V>,
    key: &K,
    make: impl FnOnce() -> V,
) -> usize {
    known.get(key).copied().unwrap_or_else(|| {
        table.push(make());
        known.insert(key.clone(), table.len() - 1);
        table.len() - 1
    })
}

fn number(value: &Rational) -> Number {
    Number(value.clone())
}

fn numbers(values: &[Rational]) -> Vec<Number> {
    values.iter().map(number).collect()
}

fn target(target: Target) -> schema::Target {
    match target {
        Target::Nowhere => None,
        Target::Node(node) => Some(node.0 as i64),
        Target::Split(split) => Some(-1 - split.0 as i64),
    }
}

impl<'a> Encoder<'a> {
    /// `network` is that of the `subject`, which the evidence is about.
    pub fn new(network: &'a Network, subject: &Subject) -> Self {
        let (properties, certificates, runs, modes, normals, sets) = Default::default();
        let format = schema::FORMAT.to_owned();
        let variables = network.variables.clone();
        let horizon = subject.horizon.as_ref().map(number);
        let units = Exponents::new(&subject.units, &subject.model);
        let file = File {
            format,
            version: if units.is_some() { 2 } else { 1 },
            horizon,
            variables,
            units,
            properties,
            bounds: None,
            synthesis: None,
            certificates,
            runs,
            modes,
            normals,
            sets,
        };
        Self {
            network,
            file,
            modes: FxHashMap::default(),
            normals: FxHashMap::default(),
            sets: FxHashMap::default(),
            proofs: Vec::new(),
        }
    }

    pub fn add_property(&mut self, name: &str, engine: &str, evidence: schema::Evidence) {
        self.file.properties.push(schema::Property {
            name: name.to_owned(),
            engine: engine.to_owned(),
            evidence,
        });
    }

    /// Adds accepted evidence. A proof that several claims rest on is stored once.
    pub fn add(&mut self, evidence: &Evidence) -> schema::Evidence {
        let proved = match evidence {
            Evidence::Run(validated) => return self.add_run(validated.run()),
            Evidence::Proof(proved) => proved,
        };
        let known = self.proofs.iter().find(|(other, _)| Arc::ptr_eq(other, proved)).map(|(_, index)| *index);
        known.unwrap_or_else(|| {
            let index = self.add_certificate(proved.certificate());
            self.proofs.push((proved.clone(), index));
            index
        })
    }

    fn add_certificate(&mut self, certificate: &Certificate) -> schema::Evidence {
        let certificate = schema::Certificate {
            starts: certificate.starts.iter().copied().map(target).collect(),
            nodes: certificate.nodes.iter().map(|node| self.node(node)).collect(),
            splits: certificate
                .splits
                .iter()
                .map(|s| (self.row(&s.cut), target(s.inside), target(s.outside)))
                .collect(),
            reduction: certificate.reduction.as_ref().map(|reduction| self.reduction(reduction)),
        };
        self.file.certificates.push(certificate);
        schema::Evidence::Certificate(self.file.certificates.len() - 1)
    }

    fn reduction(&mut self, reduction: &Reduction) -> schema::Reduction {
        self.file.version = self.file.version.max(2);
        let name = |&(automaton, at): &(usize, LocationId)| {
            (automaton, self.network.automata[automaton].locations[at.index()].name.clone())
        };
        let mut labels = self.network.labels.clone();
        make_distinct(&mut labels);
        let instance = |instance: &Instance| schema::Instance {
            automaton: instance.automaton,
            variables: instance.variables.clone(),
            labels: instance.labels.iter().map(|label| labels[label.0 as usize].clone()).collect(),
            locations: instance.locations.iter().map(name).collect(),
        };
        match reduction {
            Reduction::Projection(kept) => schema::Reduction::Projection(kept.clone()),
            Reduction::Symmetry(instances) => {
                schema::Reduction::Symmetry(instances.iter().map(instance).collect())
            }
        }
    }

    fn add_run(&mut self, run: &Run) -> schema::Evidence {
        let steps = run.steps.iter().map(|step| self.step(step)).collect();
        let run = schema::Run { mode: self.mode(&run.mode), state: numbers(&run.state), steps };
        self.file.runs.push(run);
        schema::Evidence::Run(self.file.runs.len() - 1)
    }

    pub fn finish(self) -> File {
        self.file
    }

    fn step(&mut self, step: &Step) -> schema::Step {
        match step {
            Step::Jump { jump, choices } => schema::Step::Jump { jump: *jump, choices: numbers(choices) },
            Step::Wait { duration: Duration::Exactly(duration), choices } => {
                schema::Step::Wait { duration: number(duration), choices: numbers(choices) }
            }
            Step::Wait { duration: Duration::Until { crossing, earliest, latest }, choices } => {
                schema::Step::WaitUntil {
                    crossing: self.row(crossing),
                    earliest: number(earliest),
                    latest: number(latest),
                    choices: numbers(choices),
                }
            }
            Step::Repeat { count, steps } => {
                self.file.version = self.file.version.max(2);
                schema::Step::Repeat {
                    count: *count,
                    steps: steps.iter().map(|step| self.step(step)).collect(),
                }
            }
        }
    }

    fn mode(&mut self, mode: &ModeId) -> usize {
        let names = mode
            .locations
            .iter()
            .zip(&self.network.automata)
            .map(|(at, automaton)| &automaton.locations[at.index()].name);
        intern(&mut self.modes, &mut self.file.modes, mode, || schema::Mode {
            locations: names.cloned().collect(),
            piece: mode.piece,
        })
    }

    fn normal(&mut self, normal: &Linear) -> usize {
        intern(&mut self.normals, &mut self.file.normals, normal, || {
            normal.terms().iter().map(|(i, c)| (*i, number(c))).collect()
        })
    }

    fn row(&mut self, row: &Constraint) -> Row {
        let relation = row.relation.into();
        Row(self.normal(&row.normal), relation, number(&row.bound))
    }

    fn set(&mut self, rows: &[Constraint]) -> usize {
        let rows: Vec<_> = rows.iter().map(|row| self.row(row)).collect();
        intern(&mut self.sets, &mut self.file.sets, &rows, || rows.clone())
    }

    fn claim(&mut self, claim: &Loop) -> schema::Loop {
        self.file.version = self.file.version.max(2);
        let phase = |phase: &Phase| schema::Phase {
            mode: self.mode(&phase.mode),
            timing: self.set(&phase.timing),
            times: numbers(&phase.times),
            links: phase.links.iter().map(|link| (link.jump, link.target)).collect(),
            handover: phase.handover.as_ref().map(|handover| (self.row(&handover.until), handover.target)),
        };
        schema::Loop {
            phases: claim.phases.iter().map(phase).collect(),
            directions: claim.directions.iter().map(|form| self.normal(form)).collect(),
            within: self.set(&claim.within),
            meter: claim.epochs.meter,
            epochs: numbers(&claim.epochs.ends),
            lookahead: claim.lookahead,
            tick: claim.tick.as_ref().map(number),
            ellipsoids: claim.has_ellipsoids,
            steps: claim.steps,
        }
    }

    fn multipliers(&mut self, Multipliers { facts, products }: &Multipliers) -> schema::Multipliers {
        schema::Multipliers {
            facts: facts.iter().map(|fact| self.row(fact)).collect(),
            products: products.iter().map(|(left, right, weight)| (*left, *right, number(weight))).collect(),
        }
    }

    fn holes(&mut self, holes: &[Hole]) -> Vec<schema::Hole> {
        let hole = |hole: &Hole| schema::Hole {
            rows: hole.rows.iter().map(|row| self.row(row)).collect(),
            function: hole.function,
            multipliers: self.multipliers(&hole.multipliers),
        };
        holes.iter().map(hole).collect()
    }

    fn barriers(&mut self, barriers: &Barriers) -> schema::Rule {
        self.file.version = self.file.version.max(2);
        let entry = |((i, j), value): ((usize, usize), &Rational)| {
            (i.checked_sub(1), j.checked_sub(1), number(value))
        };
        let barrier = |barrier: &Barrier| schema::Barrier {
            matrix: barrier.function.entries().map(entry).collect(),
            entry: self.multipliers(&barrier.entry),
            decay: number(&barrier.decay),
            flow: self.multipliers(&barrier.flow),
        };
        let functions = barriers.functions.iter().map(barrier).collect();
        let link = |link: &BarrierLink| schema::BarrierLink {
            jump: link.jump,
            target: link.target.map(|target| target.0),
            holes: self.holes(&link.holes),
            gains: link.gains.iter().map(|(gain, it)| (number(gain), self.multipliers(it))).collect(),
        };
        let links = barriers.links.iter().map(link).collect();
        schema::Rule::Quadratic { functions, holes: self.holes(&barriers.holes), links }
    }

    fn legs(&mut self, legs: &[Leg]) -> Vec<schema::Leg> {
        let leg = |leg: &Leg| {
            let end = match &leg.end {
                LegEnd::Open => schema::LegEnd::Open,
                LegEnd::Jump(jump, mode) => schema::LegEnd::Jump(*jump, self.mode(mode)),
                LegEnd::Section(row) => schema::LegEnd::Section(self.row(row)),
            };
            schema::Leg { strides: leg.strides.clone(), end, count: leg.count }
        };
        legs.iter().map(leg).collect()
    }

    fn itinerary(&mut self, itinerary: &Itinerary) -> schema::Rule {
        self.file.version = self.file.version.max(2);
        let sequel = match &itinerary.sequel {
            Sequel::HandOver(next) => schema::Sequel::HandOver(target(*next)),
            Sequel::Recurs(Recurrence { within, trial, lap }) => schema::Sequel::Recurs {
                within: self.set(within),
                trial: self.legs(trial),
                lap: self.legs(lap),
            },
        };
        schema::Rule::Linearised { order: itinerary.order, legs: self.legs(&itinerary.legs), sequel }
    }

    fn node(&mut self, node: &Node) -> schema::Node {
        let rule = match &node.rule {
            Rule::Closed { .. } => schema::Rule::Closed,
            Rule::Cell { walls, .. } => schema::Rule::Cell {
                walls: walls.iter().map(|wall| (self.row(&wall.inside), target(wall.beyond))).collect(),
            },
            Rule::Steps { strides, tail, representation, .. } => schema::Rule::Steps {
                representation: match representation {
                    Representation::Box => Some(schema::Representation::Box),
                    Representation::Zonotope { order } => Some(schema::Representation::Zonotope(*order)),
                    Representation::Template(normals) => Some(schema::Representation::Template(
                        normals.iter().map(|normal| self.normal(normal)).collect(),
                    )),
                    Representation::Support => None,
                },
                strides: strides.iter().map(|stride| (stride.level, stride.count)).collect(),
                tail: match tail {
                    Tail::HandOver(next) => schema::Tail::HandOver(target(*next)),
                    Tail::Within(within) => schema::Tail::Within(self.set(within)),
                },
            },
            Rule::Ellipsoid { ellipsoid, .. } => schema::Rule::Ellipsoid {
                axes: ellipsoid
                    .axes
                    .iter()
                    .map(|(axis, r)| (self.normal(&axis.linear), number(&axis.constant), number(r)))
                    .collect(),
                level: number(&ellipsoid.level),
                decay: number(&ellipsoid.decay),
                gains: numbers(&ellipsoid.gains),
                faces: ellipsoid
                    .faces
                    .iter()
                    .map(|(face, multiplier)| (self.row(face), number(multiplier)))
                    .collect(),
            },
            Rule::Sparse(projections) => {
                self.file.version = self.file.version.max(2);
                schema::Rule::Sparse {
                    directions: projections.directions.iter().map(|form| self.normal(form)).collect(),
                    strides: projections.strides.iter().map(|stride| (stride.level, stride.count)).collect(),
                    next: target(projections.next),
                }
            }
            Rule::Quadratic { barriers, .. } => self.barriers(barriers),
            Rule::Linearised(itinerary) => self.itinerary(itinerary),
            Rule::Loop(claim) => schema::Rule::Loop(self.claim(claim).into()),
        };
        let part = |part| if let Part::Flow(step) = part { Some(step) } else { None };
        schema::Node {
            mode: self.mode(&node.mode),
            entry: self.set(&node.entry),
            arrival_cut: node.arrival_cut,
            bound: self.set(node.rule.bound()),
            rule,
            exits: node.exits.iter().map(|exit| (part(exit.part), exit.jump, target(exit.target))).collect(),
        }
    }
}

impl File {
    pub fn with_bounds(self, bounds: Bounds) -> Self {
        Self { version: self.version.max(2), bounds: Some(bounds), ..self }
    }

    pub fn with_synthesis(self, synthesis: Synthesis) -> Self {
        Self { version: self.version.max(2), synthesis: Some(synthesis), ..self }
    }
}
