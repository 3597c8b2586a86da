//! One attempt at an invariant polytope: cut it until no flow and no reset leaves it.

use std::collections::VecDeque;

use super::super::graph::Vertex;
use super::super::stage::Stage;
use super::setting::Setting;
use crate::geometry::HPolyhedron;
use crate::linear::{Affine, Constraint, Linear, Optimum, Simplex, at_most};
use crate::number::{Rational, round_up};
use crate::proof::{Certificate, Exit, Node, NodeId, Part, Rule, Target};

/// Redundant faces are dropped when the faces have doubled, and are at least this many.
const FIRST_PRUNING: usize = 48;

/// A row of the polytope that has yet to be tested.
pub struct Face {
    row: Constraint,
    /// The index of the bound that its chain starts from.
    origin: usize,
}

/// One attempt, with fixed steps and a fixed box.
pub struct Round {
    /// The rows of the polytope. The first are the bounds that it started from, which always stay.
    pub rows: Vec<Constraint>,
    pub open: VecDeque<Face>,
    /// For each vertex: its states in the polytope, with the flow's choices.
    programs: Vec<Simplex<f64>>,
    starts: Vec<HPolyhedron>,
    /// For each basis form, its largest magnitude in the box.
    sizes: Vec<f64>,
    /// The number of rows at which the redundant ones are next dropped.
    next_pruning: usize,
}

/// The end of a round that cut off a start, by the chain from this origin.
pub struct CutOff(pub usize);

impl Round {
    pub fn new(setting: &Setting) -> Result<Self, CutOff> {
        let Setting { stage, subspace, origins, .. } = setting;
        let widest = origins.iter().map(|origin| setting.room(origin)).fold(0.0, f64::max);
        let size = |(_, form): &(usize, Linear)| {
            stage.samples.range(form).magnitude() + widest * stage.samples.scale(form)
        };
        let mut round = Self {
            rows: Vec::new(),
            next_pruning: FIRST_PRUNING,
            open: VecDeque::new(),
            programs: programs(setting, &[]),
            starts: stage.prefix.open.iter().map(|start| HPolyhedron::new(&start.states)).collect(),
            sizes: subspace.basis.iter().map(size).collect(),
        };
        for (index, origin) in origins.iter().enumerate() {
            let room = setting.room(origin) * stage.samples.scale(&origin.normal);
            let side = || {
                at_most(&origin.normal, round_up(stage.samples.range(&origin.normal).hi + room, room / 8.0))
            };
            let row = origin.given.clone().or_else(side).ok_or(CutOff(index))?;
            round.add(Face { row, origin: index })?;
        }
        Ok(round)
    }

    fn add(&mut self, face: Face) -> Result<(), CutOff> {
        let bound = face.row.bound.to_f64();
        if self.starts.iter_mut().any(|start| start.estimate(&face.row.normal) >= bound) {
            return Err(CutOff(face.origin));
        }
        self.programs.iter_mut().for_each(|program| program.push(&face.row));
        self.rows.push(face.row.clone());
        self.open.push_back(face);
        Ok(())
    }

    /// Cuts the polytope wherever a flow or a reset may leave it through one face.
    pub fn test(&mut self, setting: &Setting, Face { row, origin }: Face) -> Result<(), CutOff> {
        let step = setting.step(&setting.origins[origin]);
        let first = &self.rows[origin];
        let distance = first.bound.to_f64() - setting.stage.samples.range(&first.normal).hi;
        let margin = setting.contraction(&setting.origins[origin]) * distance;
        for (at, vertex) in setting.stage.graph.vertices.iter().enumerate() {
            let exceeds = |program: &mut Simplex<f64>, form: &Affine| match program.maximize(&form.linear) {
                Optimum::Finite(value) => value + form.constant.to_f64() > -margin / 8.0,
                optimum => optimum != Optimum::Infeasible,
            };
            let mut cuts = Vec::new();
            if let Some(dynamics) =
                vertex.mode.dynamics.as_ref().filter(|it| !it.never_increases(&row.normal))
            {
                let step = Rational::from_f64(step).unwrap_or_default();
                let program = &mut self.programs[at];
                // A face that the polytope no longer touches needs no cut.
                let leaves = exceeds(program, &row.form()) && {
                    let mut face = program.clone();
                    // Floats could take the face itself for empty, so this is a thin slab along it.
                    let depth = Rational::from_f64(margin / 4.0).unwrap_or_default();
                    face.push(&Constraint::at_least(&row.normal, &(&row.bound - depth)));
                    exceeds(&mut face, &dynamics.flow.lie(&row.normal).scale(&step))
                };
                if leaves {
                    cuts.push(
                        row.form()
                            .add_scaled(&step, &dynamics.rate_bound(&row.normal).ok_or(CutOff(origin))?),
                    );
                }
            }
            for jump in vertex.edges.iter().map(|edge| &vertex.mode.jumps[edge.jump]) {
                let before = jump.reset.before(&row);
                if before != row {
                    let rows = self.rows.iter().chain(&jump.enabled);
                    let mut states = HPolyhedron::new(rows.chain(&vertex.rows()));
                    if states.estimate(&before.normal) - before.bound.to_f64() > -margin / 4.0 {
                        cuts.push(
                            for_worst_choice(&mut states, &before.form(), setting.dimension)
                                .ok_or(CutOff(origin))?,
                        );
                    }
                }
            }
            for cut in cuts {
                let row = setting.subspace.row(&cut, margin, &self.sizes).ok_or(CutOff(origin))?;
                self.add(Face { row, origin })?;
            }
        }
        if self.rows.len() >= self.next_pruning {
            self.prune(setting);
        }
        Ok(())
    }

