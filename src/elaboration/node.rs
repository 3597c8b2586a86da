//! The obligations of one node: its start, its invariant, and the bad sets, jumps and walls of a part.

use serde_json::{Map, Value, json};

use super::automaton::Mode;
use super::context::{Context, absurd};
use super::cover::{Cover, Destination, Prover, Stuck, Sublevel};
use super::enclosure::stated_bounds;
use super::plan::Node;
use super::{squares, text};
use crate::flowpipe::{Dynamics, is_stated_by};
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::number::Rational;
use crate::proof::{Barrier, Multipliers, Part, Target};

/// The most derivatives that one lemma about a face goes through.
const MAX_ORDER: usize = 2;

/// An object with those of the fields that are not empty lists.
pub fn object<const N: usize>(fields: [(&str, Value); N]) -> Value {
    let fields = fields.into_iter().filter(|(_, value)| value.as_array().is_none_or(|list| !list.is_empty()));
    fields.map(|(name, value)| (name.to_owned(), value)).collect::<Map<_, _>>().into()
}

pub struct Obligations<'a> {
    pub prover: &'a Prover<'a>,
    index: usize,
    pub node: &'a Node,
    pub mode: &'a Mode,
    /// What is known at the start of a wait.
    pub start: Context<'a>,
    /// What is known throughout a wait.
    pub cell: Context<'a>,
    /// The index of the first barrier among the premises of the latest of those two.
    first_barrier: usize,
    /// The node in the certificate, so far.
    pub json: Value,
}

impl<'a> Obligations<'a> {
    /// Begins with the node's entry set.
    pub fn new(prover: &'a Prover<'a>, index: usize) -> Self {
        let node = &prover.plan.nodes[index];
        let mode = &prover.automaton.modes[node.mode];
        let cell = Context::new(prover.automaton.dimension).with(&mode.invariant);
        let mut start = cell.clone().with(&node.entry);
        let mut entry = text::facts(&node.entry);
        let first_barrier = start.rows.len();
        for barrier in node.barriers.functions.iter().filter(|_| node.is_curved) {
            entry.push(text::sublevel(&barrier.function));
            start.reserve();
        }
        for (_, outside) in node.outside_holes() {
            entry.push(text::fact(&outside));
            start.rows.push(outside);
        }
        let json = json!({"mode": node.mode, "entry": entry});
        Self { prover, index, node, mode, start, cell, first_barrier, json }
    }

