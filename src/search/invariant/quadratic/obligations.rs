//! The obligations of one more barrier function, as a program in its coefficients and the S-procedure's weights.
//!
//! A function is `Σ yᵢⱼ·zᵢ·zⱼ`, where `z` is the number one and then the tracked variables in local coordinates.

use super::facts::{Facts, power_near};
use super::guess::Guess;
use super::partial::{Hazard, PartialInvariant};
use super::program::{MatrixInequality, Program};
use crate::geometry::{Directions, HPolyhedron};
use crate::limits::work;
use crate::linear::{Affine, Constraint, Linear, Quadratic, Relation, at_most, homogeneous};
use crate::model::Update;
use crate::number::{Rational, round_up};
use crate::proof::{Barrier, Hole, Multipliers};

/// What an obligation is about.
enum Subject {
    /// An open set of the prefix.
    Entry(usize),
    Flow {
        vertex: usize,
    },
    Jump {
        vertex: usize,
        edge: usize,
        gain: Rational,
    },
    Hole(Hazard),
}

struct Obligation {
    subject: Subject,
    facts: Facts,
    /// The pairs of facts, each with the unknown that is its weight.
    weights: Vec<([usize; 2], usize)>,
    /// What the function was divided by in the program.
    scale: Rational,
}

/// `factor·left[i]·right[j]` for each coefficient `yᵢⱼ` of a vertex's function. The forms are over the
/// variables and choices.
struct Term<'a> {
    vertex: usize,
    factor: Rational,
    left: &'a [Affine],
    right: &'a [Affine],
}

pub struct Obligations {
    pub program: Program,
    guess: Guess,
    /// The entries of `z`, as forms of the variables.
    basis: Vec<Affine>,
    obligations: Vec<Obligation>,
}

/// The indices `(i, j)` of a function's coefficients, in the order of their unknowns.
fn monomials(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|j| (0..=j).map(move |i| (i, j)))
}

impl Obligations {
    /// The obligations of a function that makes holes of `hazards`.
    pub fn new(partial: &PartialInvariant, mut hazards: Vec<Hazard>, guess: Guess) -> Self {
        let stage = &partial.stage;
        let coordinates = stage.tracked.iter().map(|&i| partial.frame.coordinate(i));
        let basis = [Rational::ONE.into()].into_iter().chain(coordinates).collect();
        let mut it = Self { program: Program::default(), guess, basis, obligations: Vec::new() };
        it.program.unknowns =
            it.first_unknown(stage.graph.vertices.len() - 1) + monomials(it.basis.len()).count();
        if let Some(reach) = it.guess.reach {
            localise(partial, &mut hazards, reach);
        }
        for (index, start) in stage.prefix.open.iter().enumerate() {
            if let Some(vertex) = stage.graph.index(&start.mode).filter(|&vertex| partial.is_live[vertex]) {
                it.add_sign(partial, Subject::Entry(index), vertex, &start.states, &Update::default());
            }
        }
        for vertex in (0..partial.is_live.len()).filter(|&vertex| partial.is_live[vertex]) {
            let own = hazards.iter().filter(|hazard| hazard.vertex == vertex && hazard.edge.is_none());
            let holes = own
                .map(|hazard| &hazard.rows)
                .chain(partial.barriers[vertex].holes.iter().map(|it| &it.rows));
            let faces = holes.filter(|rows| rows.len() == 1 && rows[0].relation == Relation::Le);
            let faces = faces.flat_map(|rows| rows[0].complement());
            let rows = &stage.graph.vertices[vertex];
            let surroundings: Vec<_> =
                rows.mode.domain.iter().cloned().chain(faces).chain(rows.bound.clone()).collect();
            it.add_flow(partial, vertex, &surroundings);
            (0..rows.edges.len()).for_each(|edge| it.add_jump(partial, vertex, edge, &surroundings));
        }
        for hazard in hazards {
            let vertex = &stage.graph.vertices[hazard.vertex];
            let jump = hazard.edge.map(|edge| &vertex.mode.jumps[vertex.edges[edge].jump]);
            let rows = [&hazard.rows[..], jump.map_or(&[], |jump| &jump.enabled), &vertex.rows()].concat();
            let reset = jump.map(|jump| jump.reset.clone()).unwrap_or_default();
            it.add_sign(partial, Subject::Hole(hazard.clone()), hazard.vertex, &rows, &reset);
        }
        it
    }

    fn first_unknown(&self, vertex: usize) -> usize {
        if self.guess.is_piecewise { vertex * monomials(self.basis.len()).count() } else { 0 }
    }

