use num_rational::BigRational;
use num_traits::Signed;
use proptest::prelude::*;

use super::modes::ModeTable;
use super::turns::Exploration;
use super::{Cegar, Join};
use crate::elapse::{Goal, Stop};
use crate::flowpipe::ModeCache;
use crate::limits::{Allowance, Budget};
use crate::linear::{Constraint, ExactLp, Linear};
use crate::load::{self, Request};
use crate::model::{Formula, System, Update};
use crate::proof::{self, Certificate, Duration, Run, Step};
use crate::search::portfolio::exact_strategies;
use crate::search::problem::{Candidate, Problem};
use crate::search::scheduler::Scheduler;
use crate::search::strategy::Method;
use crate::search::{Settings, tuning};
use crate::testing::{constraints, oracle, seeded};

const JOINS: [Option<Join>; 3] = [None, Some(Join::List), Some(Join::Hull)];

fn system(text: &str, set: &[(&str, &str)]) -> System {
    let set = set.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
    System::new(load::text("model.ha", text, &Request { set, ..Request::default() }).unwrap().network)
}

fn value(form: &Linear, point: &[BigRational]) -> BigRational {
    form.terms().iter().map(|(i, c)| oracle(c) * &point[*i]).sum()
}

fn hold(rows: &[Constraint], point: &[BigRational]) -> bool {
    rows.iter().all(|row| row.relation.accepts(value(&row.normal, point).cmp(&oracle(&row.bound))))
}

/// Replays a run with constant rates in other arithmetic, and sees that it ends in `bad`.
fn replay(system: &System, run: &Run, bad: &Formula) {
    let mut state: Vec<_> = run.state.iter().map(oracle).collect();
    let mut mode = system.mode(&run.mode).unwrap();
    assert!(
        system.starts().unwrap().iter().any(|start| start.mode == run.mode && hold(&start.states, &state))
    );
    for step in &run.steps {
        let (Step::Wait { choices, .. } | Step::Jump { choices, .. }) = step else {
            panic!("the exact searches repeat no step")
        };
        let point: Vec<_> = state.iter().cloned().chain(choices.iter().map(oracle)).collect();
        let values = |update: &Update| -> Vec<_> {
            update
                .values()
                .iter()
                .map(|(i, f)| (*i, value(&f.linear, &point) + oracle(&f.constant)))
                .collect()
        };
        match step {
            Step::Wait { duration: Duration::Exactly(time), .. } => {
                let flow = mode.flow.as_ref().unwrap();
                assert!(
                    flow.is_constant_rate() && oracle(time).is_positive() && hold(&flow.constraints, &point)
                );
                values(flow).into_iter().for_each(|(i, rate)| state[i] += rate * oracle(time));
            }
            Step::Wait { .. } | Step::Repeat { .. } => panic!("constant rates need no enclosure"),
            Step::Jump { jump, .. } => {
                let jump = &mode.jumps[*jump];
                assert!(hold(&jump.enabled, &point));
                values(&jump.reset).into_iter().for_each(|(i, new)| state[i] = new);
                mode = system.mode(&jump.target).unwrap();
            }
        }
        assert!(hold(&mode.domain, &state));
    }
    assert!(hold(&mode.invariant, &state));
    assert!(bad.at(&mode.id.locations).cases("").unwrap().iter().any(|case| hold(case, &state)));
}

fn accepted(system: &System, bad: &Formula, certificate: Certificate) -> Certificate {
    proof::check(&ModeCache::new(system), bad, certificate, &Budget::default()).unwrap().certificate().clone()
}

/// The first candidate of the exact strategies, or the most telling reason why they all gave up.
fn search(system: &System, goal: Goal<'_>, join: Option<Join>, budget: &Budget) -> Result<Candidate, Stop> {
    let problem = Problem { modes: &ModeCache::new(system), goal, budget };
    let settings = Settings { join, ..Settings::default() };
    let mut scheduler =
        Scheduler::new(exact_strategies(problem, &settings, Method::ConeIteration, tuning::MAIN));
    let mut cause = Stop::NoFixpoint;
    while scheduler.strategies().next().is_some() {
        for turn in scheduler.next_turns(budget, |_| {}) {
            match turn.outcome {
                Ok(Some(candidate)) => return Ok(candidate),
                Ok(None) | Err(Stop::NoFixpoint) => {}
                Err(stop @ Stop::Interrupted(_)) => return Err(stop),
                Err(stop) => cause = stop,
            }
        }
    }
    Err(cause)
}

