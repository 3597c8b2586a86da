//! A mode as the simulator sees it: the constraints to watch, in floats.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::choices::Choices;
use super::forms::{FloatForm, FloatQuadric};
use super::jump::{SampledJump, SignTest};
use super::motion::Motion;
use crate::linear::{Affine, Constraint, Linear, Relation};
use crate::model::{Formula, Jump, Mode, ModeId, Network, Update};
use crate::number::Rational;
use crate::number::matrix::Vector;

/// What being in the wrong location adds to the distance from the bad set.
const WRONG_LOCATION: f64 = 1e-3;

/// A hyperplane whose crossing may change what a run can do.
#[derive(Debug)]
pub struct Watched {
    pub form: FloatForm,
    /// The equation that the form is zero.
    pub crossing: Constraint,
    /// Whether the form has a constant rate, whatever the state and the choices.
    pub is_clock: bool,
}

/// How far a state is from the bad set: a sum for a conjunction, and the least term for a disjunction.
#[derive(Debug)]
pub enum Distance {
    Shortfall(SignTest),
    /// By how much the state fails a constraint of the invariant of a location that the bad set names.
    Beyond(FloatForm),
    /// By how much the function of an inequality is above zero. Zero itself is not enough, as floats could not show it.
    Quadric(FloatQuadric),
    Fixed(f64),
    Sum(Vec<Distance>),
    Least(Vec<Distance>),
}

impl Distance {
    pub fn at(&self, values: &[f64], z: &[f64]) -> f64 {
        match self {
            Self::Shortfall(test) => test.shortfall(values),
            Self::Beyond(form) => form.at(z).max(0.0),
            Self::Quadric(quadric) => {
                Some(quadric.at(z)).filter(|it| *it >= 0.0).map_or(0.0, |it| it + f64::MIN_POSITIVE)
            }
            Self::Fixed(distance) => *distance,
            Self::Sum(parts) => parts.iter().map(|part| part.at(values, z)).sum(),
            Self::Least(parts) => parts.iter().map(|part| part.at(values, z)).fold(f64::INFINITY, f64::min),
        }
    }
}

/// Which values of a reset's choices are tried, beside the middle and some corners.
#[derive(Default)]
pub struct Sampling {
    /// Whether an unbounded choice also takes huge values.
    pub is_far: bool,
    /// By mode: the index of a jump, and values for it.
    pub given: FxHashMap<ModeId, Vec<(usize, Vec<Rational>)>>,
}

#[derive(Debug)]
pub struct SimulatedMode {
    pub mode: Arc<Mode>,
    /// `None` if no time can pass.
    pub motion: Option<Arc<Motion>>,
    /// Those of the flow.
    pub choices: Choices,
    pub watched: Vec<Watched>,
    /// The inequalities of the bad set's quadrics.
    pub quadrics: Vec<FloatQuadric>,
    /// The index in `watched` of each crossing. A bad set may have many thousands.
    indices: FxHashMap<Constraint, usize>,
    pub invariant: Vec<SignTest>,
    /// The watched forms that the invariant holds at zero and the flow does not change.
    pinned: Vec<usize>,
    /// The flow's constraints that depend on the state.
    pub conditions: Vec<SignTest>,
    pub jumps: Vec<SampledJump>,
    pub distance: Distance,
    /// The coordinate of the constant in `z`.
    pub one: usize,
}

impl SimulatedMode {
    pub fn new(
        network: &Network,
        mode: Arc<Mode>,
        motion: Option<Arc<Motion>>,
        bad: &Formula,
        sampling: &Sampling,
    ) -> Self {
        let n = network.variables.len();
        let count = mode.flow.as_ref().map_or(0, |flow| flow.choices.len());
        let choices = Choices::new(
            count,
            &mode.flow.as_ref().map_or(Vec::new(), |it| pinning_terms(it, &it.constraints, n)),
            n,
        );
        let mut simulated = Self {
            one: n + count,
            mode: mode.clone(),
            motion: motion.filter(|_| !choices.samples.is_empty()),
            choices,
            watched: Vec::new(),
            quadrics: Vec::new(),
            indices: FxHashMap::default(),
            invariant: Vec::new(),
            pinned: Vec::new(),
            conditions: Vec::new(),
            jumps: Vec::new(),
            distance: Distance::Fixed(f64::INFINITY),
        };
        simulated.invariant = mode.invariant.iter().map(|row| simulated.watch(row)).collect();
        let is_pinned = |row: &Constraint| {
            row.relation == Relation::Eq
                && mode.flow.iter().any(|flow| flow.lie(&row.normal) == Affine::default())
        };
        let pinned = mode.invariant.iter().zip(&simulated.invariant).filter(|(row, _)| is_pinned(row));
        simulated.pinned = pinned.map(|(_, test)| test.index).collect();
        let first_term = n + mode.flow.as_ref().map_or(0, |flow| flow.free_choices());
        let conditions = mode
            .flow
            .iter()
            .flat_map(|flow| &flow.constraints)
            .filter(|row| row.normal.support().any(|i| i < n || i >= first_term));
        simulated.conditions = conditions.map(|row| simulated.watch(row)).collect();
        for (index, jump) in mode.jumps.iter().enumerate() {
            let rows = pinning_terms(&jump.reset, &jump.enabled, n);
            let choices = Choices::new(jump.reset.choices.len(), &rows, n);
            let mut samples =
                if sampling.is_far { choices.with_far_samples(&rows, n) } else { choices.samples };
            for (own, values) in sampling.given.get(&mode.id).into_iter().flatten() {
                if *own == index && !samples.contains(values) {
                    samples.push(values.clone());
                }
            }
            let is_silent = is_silent(network, &mode.id, jump);
            for choices in samples {
                let one = simulated.one;
                let sampled =
                    SampledJump::new(jump, (index, is_silent), choices, [n, one], |row| simulated.watch(row));
                simulated.jumps.push(sampled);
            }
        }
        simulated.distance = simulated.distance(network, bad);
        simulated
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.one - self.mode.flow.as_ref().map_or(0, |flow| flow.choices.len())
    }

