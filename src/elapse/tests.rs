//! Tests of the operators on one entry set, and what they share.

use super::{ConicAbstraction, Entry, Fragment, Goal, Query, TemplateFamily, TimeElapse};
use crate::flowpipe::ModeCache;
use crate::limits::{Allowance, Budget};
use crate::load::{self, Request};
use crate::model::{Formula, System};
use crate::proof::{self, Certificate};

pub fn system(text: &str) -> System {
    System::new(load::text("model.ha", text, &Request::default()).unwrap().network)
}

/// The operator's answer for the first initial set, and whether it misses the first bad set. The checker has
/// accepted it as an invariant.
pub fn elapse(system: &System, operator: &dyn TimeElapse, precision: u32) -> (Fragment, bool) {
    let start = &system.starts().unwrap()[0];
    let budget = Budget::default();
    let modes = ModeCache::new(system);
    let mode = modes.get(&start.mode).unwrap();
    let goal = system.network().properties.first().map_or(Goal::Bound, |property| Goal::Avoid(&property.bad));
    let query = Query {
        mode: &mode,
        dynamics: mode.dynamics.as_ref().unwrap(),
        entry: Entry::Constraints(&start.states),
        goal,
        directions: &TemplateFamily::Box.directions(&mode, system.dimension(), goal, true),
        precision,
        fineness: precision,
        earlier: None,
        allowance: &Allowance::unlimited(&budget),
    };
    let fragment = operator.elapse(&query).unwrap();
    let certificate = Certificate {
        reduction: None,
        starts: vec![fragment.entry],
        nodes: fragment.nodes.clone(),
        splits: fragment.splits.clone(),
    };
    proof::check(&modes, &Formula::FALSE, certificate.clone(), &budget).unwrap();
    let is_safe = proof::check(&modes, goal.bad(), certificate, &budget).is_ok();
    (fragment, is_safe)
}

/// The runs `x = e^t`, `y = 8·e^−t` follow `x·y = 8`, so `y ≤ 4` once `x ≥ 2`. That is early in their turn.
#[test]
fn only_the_cones_on_the_way_to_the_bad_set_are_halved() {
    let system = system(
        "var x, y; mode m { flow x' = x, y' = -y; } init m where x == 1 and y == 8;
         forbid above: x >= 2 and y >= 4.1;",
    );
    let (uniform, is_safe) = elapse(&system, &ConicAbstraction::new(Some(256)), 0);
    assert!(is_safe);
    let (on_demand, is_safe) = elapse(&system, &ConicAbstraction::new(None), 9);
    assert!(is_safe && 4 * on_demand.nodes.len() < uniform.nodes.len(), "{}", on_demand.nodes.len());
}

/// The stay ends at `t = 1`, when `x = 10·(1 − 1/e) = 6.32`. A face `x ≤ c` that holds for ever needs
/// `c = 10`. Each slab has the slope of its start, so `k` of them give `10·(1 − (1 − 1/k)^k)`: 7.5 for two,
/// 6.56 for eight.
#[test]
fn slabs_and_tilted_faces_profit_from_a_brief_stay() {
    for (limit, precisions) in [("7.6", [0, 1]), ("6.6", [1, 5])] {
        let system = system(&format!(
            "var t, x, y, z, w; mode m {{ flow t' = 1, x' = 10 - x, y' = -2 * y, z' = -3 * z, w' = -w; invariant t <= 1; }}
             init m where t == 0 and x == 0 and y == 1 and z == 1 and w == 1; assert low: x <= {limit};"
        ));
        assert_eq!(
            precisions.map(|precision| elapse(&system, &ConicAbstraction::new(None), precision).1),
            [false, true]
        );
    }
}