    /// Drops the cuts that later ones have made redundant in every mode.
    fn prune(&mut self, setting: &Setting) {
        let mut cuts = self.rows.split_off(setting.origins.len());
        cuts.retain(|row| self.programs.iter_mut().any(|program| touches(program, row)));
        self.rows.extend(cuts);
        self.programs = programs(setting, &self.rows);
        self.next_pruning = FIRST_PRUNING.max(2 * self.rows.len());
    }

    /// The certificate, with a node for each vertex. The box stays even where it is redundant, since the
    /// checker is faster with it.
    pub fn certificate(&mut self, setting: &Setting) -> Certificate {
        let Stage { prefix, graph, .. } = &setting.stage;
        let node_of = |vertex: usize| NodeId(prefix.next_node() + vertex);
        let mut nodes = Vec::new();
        for (vertex, program) in graph.vertices.iter().zip(&mut self.programs) {
            let (first, cuts) = self.rows.split_at(setting.origins.len());
            let cuts = cuts.iter().filter(|row| touches(program, row));
            let bound: Vec<_> = vertex.bound.iter().chain(first).chain(cuts).cloned().collect();
            let part = if vertex.mode.flow.is_some() { Part::Flow(0) } else { Part::Entry };
            let exits = vertex.edges.iter().filter_map(|edge| {
                Some(Exit { part, jump: edge.jump, target: Target::Node(node_of(edge.target?)) })
            });
            let mode = vertex.mode.id.clone();
            let entry = bound.clone();
            nodes.push(Node {
                mode,
                entry,
                rule: Rule::Closed { bound },
                arrival_cut: false,
                exits: exits.collect(),
            });
        }
        let targets: Vec<_> =
            prefix.open.iter().filter_map(|start| graph.index(&start.mode)).map(node_of).collect();
        prefix.complete(nodes, &targets)
    }
}

/// For each vertex: its states that satisfy `rows`, with the flow's choices.
fn programs(setting: &Setting, rows: &[Constraint]) -> Vec<Simplex<f64>> {
    let program = |vertex: &Vertex| {
        let flow = vertex.mode.flow.clone().unwrap_or_default();
        let width = setting.dimension + flow.choices.len();
        Simplex::new(width, vertex.rows().iter().chain(&flow.constraints).chain(rows))
    };
    setting.stage.graph.vertices.iter().map(program).collect()
}

/// Whether one of a program's rows may be needed, for all that floats can tell.
fn touches(program: &mut Simplex<f64>, row: &Constraint) -> bool {
    let bound = row.bound.to_f64();
    match program.maximize(&row.normal) {
        Optimum::Finite(value) => value >= bound - 1e-7 * bound.abs() - 1e-9 * program.unit(),
        _ => true,
    }
}

/// A form of the variables that is at least `form`, whatever the reset's choices are in `states`.
fn for_worst_choice(states: &mut HPolyhedron, form: &Affine, n: usize) -> Option<Affine> {
    let (linear, chosen) = form.linear.split_at(n);
    let worst = if chosen.is_zero() { Rational::ZERO } else { Rational::from_f64(states.estimate(&chosen))? };
    Some(Affine { linear, constant: &form.constant + worst })
}
