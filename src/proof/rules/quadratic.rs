//! The `quadratic` rule: the states at which some quadratic functions are all at most zero are invariant,
//! under waits and under jumps to other such nodes. The functions are barrier certificates, and need not be
//! convex.
//!
//! Each obligation says that a quadratic function is not negative on a polyhedron. It is shown by the
//! S-procedure, with multipliers from the certificate, and decided in exact rationals.
//!
//! | Where | Not negative |
//! | --- | --- |
//! | The entry set | `−q` |
//! | The domain, for every choice of the flow | `−q′ − decay·q` |
//! | Where a linked jump is enabled | `gain·q − q̂∘reset`, for the target's function `q̂` and a `gain ≥ 0` |
//! | A hole | `q`, which is even positive there |

use super::closed;
use crate::flowpipe::ModeData;
use crate::geometry::HPolyhedron;
use crate::limits::Budget;
use crate::linear::{Constraint, Elimination, Quadratic, Relation, homogeneous};
use crate::number::Rational;
use crate::proof::{Barriers, Fault, Hole, Multipliers, Node, Rule};

/// The most convex pieces into which holes may cut a set.
const MAX_PIECES: usize = 4_096;
/// The longest numbers that solving equalities may give. A product of forms with longer ones would overrun a time
/// limit.
const MAX_BITS: u64 = 16_384;

/// Whether `function` is shown to be at least zero throughout `states`, or with `strictly`, above zero.
///
/// Each fact holds in `states`, so its slack `bound − normal·x` is not negative there. The function exceeds
/// the weighted products of slacks by a function that is never negative where the equalities among the facts
/// hold. A product of the slacks of two strict facts is positive.
fn shows(
    states: &mut HPolyhedron,
    mut function: Quadratic,
    Multipliers { facts, products }: &Multipliers,
    strictly: bool,
    budget: &Budget,
) -> Result<bool, Fault> {
    if states.is_empty() {
        return Ok(true);
    }
    let mut equalities = Elimination::default();
    for fact in facts {
        budget.poll()?;
        if !states.surely_implies(fact) {
            return Ok(false);
        } else if fact.relation == Relation::Eq {
            equalities.add(&fact.form(), |_| true);
            let numbers = equalities.equations().flat_map(|it| Vec::from(homogeneous(&it).terms()));
            if numbers.map(|(_, number)| number.bits()).max() > Some(MAX_BITS) {
                return Err(Fault::Malformed("its equalities give numbers of more than 16,384 bits"));
            }
        }
    }
    let mut is_positive = false;
    for (left, right, weight) in products {
        budget.poll()?;
        if weight.is_negative() {
            return Ok(false);
        }
        let factors = [&facts[*left], &facts[*right]];
        is_positive |= weight.is_positive() && factors.iter().all(|fact| fact.relation == Relation::Lt);
        function.add_product(&-weight, &factors[0].form(), &factors[1].form());
    }
    Ok((is_positive || !strictly)
        && function.substitute(|i| equalities.value(i), budget)?.never_negative(budget)?)
}

/// Convex pieces that contain the points of `states` at which no function is positive.
fn without_holes(
    states: &HPolyhedron,
    holes: &[Hole],
    barriers: &Barriers,
    budget: &Budget,
) -> Result<Vec<HPolyhedron>, Fault> {
    let mut pieces = vec![states.clone()];
    for hole in holes {
        budget.poll()?;
        let function = barriers.functions[hole.function].function.clone();
        if !shows(&mut states.with(&hole.rows), function, &hole.multipliers, true, budget)? {
            return Err(Fault::HoleMeetsInvariant);
        }
        // A point outside the hole satisfies its first rows, and then breaks one.
        for mut piece in std::mem::take(&mut pieces) {
            for row in &hole.rows {
                budget.poll()?;
                let outside = row.complement().map(|outside| piece.with([&outside]));
                pieces.extend(outside.filter_map(|mut outside| (!outside.is_empty()).then_some(outside)));
                piece.extend([row]);
                if pieces.len() > MAX_PIECES {
                    return Err(Fault::Malformed("its holes cut a set into more than 4,096 pieces"));
                }
            }
        }
    }
    Ok(pieces)
}

