//! Tests of what each format means, and their shared helpers.
//!
//! Most load a model and compare its network with that of an equivalent `.ha` text, in a canonical form.

mod convert;
mod corpus;
mod encodings;
mod flowstar;
mod language;
mod limits;
mod notation;
mod spaceex;

use std::collections::BTreeSet;
use std::path::Path;

use super::{Loaded, Request};
use crate::export;
use crate::linear::{Constraint, Relation};
use crate::model::{Formula, Network};

/// Loads the first of some files, written to a new folder.
fn load_files(files: &[(&str, &str)], request: &Request) -> Result<Loaded, String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    super::file(&folder.path().join(files[0].0), request).map_err(|errors| errors.render(false))
}

/// A request that accepts a model with no initial state.
fn lenient() -> Request {
    Request { allow_no_start: true, ..Request::default() }
}

/// A constraint scaled so that equal sets give equal values.
fn scaled(constraint: &Constraint) -> Constraint {
    let first = &constraint.normal.terms()[0].1;
    let factor = if constraint.relation == Relation::Eq { first.recip() } else { first.abs().recip() };
    Constraint::new(constraint.form().scale(&factor), constraint.relation)
}

/// The formula as text, with its constraints scaled and its parts sorted.
fn canonical(formula: &Formula) -> String {
    let parts =
        |parts: &[Formula]| Vec::from_iter(parts.iter().map(canonical).collect::<BTreeSet<_>>()).join(", ");
    match formula {
        Formula::Holds(constraint) => format!("{:?}", scaled(constraint)),
        Formula::At { .. } | Formula::Curved(_) => format!("{formula:?}"),
        Formula::All(all) => format!("all({})", parts(all)),
        Formula::Any(any) => format!("any({})", parts(any)),
    }
}

/// What a network means, up to names, scaling, the order of conjuncts and the splitting of guards.
fn meaning(network: &Network) -> Vec<String> {
    let list =
        |list: &[Constraint]| canonical(&Formula::All(list.iter().cloned().map(Formula::Holds).collect()));
    let bad = Formula::any(network.properties.iter().map(|property| property.bad.clone()));
    let mut lines =
        vec![format!("{} variables", network.variables.len()), canonical(&network.initial), canonical(&bad)];
    lines.extend(network.inputs.iter().map(|input| format!("input {:?} {:?}", input.low, input.high)));
    lines.extend(network.outputs.iter().map(|output| format!("output {:?}", output.value)));
    for automaton in &network.automata {
        lines.push(format!("automaton {:?}", automaton.labels));
        for location in &automaton.locations {
            let flow = if location.urgent { "urgent".to_owned() } else { list(&location.flow) };
            lines.push(format!("mode {} flow {flow}", canonical(&location.invariant)));
            for jump in &location.transitions {
                let rest = (jump.target, jump.label, jump.urgent, &jump.assigned, list(&jump.reset));
                lines.extend(
                    jump.guard.cases("").unwrap().iter().map(|case| format!("jump {rest:?} {}", list(case))),
                );
            }
        }
    }
    lines
}

#[track_caller]
fn assert_same(found: &Network, expected: &Network, what: &str) {
    let found = meaning(found);
    let expected = meaning(expected);
    found.iter().zip(&expected).for_each(|(found, expected)| assert_eq!(found, expected, "{what}"));
    assert_eq!(found.len(), expected.len(), "{what}");
}

/// Asserts that the network keeps its meaning when it is written as `.ha` or as SpaceEx, and read again.
#[track_caller]
fn assert_round_trips(network: &Network, what: &str) {
    let read =
        |files: &[(&str, &str)]| load_files(files, &lenient()).unwrap_or_else(|e| panic!("{what}: {e}"));
    let back = |files: &[(&str, &str)]| read(files).network;
    let Loaded { network: written, rounded, .. } = read(&[("m.ha", &export::ha(network))]);
    // The language rounds a function of a constant, which the other formats keep exact.
    if rounded.is_empty() {
        assert_same(&written, network, &format!("{what} as .ha"));
    }
    assert_eq!(written.variables, network.variables, "{what}");
    let (xml, cfg) = export::spaceex(network).unwrap();
    if network.inputs.iter().any(|input| input.is_algebraic) {
        // SpaceEx has those as variables, so the two networks differ. Their verdicts are compared elsewhere.
        return assert!(back(&[("m.xml", &xml), ("m.cfg", &cfg)]).variables.len() >= network.variables.len());
    }
    assert_same(
        &back(&[("m.xml", &xml), ("m.cfg", &cfg)]),
        &as_in_spaceex(network),
        &format!("{what} as SpaceEx"),
    );
}

/// The form that a network has in SpaceEx, where any jump may change a variable that nothing controls.
/// `convert.rs` tests that this form has the same jumps.
fn as_in_spaceex(network: &Network) -> Network {
    let controllers = export::control::controllers(network);
    let mut network = export::control::with_explicit_keeps(network, &controllers).unwrap();
    for jump in network.automata.iter_mut().flat_map(|automaton| automaton.transitions_mut()) {
        let may_change = |i: &usize| controllers[*i].is_none() || jump.assigned.contains(i);
        jump.assigned = (0..controllers.len()).filter(may_change).collect();
    }
    network
}

const TANK_HA: &str = include_str!("../../../tests/fixtures/tank.ha");
const TANK_XML: &str = include_str!("../../../tests/fixtures/tank.xml");
const TANK_CFG: &str = include_str!("../../../tests/fixtures/tank.cfg");
const BALL_MODEL: &str = include_str!("../../../tests/fixtures/ball.model");

#[track_caller]
fn ha(text: &str) -> Network {
    super::text("m.ha", text, &lenient()).unwrap_or_else(|errors| panic!("{}", errors.render(false))).network
}

fn setting(name: &str, value: &str) -> Request {
    Request { set: vec![(name.to_owned(), value.to_owned())], ..Request::default() }
}

fn forbidding(formula: &str) -> Request {
    Request {
        properties: Some(vec![crate::language::GivenProperty::Forbidden(formula.to_owned())]),
        ..Request::default()
    }
}

#[track_caller]
fn assert_refused(files: &[(&str, &str)], request: &Request, parts: &[&str]) {
    let errors = load_files(files, request).map(drop).expect_err(parts[0]);
    parts.iter().for_each(|part| assert!(errors.contains(part), "no {part:?} in\n{errors}"));
}

#[track_caller]
fn assert_no_warning(loaded: &Loaded) {
    let warnings = loaded.warnings.render(false);
    assert!(!warnings.contains("warning"), "{warnings}");
}

#[track_caller]
fn assert_warns(loaded: &Loaded, part: &str) {
    let warnings = loaded.warnings.render(false);
    assert!(warnings.contains(part), "no {part:?} in\n{warnings}");
}