    /// The values of the watched forms.
    pub fn values(&self, z: &[f64]) -> Vector {
        self.watched.iter().map(|watched| watched.form.snapped(z)).collect()
    }

    /// Moves a state back onto the equalities that the flow keeps. Without this, rounding errors would end a
    /// sliding motion once the state has shrunk to their size.
    pub fn pin(&self, z: &mut [f64]) {
        self.pinned.iter().for_each(|&index| self.watched[index].form.settle(z));
    }

    /// The constraints that must hold throughout a wait.
    pub fn walls(&self) -> impl Iterator<Item = &SignTest> {
        self.invariant.iter().chain(&self.conditions)
    }

    /// Whether the watched form with this index is that of a wall.
    pub fn is_wall(&self, index: usize) -> bool {
        self.walls().any(|wall| wall.index == index)
    }

    /// Whether a wait may go on to a state, where the watched forms have these values.
    pub fn allows(&self, values: &[f64]) -> bool {
        self.walls().all(|test| test.shortfall(values) <= f64::MIN_POSITIVE)
    }

    fn watch(&mut self, row: &Constraint) -> SignTest {
        let factor = row.normal.terms().first().map_or(Rational::ONE, |(_, c)| c.recip());
        let crossing = Constraint::equal(row.normal.scale(&factor), &row.bound * &factor);
        let index = *self.indices.entry(crossing).or_insert_with_key(|crossing| {
            self.watched.push(Watched {
                form: FloatForm::new(&crossing.form(), self.one),
                crossing: crossing.clone(),
                is_clock: is_clock(&self.mode, crossing),
            });
            self.watched.len() - 1
        });
        SignTest { index, sign: if factor.is_negative() { -1.0 } else { 1.0 }, relation: row.relation }
    }

    fn distance(&mut self, network: &Network, formula: &Formula) -> Distance {
        match *formula {
            Formula::Holds(ref row) => Distance::Shortfall(self.watch(row)),
            Formula::Curved(ref curved) => {
                let sides: Vec<_> =
                    curved.quadric.inequalities().iter().map(|it| FloatQuadric::new(it, self.one)).collect();
                self.quadrics.extend_from_slice(&sides);
                Distance::Sum(sides.into_iter().map(Distance::Quadric).collect())
            }
            Formula::All(ref parts) => {
                Distance::Sum(parts.iter().map(|part| self.distance(network, part)).collect())
            }
            Formula::Any(ref parts) => {
                Distance::Least(parts.iter().map(|part| self.distance(network, part)).collect())
            }
            Formula::At { automaton, location, is }
                if (self.mode.id.locations[automaton] == location) == is =>
            {
                Distance::Fixed(0.0)
            }
            Formula::At { automaton, location, is } => {
                let invariant = &network.automata[automaton].locations[location.index()].invariant;
                let sides =
                    invariant.constraints().into_iter().filter(|_| is).flat_map(Constraint::inequalities);
                let beyond = sides.map(|side| Distance::Beyond(FloatForm::new(&side.form(), self.one)));
                Distance::Sum(beyond.chain([Distance::Fixed(WRONG_LOCATION)]).collect())
            }
        }
    }
}

/// The rows that mention no term of an update, and for each term the row that it is zero. A run gives that value for it.
fn pinning_terms(update: &Update, rows: &[Constraint], n: usize) -> Vec<Constraint> {
    let terms = n + update.free_choices()..n + update.choices.len();
    let free = rows.iter().filter(|row| row.normal.dimension() <= terms.start).cloned();
    free.chain(terms.clone().map(|i| Constraint::equal(Linear::unit(i), Rational::ZERO))).collect()
}

/// Whether a constraint's form has a constant rate in a mode, whatever the state and the choices.
pub fn is_clock(mode: &Mode, row: &Constraint) -> bool {
    mode.flow.as_ref().is_none_or(|flow| flow.lie(&row.normal).as_constant().is_some())
}

/// Whether a jump is no event of the user's: it resets nothing, and changes only the piece of an invariant or
/// the locations of automata that lowering has added.
pub fn is_silent(network: &Network, source: &ModeId, jump: &Jump) -> bool {
    jump.reset.is_identity()
        && jump.target != *source
        && network.shown(&jump.target.locations) == network.shown(&source.locations)
}