/// The domain and the bound, less each hole that is a closed half-space. Once the holes are checked, this set
/// contains the node's states, and also each wait from them for some positive time.
fn surroundings(mode: &ModeData, bound: &[Constraint], barriers: &Barriers) -> HPolyhedron {
    let mut states = HPolyhedron::new(bound.iter().chain(&mode.domain));
    for hole in &barriers.holes {
        if let [row @ Constraint { relation: Relation::Le, .. }] = &hole.rows[..] {
            states.extend(&Vec::from_iter(row.complement()));
        }
    }
    states
}

/// Checks that the node's states contain its entry set and that no wait leaves them. Returns convex parts that
/// contain them.
pub fn check_waits(
    mode: &ModeData,
    entry: &[Constraint],
    bound: &[Constraint],
    barriers: &Barriers,
    budget: &Budget,
) -> Result<Vec<HPolyhedron>, Fault> {
    let mut start = mode.departing(entry, false);
    if let Some(dynamics) = &mode.dynamics {
        closed::check(dynamics, &mut start, bound, &mode.domain, budget)?;
    } else if let Some(row) = bound.iter().find(|row| budget.poll().is_err() || !start.surely_implies(row)) {
        return Err(Fault::EntryOutsideBound(row.clone()));
    }
    let mut moving =
        mode.flow.as_ref().map(|flow| (flow, surroundings(mode, bound, barriers).with(&flow.constraints)));
    for barrier in &barriers.functions {
        budget.poll()?;
        let function = &barrier.function;
        if !shows(&mut start, function.scale(&-Rational::ONE), &barrier.entry, false, budget)? {
            return Err(Fault::EntryOutsideQuadratic);
        }
        if let Some((flow, states)) = &mut moving {
            let mut slack = function.lie(|form| -&flow.lie(form), budget)?;
            slack.add_scaled(&-&barrier.decay, function);
            if !shows(states, slack, &barrier.flow, false, budget)? {
                return Err(Fault::FlowLeavesQuadratic);
            }
        }
    }
    without_holes(&HPolyhedron::new(bound.iter().chain(&mode.domain)), &barriers.holes, barriers, budget)
}

/// Checks that each linked jump takes the node's states to those of its target, among `nodes`. It relies on
/// [`check_waits`] for the node's holes.
pub fn check_links(
    mode: &ModeData,
    bound: &[Constraint],
    barriers: &Barriers,
    nodes: &[Node],
    budget: &Budget,
) -> Result<(), Fault> {
    let surroundings = surroundings(mode, bound, barriers);
    for link in &barriers.links {
        budget.poll()?;
        let jump = &mode.jumps[link.jump];
        let mut states = surroundings.with(&jump.enabled);
        let mut pieces = without_holes(&states, &link.holes, barriers, budget)?;
        let (rows, functions) = match link.target.map(|target| &nodes[target.0]) {
            Some(Node { mode, rule: Rule::Quadratic { bound, barriers }, .. }) if *mode == jump.target => {
                (&bound[..], &barriers.functions[..])
            }
            _ if pieces.is_empty() => continue,
            _ => return Err(Fault::Uncovered(jump.target.clone(), None)),
        };
        for piece in &mut pieces {
            let is_broken =
                |row: &&Constraint| budget.poll().is_err() || !piece.surely_implies(&jump.reset.before(row));
            if let Some(row) = rows.iter().find(is_broken) {
                return Err(Fault::Uncovered(jump.target.clone(), Some(row.clone())));
            }
        }
        for (index, target) in functions.iter().enumerate() {
            budget.poll()?;
            let given = barriers.functions.get(index).zip(link.gains.get(index));
            let Some((source, (gain, multipliers))) = given else { return Err(Fault::JumpLeavesQuadratic) };
            let mut slack = source.function.scale(gain);
            slack.add_scaled(&-Rational::ONE, &target.function.substitute(|i| jump.reset.value(i), budget)?);
            if gain.is_negative() || !shows(&mut states, slack, multipliers, false, budget)? {
                return Err(Fault::JumpLeavesQuadratic);
            }
        }
    }
    Ok(())
}