/// Whether the system is safe, once the evidence has been checked.
fn decide(system: &System, join: Option<Join>) -> Result<bool, Stop> {
    let bad = &Formula::any(system.network().properties.iter().map(|property| property.bad.clone()));
    Ok(match search(system, Goal::Avoid(bad), join, &Budget::default())? {
        Candidate::Proof(certificate) => !accepted(system, bad, certificate).nodes.is_empty(),
        Candidate::Run(run) => {
            replay(system, &run, bad);
            false
        }
    })
}

fn reach(system: &System) -> Certificate {
    match search(system, Goal::Bound, None, &Budget::default()).unwrap() {
        Candidate::Proof(certificate) => accepted(system, &Formula::FALSE, certificate),
        Candidate::Run(_) => panic!("no state is bad"),
    }
}

/// Whether all regions of a certificate satisfy these constraints.
fn stays_within(system: &System, certificate: &Certificate, names: &str, rows: &str) -> bool {
    certificate.nodes.iter().all(|node| {
        let mode = system.mode(&node.mode).unwrap();
        let mut region = ExactLp::new(system.dimension(), node.entry.iter().chain(&mode.domain));
        constraints(names, rows).iter().all(|row| region.implies(row))
    })
}

const PUMP: &str = "var h, t;
    mode on { flow h' = 1, t' = 1; invariant h <= 10; jump stopping when h == 10 do t := 0; }
    mode stopping { flow h' = 1, t' = 1; invariant t <= 2; jump off when t == 2; }
    mode off { flow h' = -2, t' = 1; invariant h >= 5; jump starting when h == 5 do t := 0; }
    mode starting { flow h' = -2, t' = 1; invariant t <= 2; jump on when t == 2; }
    init on where h == 1 and t == 0;";