    /// The function is positive in a hole, and not positive in an entry set.
    fn add_sign(
        &mut self,
        partial: &PartialInvariant,
        subject: Subject,
        vertex: usize,
        rows: &[Constraint],
        update: &Update,
    ) {
        let factor = if matches!(subject, Subject::Hole(_)) { Rational::ONE } else { -Rational::ONE };
        let basis = self.basis.clone();
        let facts = Facts::new(&partial.stage, &partial.frame, rows, update);
        self.add(
            partial,
            subject,
            vertex,
            facts,
            &[Term { vertex, factor, left: &basis, right: &basis }],
            &[],
        );
    }

    fn add_flow(&mut self, partial: &PartialInvariant, vertex: usize, surroundings: &[Constraint]) {
        let Some(flow) = &partial.stage.graph.vertices[vertex].mode.flow else { return };
        let basis = self.basis.clone();
        let rates: Vec<_> = basis.iter().map(|form| flow.lie(&form.linear)).collect();
        let terms = [
            Term { vertex, factor: -Rational::ONE, left: &rates, right: &basis },
            Term { vertex, factor: -Rational::ONE, left: &basis, right: &rates },
            Term { vertex, factor: -&self.guess.decay, left: &basis, right: &basis },
        ];
        let rows = [&flow.constraints[..], surroundings].concat();
        let facts = Facts::new(&partial.stage, &partial.frame, &rows, flow);
        self.add(partial, Subject::Flow { vertex }, vertex, facts, &terms, &[]);
    }

    fn add_jump(
        &mut self,
        partial: &PartialInvariant,
        vertex: usize,
        edge: usize,
        surroundings: &[Constraint],
    ) {
        let source = &partial.stage.graph.vertices[vertex];
        let Some(target) = source.edges[edge].target.filter(|&target| partial.is_live[target]) else {
            return;
        };
        let jump = &source.mode.jumps[source.edges[edge].jump];
        let basis = self.basis.clone();
        let images: Vec<_> = basis.iter().map(|form| form.substitute(|i| jump.reset.value(i))).collect();
        let gain = if images == basis { Rational::ONE } else { self.guess.gain.clone() };
        let terms = [
            Term { vertex, factor: gain.clone(), left: &basis, right: &basis },
            Term { vertex: target, factor: -Rational::ONE, left: &images, right: &images },
        ];
        let changes: Vec<_> = images.iter().zip(&basis).map(|(new, old)| new - old).collect();
        let rows = [&jump.enabled[..], surroundings].concat();
        let facts = Facts::new(&partial.stage, &partial.frame, &rows, &jump.reset);
        self.add(partial, Subject::Jump { vertex, edge, gain }, vertex, facts, &terms, &changes);
    }

