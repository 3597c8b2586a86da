//! Values for the inputs that a run leaves open.
//!
//! Lowering projects out an input where only a guard, an invariant or a property mentions it, so a run has no
//! value for it there. A witness is a value in its range with which those formulas hold. It is found by
//! coordinate descent on their shortfall, in floats.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::terms::leaves;
use crate::linear::Affine;
use crate::model::{Formula, Input, Jump, LocationId, ModeId, Network, Transition};
use crate::number::Rational;
use crate::simulate::Action;

/// Each input is varied at most this often for one instant.
const ROUNDS: usize = 3;
/// A shortfall below this is taken for the rounding error of a state on a boundary.
const ROUNDING: f64 = 1e-13;
/// The most constraints whose boundaries are tried as values of one input.
const MAX_BOUNDARIES: usize = 16;

/// What the inputs must satisfy at an instant.
#[derive(Default)]
pub struct Demand {
    formula: Formula,
    /// The inputs that it mentions.
    inputs: BTreeSet<usize>,
}

/// Follows one run.
pub struct Witnesses<'a> {
    network: &'a Network,
    violated: &'a [&'a str],
    /// By the mode, and the jump that is taken.
    demands: FxHashMap<(ModeId, Option<usize>), Rc<Demand>>,
    /// An input keeps its latest value for as long as that will do.
    latest: Vec<f64>,
}

fn ends(input: &Input) -> [f64; 2] {
    let low = input.low.as_ref().map_or(f64::NEG_INFINITY, Rational::to_f64);
    [low, input.high.as_ref().map_or(f64::INFINITY, Rational::to_f64)]
}

fn nearest_zero(input: &Input) -> f64 {
    let [low, high] = ends(input);
    0f64.max(low).min(high)
}