const COUNTER: &str = "var t, n, s;
    mode tick { flow t' = 1, s' = 1, n' = 0; invariant t <= 1; jump tick when t == 1 do t := 0, n := n + 1; }
    init tick where t == 0 and n == 0 and s == 0;";

#[test]
fn every_join_decides_these() {
    let line = |flow: &str, rest: &str| {
        format!("var x, t; mode a {{ flow t' = 1, {flow} }} init a where x == 0 and t == 0; {rest}")
    };
    let table = [
        (format!("{PUMP} assert tank: 1 <= h <= 12;"), true),
        (format!("{PUMP} forbid full: h >= 12;"), false),
        (line("x' = 1; invariant x < 1;", "forbid wall: x >= 1;"), true),
        (line("x' = 1; invariant x <= 1;", "forbid wall: x >= 1;"), false),
        (line("x' in [0.9, 1.1]; invariant t <= 10;", "forbid drift: x - t >= 1;"), false),
        (line("x' in [0.9, 1.1]; invariant t <= 10;", "forbid drift: x - t > 1;"), true),
        (line("x' = 0; jump a when t > 1 do x := [2, 3], t := 0;", "assert small: x <= 3;"), true),
        (line("x' = 0; jump a when t > 1 do x := [2, 3], t := 0;", "assert small: x < 3;"), false),
        (line("x' = 0; jump a do x := t, t := x;", "forbid negative: x < 0 or t < 0;"), true),
        (line("x' = 1; invariant x <= 1 or x >= 1;", "forbid far: x >= 5;"), false),
        (line("x' = 1; invariant x < 1 or x > 1;", "forbid far: x >= 1;"), true),
        (line("x' >= 1;", "forbid far: x >= 5 and t <= 1;"), false),
        (line("x' > 1;", "forbid slow: x >= 1 and x <= 2 * t;"), false),
        (line("x' = -x + 1;", "assert lag: 0 <= x < 1;"), true),
    ];
    for (text, expected) in table {
        for join in JOINS {
            assert_eq!(decide(&system(&text, &[]), join), Ok(expected), "{join:?} on {text}");
        }
    }
}

#[test]
fn a_limit_of_waits_is_no_run() {
    let text = "var x, t; mode a { flow t' = 1, x' >= 1; } init a where x == 0 and t == 0;
        forbid at_once: x >= 1 and t <= 0;";
    assert!(matches!(decide(&system(text, &[]), None), Err(Stop::MetBadSet { .. })));
}

#[test]
fn relations_survive_widening() {
    let counter = system(&format!("{COUNTER} assert consistent: s == n + t and n >= 0;"), &[]);
    assert_eq!(decide(&counter, Some(Join::Hull)), Ok(true));
    assert_eq!(decide(&counter, None), Ok(true));
    assert!(stays_within(&counter, &reach(&counter), "tns", "s - n - t == 0, n >= 0, t >= 0"));
}

#[test]
fn widening_stops_at_a_guard() {
    let text = "var n; mode a { flow n' = 0; jump a when n <= 999999 do n := n + 1; } init a where n == 0;
        forbid beyond: n > 2000000;";
    let counter = system(text, &[]);
    assert_eq!(decide(&counter, Some(Join::Hull)), Ok(true));
    assert!(stays_within(&counter, &reach(&counter), "n", "n >= 0, n <= 1000000"));
}

#[test]
fn no_number_of_jumps_is_too_many() {
    assert_eq!(decide(&system(&format!("{COUNTER} forbid overflow: n >= 2000;"), &[]), None), Ok(false));
}

#[test]
fn reach_is_exact_for_constant_rates() {
    let pump = system(PUMP, &[]);
    let regions = reach(&pump);
    assert!(stays_within(&pump, &regions, "ht", "h >= 1, h <= 12, t >= 0, t <= 11"));
    assert!(!stays_within(&pump, &regions, "ht", "h < 12"));
}

#[test]
fn a_hull_is_split_where_it_fails() {
    let text = "var x; mode a { flow x' = 0; jump b do x := -1; jump b do x := 1; }
        mode b { flow x' = 0; jump c when x == 0; } mode c { flow x' = 0; }
        init a where x == 5; forbid between: at c;";
    let fork = system(text, &[]);
    assert!(matches!(decide(&fork, Some(Join::Hull)), Err(Stop::MetBadSet { .. })));
    assert_eq!(decide(&fork, Some(Join::List)), Ok(true));
    assert_eq!(decide(&fork, None), Ok(true));
}

/// The protocol is safe just if `wait / 1.1 > write / 0.9`, which for `write = 1.8` is `wait > 2.2`.
#[test]
fn fischer_is_decided_at_its_threshold() {
    let fischer =
        |wait| system(include_str!("../../../examples/fischer.ha"), &[("write", "1.8"), ("wait", wait)]);
    for join in [None, Some(Join::List)] {
        assert_eq!(decide(&fischer("2.2"), join), Ok(false));
        assert_eq!(decide(&fischer("2.2000001"), join), Ok(true));
    }
}

/// Every pump could start, and none ever does: 2^40 vectors of locations that only spurious paths reach.
#[test]
fn spurious_paths_are_cut_even_far_from_the_bad_set() {
    let text = "var t, c;
        automaton Timer() { mode on { flow t' = 1, c' = 1; invariant c <= 1; } init on where t == 0 and c == 0; }
        automaton Pump(id) { mode off { jump on when t >= 1 + 1 / id; } mode on { } init off; }
        instance timer = Timer();
        for i in 1..40 { instance p[i] = Pump(i); }
        forbid late: c > 1;";
    let pumps = system(text, &[]);
    let bad = &pumps.network().properties[0].bad;
    let budget = &Budget::default();
    let cache = ModeCache::new(&pumps);
    let modes = &mut ModeTable::new(Problem { modes: &cache, goal: Goal::Avoid(bad), budget }).unwrap();
    let mut cegar = Cegar::default();
    cegar.restart(modes);
    let allowance = Allowance::new(budget, 1_000_000_000);
    let found = std::iter::repeat_with(|| cegar.step(modes, &allowance).unwrap()).flatten().next();
    let Some(Candidate::Proof(certificate)) = found else { panic!("the model is safe") };
    assert!(accepted(&pumps, bad, certificate).nodes.len() < 100);
}

/// Thirty relays that must all be armed before the first fires: a blind search would drown.
#[test]
fn the_search_heads_for_the_bad_set() {
    let text = "discrete fired;
        automaton Relay() {
            clock x;
            mode idle { jump armed when fired == 0 do x := 0; }
            mode armed { jump idle; jump done when x >= 1 do fired := 1; }
            mode done { }
            init idle where x == 0;
        }
        for i in 1..30 { instance r[i] = Relay(); }
        init where fired == 0;
        forbid cascade: all(at r[i].done for i in 1..30);";
    assert_eq!(decide(&system(text, &[]), None), Ok(false));
}

#[test]
fn affine_flows_get_a_bounded_attempt() {
    let text =
        "var x, y; mode a { flow x' = 2 * x - y, y' = -x + 2 * y; } init a where x == 0 and y in [0, 1];";
    assert_eq!(decide(&system(&format!("{text} assert limit: x + y >= 0 and x <= 0;"), &[]), None), Ok(true));
    let outcome = decide(&system(&format!("{text} forbid far: y >= 9;"), &[]), None);
    assert!(matches!(outcome, Err(Stop::MetBadSet { near, .. }) if near[1] >= 9.0));
}

#[test]
fn a_spent_budget_ends_the_search() {
    let counter = system(COUNTER, &[]);
    let budget = Budget::default().until(std::time::Instant::now());
    let outcome = search(&counter, Goal::Bound, None, &budget);
    assert!(matches!(outcome, Err(Stop::Interrupted(_))));
}

/// A model whose jumps lead only to later modes, so that every search ends.
fn acyclic_model() -> impl Strategy<Value = String> {
    let pick = |options: &[&'static str]| prop::sample::select(options.to_vec());
    let test = || {
        (pick(&["x", "y", "x - y", "x + 2 * y"]), pick(&["<", "<=", "==", ">=", ">"]), -2..6)
            .prop_map(|(form, relation, bound)| format!("{form} {relation} {bound}"))
    };
    let rate = || pick(&["= 0", "= 1", "= -1", "in [1, 2]", "in [-1, 0.5]"]);
    let reset = pick(&["x := 0", "y := x + 1", "x := y, y := x", "y := [0, 1]", "x := x"]);
    let mode = (
        rate(),
        rate(),
        pick(&["true", "x <= 3", "y < 4", "x + y >= -2"]),
        prop::collection::vec((test(), reset, 1..3usize), 2),
    );
    (prop::collection::vec(mode, 4), test(), test()).prop_map(|(modes, one, other)| {
        let mut text = format!(
            "var x, y; init m0 where x == 0 and y in [0, 1]; forbid bad: at m3 and {one} and {other};"
        );
        for (at, (x, y, invariant, jumps)) in modes.iter().enumerate() {
            let jump = |(guard, reset, stride): &(String, &str, usize)| {
                format!("jump m{} when {guard} do {reset};", at + stride)
            };
            let jumps: String = jumps.iter().filter(|jump| at + jump.2 < 4).map(jump).collect();
            text += &format!("mode m{at} {{ flow x' {x}, y' {y}; invariant {invariant}; {jumps} }}");
        }
        text
    })
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn cegar_and_lists_agree_and_bring_evidence(text in acyclic_model()) {
        let model = system(&text, &[]);
        let by_lists = decide(&model, Some(Join::List)).unwrap();
        prop_assert_eq!(decide(&model, None), Ok(by_lists));
        prop_assert!(decide(&model, Some(Join::Hull)) != Ok(!by_lists));
    }
}