    /// Adds that the sum of the terms, less the weighted products of facts, is never negative. It may be zero
    /// where some of the `suspects` are.
    fn add(
        &mut self,
        partial: &PartialInvariant,
        subject: Subject,
        vertex: usize,
        facts: Facts,
        terms: &[Term<'_>],
        suspects: &[Affine],
    ) {
        let mut functions = Vec::new();
        for Term { vertex, factor, left, right } in terms.iter().filter(|term| !term.factor.is_zero()) {
            let [left, right] =
                [left, right].map(|forms| Vec::from_iter(forms.iter().map(|form| facts.local(form))));
            for ((i, j), unknown) in monomials(left.len()).zip(self.first_unknown(*vertex)..) {
                work::charge(1_000);
                let mut function = Quadratic::default();
                function.add_product(factor, &left[i], &right[j]);
                functions.push((unknown, function));
            }
        }
        let entries = functions.iter().flat_map(|(_, function)| function.entries());
        let largest = entries.map(|(_, entry)| entry.to_f64().abs()).reduce(f64::max);
        let scale = largest.map_or(Rational::ONE, power_near);
        functions.iter_mut().for_each(|(_, function)| *function = function.scale(&scale.recip()));

        let strictly = matches!(subject, Subject::Hole(_));
        let is_trivial = !strictly && MatrixInequality::new(&functions, Vec::new()).is_zero();
        let pairs = if is_trivial { Vec::new() } else { facts.pairs(strictly) };
        let weights: Vec<_> = pairs.into_iter().zip(self.program.unknowns..).collect();
        self.program.unknowns += weights.len();
        functions.extend(weights.iter().map(|(pair, unknown)| (*unknown, facts.negated_product(*pair))));
        let dictionary = dictionary(partial, vertex, &facts, suspects);
        self.program.inequalities.push(MatrixInequality::new(&functions, dictionary));
        self.program
            .inequalities
            .extend(weights.iter().map(|(_, unknown)| MatrixInequality::of_weight(*unknown)));
        if strictly {
            let positive = weights.iter().filter(|(pair, _)| facts.is_positive(*pair));
            self.program.positive.push(positive.map(|(_, unknown)| *unknown).collect());
        }
        self.obligations.push(Obligation { subject, facts, weights, scale });
    }

    /// Adds the function that the program's solution describes to each live vertex, with its holes.
    pub fn record(self, values: &[Rational], partial: &mut PartialInvariant) {
        for vertex in (0..partial.is_live.len()).filter(|&vertex| partial.is_live[vertex]) {
            let mut function = Quadratic::default();
            for ((i, j), value) in monomials(self.basis.len()).zip(&values[self.first_unknown(vertex)..]) {
                function.add_product(value, &self.basis[i], &self.basis[j]);
            }
            let barrier = Barrier { function, decay: self.guess.decay.clone(), ..Barrier::default() };
            partial.barriers[vertex].functions.push(barrier);
        }
        let function = partial.barriers.iter().map(|it| it.functions.len()).max().unwrap_or(1) - 1;
        for Obligation { subject, facts, weights, scale } in self.obligations {
            let multipliers: Multipliers = facts
                .multipliers(weights.into_iter().map(|(pair, unknown)| (pair, &values[unknown] * &scale)));
            match subject {
                Subject::Entry(index) => partial.entries[index].push(multipliers),
                Subject::Flow { vertex } => partial.barriers[vertex].functions[function].flow = multipliers,
                Subject::Jump { vertex, edge, gain } => {
                    partial.barriers[vertex].links[edge].gains.push((gain, multipliers))
                }
                Subject::Hole(Hazard { vertex, edge, rows }) => {
                    let barriers = &mut partial.barriers[vertex];
                    let holes = edge.map_or(&mut barriers.holes, |edge| &mut barriers.links[edge].holes);
                    holes.push(Hole { rows, function, multipliers });
                }
            }
        }
    }
}

/// Closes the hazards that are half-spaces, and adds half-spaces far across each wall of each mode. The
/// obligations of flows and jumps need not hold in any of these.
fn localise(partial: &PartialInvariant, hazards: &mut Vec<Hazard>, reach: f64) {
    for hazard in hazards.iter_mut().filter(|hazard| hazard.edge.is_none()) {
        hazard.rows = hazard.rows.iter().map(Constraint::closure).collect();
    }
    let stage = &partial.stage;
    for (index, vertex) in
        stage.graph.vertices.iter().enumerate().filter(|(index, _)| partial.is_live[*index])
    {
        let mut states = HPolyhedron::new(&vertex.rows());
        let mut walls = Directions::default();
        walls.extend(
            vertex.mode.domain.iter().filter(|row| stage.tracks(row, usize::MAX)).map(|row| &row.normal),
        );
        for form in walls.both_ways().filter(|form| states.estimate(form) == f64::INFINITY) {
            let room = reach * stage.samples.scale(&form);
            let far = at_most(&form, round_up(stage.samples.range(&form).hi + room, room / 16.0));
            hazards.extend(far.map(|far| Hazard { vertex: index, edge: None, rows: vec![far.reversed()] }));
        }
    }
}

/// The forms whose squares may make up an obligation's slack: the variables, the facts, their rates, and the
/// sums and differences of two variables that one rate reads, as a damper between two masses does.
fn dictionary(partial: &PartialInvariant, vertex: usize, facts: &Facts, suspects: &[Affine]) -> Vec<Linear> {
    let stage = &partial.stage;
    let variables = stage.tracked.iter().map(|&i| Affine::from(Linear::unit(i)));
    let mut forms: Vec<_> = variables.chain(facts.inequalities().iter().map(Constraint::form)).collect();
    if let Some(flow) = &stage.graph.vertices[vertex].mode.flow {
        let n = flow.values().len();
        let rates: Vec<_> =
            forms.iter().filter(|it| it.linear.dimension() <= n).map(|it| flow.lie(&it.linear)).collect();
        let is_coupled = |&(i, j): &(usize, usize)| {
            i < j && rates.iter().any(|it| it.linear.mentions(i) && it.linear.mentions(j))
        };
        let pairs =
            stage.tracked.iter().flat_map(|&i| stage.tracked.iter().map(move |&j| (i, j))).filter(is_coupled);
        let pairs = pairs.map(|(i, j)| (Linear::unit(i), Linear::unit(j)));
        forms.extend(pairs.flat_map(|(a, b)| [(&a + &b).into(), (&a - &b).into()]));
        forms.extend(rates);
    }
    work::charge(3_000 * forms.len());
    forms.iter().chain(suspects).map(|form| homogeneous(&facts.local(form))).collect()
}