impl<'a> Witnesses<'a> {
    /// The run ends by breaking one of the properties in `violated`, if there are any.
    pub fn new(network: &'a Network, violated: &'a [&'a str]) -> Self {
        let latest = network.written().inputs.iter().map(nearest_zero).collect();
        Self { network, violated, demands: FxHashMap::default(), latest }
    }

    /// The written invariant, with the guard of the jump if one is taken, and the bad set at the end.
    pub fn demand(&mut self, mode: &ModeId, action: Action, jump: Option<&Jump>) -> Rc<Demand> {
        let network = self.network;
        let written = network.written();
        if network.written.is_none() || written.inputs.is_empty() {
            return Rc::default();
        }
        let demand = |also: Formula| {
            let current = written.automata.iter().zip(mode.locations.iter());
            let invariants = current.map(|(automaton, at)| automaton.locations[at.index()].invariant.clone());
            let formula = Formula::all(invariants.chain([also]));
            let rows = formula.constraints().into_iter();
            let coordinates = rows.flat_map(|row| leaves(written, &row.normal, &mut |_| false));
            let inputs = coordinates.filter_map(|i| i.checked_sub(written.input(0)));
            Rc::new(Demand { inputs: inputs.filter(|k| *k < written.inputs.len()).collect(), formula })
        };
        if action == Action::End && !self.violated.is_empty() {
            let broken = written.properties.iter().filter(|it| self.violated.contains(&it.name.as_str()));
            return demand(Formula::any(broken.map(|property| property.bad.clone())));
        }
        let entry = self.demands.entry((mode.clone(), jump.and(action.jump())));
        entry.or_insert_with(|| demand(jump.map_or(Formula::TRUE, |jump| guard(written, mode, jump)))).clone()
    }

    /// The value of each written input at an instant: the one that the run has chosen, or else a witness.
    /// `instants` has its time and state, and then those at the end of the wait if one begins. A witness that
    /// suits that end too is preferred.
    pub fn inputs(
        &mut self,
        chosen: &[Option<f64>],
        demand: &Demand,
        instants: &[(f64, &[f64])],
        locations: &[LocationId],
    ) -> Vec<f64> {
        let written = self.network.written();
        let mut values: Vec<_> =
            chosen.iter().zip(&self.latest).map(|(own, old)| own.unwrap_or(*old)).collect();
        let open: Vec<_> = demand.inputs.iter().copied().filter(|k| chosen[*k].is_none()).collect();
        // Less is better. A formula that holds is better than one whose closure does.
        let fault = |values: &[f64]| {
            let at = |&(time, state): &(f64, &[f64])| {
                let valuation = written.valuation(time, state, values);
                let shortfall = valuation.shortfall(&demand.formula, locations);
                let is_broken = !valuation.satisfies(&demand.formula, locations);
                (if shortfall <= ROUNDING { 0.0 } else { shortfall }, is_broken)
            };
            let (shortfall, is_broken) = at(&instants[0]);
            (shortfall, instants.get(1).map_or(0.0, |end| at(end).0), is_broken)
        };
        let (time, state) = instants[0];
        for &k in open.iter().cycle().take(ROUNDS * open.len()) {
            let mut least = fault(&values);
            if least == (0.0, 0.0, false) {
                break;
            }
            let mut best = values[k];
            let value_of = |form: &Affine, value: f64| {
                let mut values = values.clone();
                values[k] = value;
                written.valuation(time, state, &values).of(form)
            };
            for candidate in candidates(&written.inputs[k], &demand.formula, value_of) {
                values[k] = candidate;
                let own = fault(&values);
                if own < least {
                    least = own;
                    best = candidate;
                }
            }
            values[k] = best;
        }
        self.latest.clone_from(&values);
        values
    }
}

/// The values of an input that are worth trying, the plainest first: the one nearest to zero, the ends and the
/// middle of its range, and those at, beside and between the places where a constraint changes sign.
fn candidates(input: &Input, formula: &Formula, value_of: impl Fn(&Affine, f64) -> f64) -> Vec<f64> {
    let [low, high] = ends(input);
    let from = if low.is_finite() { low } else { nearest_zero(input) - 1.0 };
    let to = if high.is_finite() { high } else { nearest_zero(input) + 1.0 };
    let root = |form: Affine| {
        let first = value_of(&form, from);
        Some(from + (to - from) * first / (first - value_of(&form, to))).filter(|root| root.is_finite())
    };
    let rows = formula.constraints().into_iter();
    let mut roots: Vec<_> = rows.filter_map(|row| root(row.form())).take(MAX_BOUNDARIES).collect();
    roots.sort_by(f64::total_cmp);
    let between = roots.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    let beside = roots.iter().flat_map(|root| [root - 1.0 - root.abs(), root + 1.0 + root.abs()]);
    let plain = [nearest_zero(input), low, high, 0.5 * (low + high)];
    let all = plain.into_iter().chain(between).chain(beside).chain(roots.iter().copied());
    all.filter(|value| value.is_finite() && (low..=high).contains(value)).collect()
}

/// The guards of the written transitions that a jump may stand for. A task has none.
fn guard(written: &Network, source: &ModeId, jump: &Jump) -> Formula {
    let n = written.variables.len();
    let is_moved = |a: usize| source.locations[a] != jump.target.locations[a];
    let automata = 0..written.automata.len();
    if !automata.clone().any(is_moved) && jump.reset.values().iter().any(|(i, _)| *i >= n) {
        return Formula::TRUE;
    }
    let fitting = |a: usize| {
        let transitions = &written.automata[a].locations[source.locations[a].index()].transitions;
        transitions.iter().filter(move |transition| transition.target == jump.target.locations[a])
    };
    let step = |a: usize, own: &Transition| {
        let is_partner =
            |b: usize| own.label.is_some_and(|label| written.automata[b].labels.contains(&label));
        let others = automata.clone().filter(|&b| b != a).map(|b| match is_partner(b) {
            true => Formula::any(fitting(b).filter(|it| it.label == own.label).map(|it| it.guard.clone())),
            false => Formula::constant(!is_moved(b)),
        });
        let changed = jump.reset.values().iter().filter(|(i, _)| *i < n);
        let can_reset = own.label.is_some() || changed.clone().all(|(i, _)| own.assigned.contains(i));
        Formula::all([own.guard.clone(), Formula::constant(can_reset)].into_iter().chain(others))
    };
    let guard = Formula::any(automata.clone().flat_map(|a| fitting(a).map(move |own| step(a, own))));
    if guard == Formula::FALSE { Formula::TRUE } else { guard }
}