    fn barriers(&self) -> Vec<Sublevel<'a>> {
        self.node.barriers.functions.iter().map(|it| &it.function).zip(self.first_barrier..).collect()
    }

    /// The lemma about a fact that held just after the state or just before it, if the premises from `first` on put
    /// the state on its face. It is the fact with this index among those that the checker has for the purpose.
    fn face(
        &self,
        context: &mut Context<'_>,
        first: usize,
        (index, row): (usize, &Constraint),
        is_after: bool,
    ) -> Option<Value> {
        let dynamics = self.mode.dynamics()?;
        let mut row = row.clone();
        let mut rates = Vec::new();
        while rates.len() < MAX_ORDER
            && !row.normal.is_zero()
            && is_stated_by(&context.rows[first..], &row.reversed())
        {
            let form = if is_after { -&row.normal } else { row.normal.clone() };
            let Some(bound) = dynamics.growth_condition(&form) else { break };
            let excess = &dynamics.flow.lie(&form) - &text::slack(&bound);
            let inside = Context::new(dynamics.dimension).with(&self.mode.invariant);
            let mut moving =
                inside.with_choices(dynamics.flow.choices.len()).with(&self.mode.allowed).closure();
            let zero = context.prove(&row.reversed());
            let Some((zero, proof)) = zero.zip(moving.prove(&Constraint::new(excess, Relation::Le))) else {
                break;
            };
            rates.push(json!({"bound": text::form(&text::slack(&bound)), "zero": zero, "proof": proof}));
            context.rows.push(bound.clone());
            row = bound;
        }
        (!rates.is_empty()).then(|| json!({"face": index, "rates": rates}))
    }

    /// Adds what is known of a start on a face, and a box around the start if the node has a flowpipe.
    pub fn depart(&mut self) -> Option<()> {
        let mut start = self.start.clone();
        let mut lemmas = Vec::new();
        for face in (1..).zip(&self.mode.invariant).filter(|_| self.node.arrival_cut) {
            lemmas.extend(self.face(&mut start, 1 + self.mode.invariant.len(), face, true));
        }
        let may_be_empty = self.node.arrival_cut || start.rows.iter().any(|row| row.truth() == Some(false));
        if may_be_empty && let Some(lemma) = start.learn(&absurd()) {
            lemmas.push(lemma);
        } else if self.node.steps.is_some() {
            for variable in 0..start.dimension {
                let sides = [-&Linear::unit(variable), Linear::unit(variable)];
                let is_oblique =
                    |row: &Constraint| row.normal.terms().len() > 1 && row.normal.mentions(variable);
                let bounds = stated_bounds(&start.rows, variable);
                if bounds.iter().all(Option::is_some) || !start.rows.iter().any(is_oblique) {
                    continue;
                }
                for form in sides {
                    let Some(most) = start.supremum(&form) else { continue };
                    let most = Rational::from_f64(most.enclosure().hi).unwrap_or(most);
                    lemmas.push(start.learn(&Constraint::at_most(form, most))?);
                }
            }
        }
        self.start = start;
        self.json["lemmas"] = lemmas.into();
        Some(())
    }

    /// Whether no wait starts in the node, or none of positive length if its entry set is a part of its own.
    pub fn is_still(&self) -> bool {
        self.start.rows.last() == Some(&absurd())
    }

    /// The premises under which the checker asks whether the flow keeps a fact, which is among those of `context`.
    fn on_face<'b>(&self, context: &Context<'b>, dynamics: &Dynamics, row: &Constraint) -> Context<'b> {
        let moving = context.clone().with_choices(dynamics.flow.choices.len()).with(&self.mode.allowed);
        moving.with([&row.reversed()]).closure()
    }

    /// A sum which shows that the flow keeps an inequality.
    pub fn is_kept(&self, context: &Context<'_>, dynamics: &Dynamics, row: &Constraint) -> Option<String> {
        let inward = Constraint::new(dynamics.flow.lie(&row.normal), Relation::Le);
        if inward.truth() == Some(true) {
            return Some(String::new());
        }
        self.on_face(context, dynamics, row).prove(&inward)
    }

    /// Adds the walls, and the facts that hold within them throughout a wait: the barriers, the half-spaces outside
    /// their holes, and the rows.
    pub fn bound(&mut self, dynamics: &Dynamics) -> Option<()> {
        let node = self.node;
        let mut walls = Vec::new();
        for (wall, _) in &node.walls {
            walls.push(json!({"fact": text::fact(wall), "start": self.start.prove(wall)?}));
            self.cell.rows.push(wall.clone());
        }
        self.json["walls"] = walls.into();
        if self.is_still() {
            self.json["bound"] = json!([self.kept_row(&absurd(), "".into())?]);
            self.cell.rows.push(absurd());
            return Some(());
        }
        let walled = self.cell.clone();
        let entered = std::mem::replace(&mut self.first_barrier, self.cell.rows.len());
        node.barriers.functions.iter().for_each(|_| _ = self.cell.reserve());
        self.cell.rows.extend(node.outside_holes().map(|(_, row)| row));
        let rows = self.kept_rows(dynamics, walled)?;
        self.cell.rows.extend(rows.iter().map(|(row, _)| row.clone()));

        let barriers = (0..node.barriers.functions.len()).map(|it| self.kept_barrier(dynamics, it, entered));
        let mut bound = barriers.collect::<Option<Vec<_>>>()?;
        for (hole, row) in node.outside_holes() {
            let face = self.on_face(&self.cell, dynamics, &row);
            let mut flow =
                self.prover.refute_hole(&face, self.barriers()[hole.function], &hole.multipliers).ok()?;
            if let Some(Value::String(sum)) = flow.as_array_mut().and_then(|proof| proof.last_mut()) {
                sum.insert(0, '!');
            }
            bound.push(self.kept_row(&row, flow)?);
        }
        for (row, flow) in rows {
            bound.push(self.kept_row(&row, flow.into())?);
        }
        self.json["bound"] = bound.into();
        Some(())
    }

    fn kept_row(&mut self, row: &Constraint, flow: Value) -> Option<Value> {
        Some(json!({"fact": text::fact(row), "start": self.start.prove(row)?, "flow": flow}))
    }

    /// The rows of the node's bound and, for a flowpipe, those of its start that no flow raises, each with the sum that
    /// keeps it. A row that follows from the invariant and the walls, which are `walled`, need not be among them.
    fn kept_rows(&self, dynamics: &Dynamics, mut walled: Context<'_>) -> Option<Vec<(Constraint, String)>> {
        let is_lasting =
            |row: &&Constraint| self.node.steps.is_some() && dynamics.never_increases(&row.normal);
        let mut rows = Vec::new();
        for row in self.node.bound.iter().chain(self.start.rows.iter().filter(is_lasting)) {
            rows.extend((!rows.contains(row) && !is_stated_by(&walled.rows, row)).then(|| row.clone()));
        }
        loop {
            let cell = self.cell.clone().with(&rows);
            let kept = |row| self.prover.budget.poll().ok().and_then(|()| self.is_kept(&cell, dynamics, row));
            let sums: Vec<_> = rows.iter().map_while(kept).collect();
            if sums.len() == rows.len() {
                return Some(rows.into_iter().zip(sums).collect());
            }
            walled.prove(&rows.remove(sums.len()))?;
        }
    }

    /// A barrier as a fact of the bound. If the entry set has the barriers, they are its premises from `entered` on.
    fn kept_barrier(&self, dynamics: &Dynamics, index: usize, entered: usize) -> Option<Value> {
        let budget = self.prover.budget;
        let Barrier { function, entry, decay, flow } = &self.node.barriers.functions[index];
        let start = match self.node.is_curved {
            true => json!(format!("{}:1", entered + index)),
            false => {
                squares::prove(&self.start, function.scale(&-Rational::ONE), None, entry, false, budget)?
            }
        };
        // The last premise on the face is the barrier's complement, which serves for a decay of the other sign.
        let face = self.on_face(&self.cell, dynamics, &absurd());
        let premise = if decay.is_positive() { face.rows.len() - 1 } else { self.first_barrier + index };
        let mut rest = function.lie(|form| -&dynamics.flow.lie(form), budget).ok()?;
        rest.add_scaled(&-decay, function);
        let flow = squares::prove(&face, rest, Some((premise, decay.abs())), flow, false, budget)?;
        Some(json!({"fact": text::sublevel(function), "start": start, "flow": flow}))
    }

    /// The covers of one part, whose states are those of `context`.
    pub fn part(&self, mut context: Context<'_>, part: Part) -> Result<Value, Stuck> {
        let Self { prover, node, mode, .. } = *self;
        let held = if node.arrival_cut && part != Part::Entry { context.rows.clone() } else { Vec::new() };
        let barriers = self.barriers();
        let mut lemmas = Vec::new();
        for (face, multiplier) in node.faces.iter().filter(|_| part != Part::Entry && !self.is_still()) {
            let (function, premise) = barriers[0];
            let mut rest = function.scale(multiplier);
            rest.add_product(&Rational::ONE, &text::slack(face), &Affine::from(Rational::ONE));
            let given = Some((premise, multiplier.clone()));
            let proof = squares::prove(&context, rest, given, &Multipliers::default(), false, prover.budget);
            lemmas.push(json!({"fact": text::fact(face), "proof": proof.ok_or(Stuck::default())?}));
            context.rows.push(face.clone());
        }
        let first = context.rows.len();
        // The cover of the states that satisfy some rows: what is known on the faces that they reach, and then `rest`.
        let cover = |choices, rows: &[Constraint], rest: &dyn Fn(Context<'_>) -> Result<Cover, Stuck>| {
            let mut context = context.clone().with_choices(choices).with(rows);
            if let Some(sum) = context.refute_at_a_glance(first) {
                return Ok(vec![sum.into()]);
            }
            let mut cover: Cover =
                held.iter().enumerate().filter_map(|it| self.face(&mut context, first, it, false)).collect();
            cover.extend(rest(context)?);
            Ok::<_, Stuck>(cover)
        };
        let nowhere = |context: Context<'_>| prover.cover(context, Destination::default(), Target::Nowhere);
        let outside_holes =
            |context: Context<'_>| prover.around(context, &node.barriers.holes, &barriers, &nowhere);
        let bad = prover.properties.iter().flat_map(|&property| &mode.bad[property]);
        let bad = bad.map(|rows| cover(0, rows, &outside_holes)).collect::<Result<Vec<_>, _>>()?;
        let jumps = mode.data.jumps.iter().enumerate().map(|(index, jump)| {
            cover(jump.reset.choices.len(), &mode.enabled[index], &|context| self.exit(context, part, index))
        });
        let jumps = jumps.collect::<Result<Vec<_>, _>>()?;
        let walls = node.walls.iter().filter(|_| part != Part::Entry).map(|(wall, target)| {
            let mut context = context.clone().with([&wall.reversed()]);
            let lemma = self.face(&mut context, 0, (0, &wall.reversed()), true);
            let later = Destination { first: self.index + 1, ..Destination::mode(node.mode) };
            Ok(lemma.into_iter().chain(prover.cover(context, later, *target)?).collect())
        });
        let walls = walls.collect::<Result<Vec<Cover>, Stuck>>()?;
        Ok(object([
            ("lemmas", lemmas.into()),
            ("bad", bad.into()),
            ("jumps", jumps.into()),
            ("walls", walls.into()),
        ]))
    }

    /// The cover of the states of a part that take a jump.
    fn exit(&self, context: Context<'_>, part: Part, jump: usize) -> Result<Cover, Stuck> {
        let Self { prover, node, .. } = *self;
        let given = &self.mode.data.jumps[jump];
        let to =
            Destination { reset: Some(&given.reset), mode: prover.automaton.index(&given.target), first: 0 };
        let barriers = self.barriers();
        if !node.is_curved {
            let target = node.exits.get(&(part, jump)).copied();
            return prover.cover(context, to, target.unwrap_or(Target::Nowhere));
        } else if let Some(link) = node.barriers.links.iter().find(|link| link.jump == jump) {
            let gains: Vec<_> = barriers.iter().copied().zip(&link.gains).collect();
            let piece = |mut context: Context<'_>| match context.refute(true) {
                Some(sum) => Ok(vec![sum.into()]),
                None => prover.enter(context, to, link.target.ok_or(Stuck::default())?, &gains),
            };
            return prover.around(context, &link.holes, &barriers, &piece);
        }
        // The pieces that the holes leave are not numbered here, so each tries the targets of all.
        let mut targets: Vec<_> = node.exits.iter().filter(|(key, _)| key.1 == jump).collect();
        targets.sort_by_key(|(key, _)| **key);
        prover.around(context, &node.barriers.holes, &barriers, &|context| {
            let targets = targets.iter().map(|(_, target)| **target).chain([Target::Nowhere]);
            let mut covers = targets.filter_map(|target| prover.cover(context.clone(), to, target).ok());
            covers.next().ok_or(Stuck::default())
        })
    }
}
