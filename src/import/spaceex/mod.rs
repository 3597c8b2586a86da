//! Reads a SpaceEx model: an XML file of components, and a cfg that names the system, its initial and its bad
//! states.
//!
//! The stages are to parse both files (`xml`, `cfg`), flatten the hierarchy of components (`flatten`), fix
//! the values of constants, build the automata (`automata`, `control`), and take constants, outputs and
//! inputs out of the state. The result has SpaceEx's semantics.

mod automata;
mod cfg;
mod control;
mod flatten;
mod names;
mod xml;

use std::collections::BTreeSet;

use self::automata::Builder;
use self::cfg::Cfg;
use self::flatten::{FlatSystem, Symbol, Variable, flatten};
use self::names::{SuffixIndex, SystemNames};
use super::expression::{Dialect, Parser};
use super::messages::listed;
use super::options::{replace_properties, set_value};
use super::reduce::{self, Definitions, Extraction, VariableClass, ranges};
use super::terms;
use super::tokens::{Snippet, Token, tokens};
use crate::language::algebra::Meter;
use crate::language::{Overrides, ParsedModel};
use crate::model::{Formula, Network, Property};
use crate::source::{Diagnostic, FileId, Sources};

/// Reads a model. Without a cfg it has no initial state. Most errors are reported to `sources`; the caller
/// must report the one that is returned.
pub fn read(
    sources: &mut Sources,
    xml: FileId,
    cfg: Option<FileId>,
    overrides: Overrides<'_>,
) -> Result<ParsedModel, Diagnostic> {
    let mut meter = Meter::default();
    [xml].into_iter().chain(cfg).for_each(|file| meter.allow_text(&sources.text(file)));
    let components = xml::read(sources, xml)?;
    let cfg = cfg.map_or(Ok(Cfg::default()), |file| cfg::read(sources, file))?;
    let mut flat = flatten(&components, cfg.system.as_ref(), sources, &mut meter)?;

    let constants = unassigned_constants(&flat, &mut meter)?;
    let overridden = apply_set(&mut flat, overrides, sources, &mut meter)?;
    if let Some(initially) = &cfg.initially {
        fix_constants(&mut flat, &constants, initially, &overridden, &mut meter);
    }

    let n = flat.variables.len();
    let mut network = Network {
        variables: flat.variables.iter().map(|variable| variable.name.clone()).collect(),
        labels: flat.labels.clone(),
        ..Network::default()
    };
    let mut names = SystemNames::new(&flat);
    let mut read = |text: &Snippet, names: &mut SystemNames<'_>| {
        let formula = Parser::new(text, Dialect::SpaceEx, &mut meter)
            .and_then(|parser| parser.read(sources, |parser| parser.whole_formula(names)));
        sources.ok_or_report(formula).unwrap_or_default()
    };
    if !cfg.forbidden.is_empty() && overrides.properties.is_none() {
        let bad = Formula::any(cfg.forbidden.iter().map(|text| read(text, &mut names)).collect::<Vec<_>>());
        network.properties.push(Property { name: Overrides::PROPERTY.to_owned(), bad });
    }
    names.overridden = &overridden;
    network.initial = cfg.initially.as_ref().map_or(Formula::FALSE, |text| read(text, &mut names));
    names.overridden = &[];
    replace_properties(&mut network, overrides.properties, &mut names, sources, &mut meter)?;
    // After an error in `initially`, constants have no values, and further errors would mislead.
    sources.fail_if_errors()?;

    let mut builder = Builder {
        flat: &flat,
        sources,
        meter: &mut meter,
        has_flow: vec![false; n],
        always_flows: vec![false; n],
        known: Default::default(),
    };
    network.automata = builder.automata()?;
    let Builder { has_flow, always_flows, .. } = builder;
    network.notation.terms = meter.terms();
    let mut is_state = has_flow.clone();
    let outputs = outputs(&network, &flat, &mut is_state, sources, &mut meter)?;
    let class = |variable: &Variable| {
        if variable.value.is_some() { VariableClass::Removed } else { VariableClass::State }
    };
    let mut classes: Vec<_> = flat.variables.iter().map(class).collect();
    reduce::eliminate_outputs(
        &mut network,
        outputs,
        &mut classes,
        &mut meter,
        flat.instances[0].component.id.span,
    )?;
    let has_candidate = (0..n).any(|i| classes[i] == VariableClass::State && !is_state[i]);
    let plainly =
        (has_candidate && network.notation.terms.is_empty()).then(|| (network.clone(), classes.clone()));
    reduce::extract_inputs(&mut network, &is_state, &mut classes, Extraction::PlainAndTested);
    let with_input_variables = plainly.and_then(|(mut network, mut plain)| {
        reduce::extract_inputs(&mut network, &is_state, &mut plain, Extraction::Plain);
        reduce::compact(&mut network, &plain);
        (plain != classes).then_some(network)
    });
    // Warn of state variables that lack a flow somewhere. Those that `outputs` kept in the state are exempt:
    // they get their rate from the equality that defines them.
    let lacks_flow =
        |i: usize| classes[i] == VariableClass::State && !always_flows[i] && is_state[i] == has_flow[i];
    let lacking_flow: Vec<_> = (0..n).filter(|&i| lacks_flow(i)).map(|i| &flat.variables[i]).collect();
    if let Some(first) = lacking_flow.first() {
        let names = listed(lacking_flow.iter().map(|variable| &variable.name));
        let warning = Diagnostic::warning(format!(
            "where no flow mentions {names}, only the invariant limits how it changes"
        ))
        .at(first.span, "some location has no flow for this")
        .help("in SpaceEx an omitted flow is not zero; to hold a variable still, write `x' == 0`");
        sources.report(warning);
    }
    reduce::compact(&mut network, &classes);
    terms::number(&mut network);
    let is_parameter = |&i: &usize| flat.variables[i].value.is_none();
    let parameters = constants.iter().copied().filter(is_parameter).map(|i| flat.variables[i].name.clone());
    Ok(ParsedModel {
        network,
        start: cfg.initially.map(|text| text.trimmed_span()),
        term_spans: meter.term_spans(),
        parameters: parameters.collect(),
        with_input_variables,
        ..ParsedModel::default()
    })
}

/// The constants whose value `initially` may give: those that no assignment primes. One that is primed
/// stays a variable of rate zero, since saved proofs list it among the variables.
fn unassigned_constants(flat: &FlatSystem<'_>, meter: &mut Meter) -> Result<BTreeSet<usize>, Diagnostic> {
    let mut constants: BTreeSet<_> =
        (0..flat.variables.len()).filter(|&i| flat.variables[i].is_const).collect();
    for instance in &flat.instances {
        if constants.is_empty() {
            break;
        }
        for text in instance.component.transitions.iter().flat_map(|transition| &transition.assignment) {
            meter.charge(text.text.len() / 4, text.trimmed_span())?;
            let tokens: Vec<_> = tokens(&text.text).map(|(token, _)| token).collect();
            for pair in tokens.windows(2) {
                if let [Token::Name(name), Token::Sign("'" | ":=" | "=")] = pair
                    && let Some(Symbol::Variable(variable)) = instance.symbols.get(name)
                {
                    constants.remove(variable);
                }
            }
        }
    }
    Ok(constants)
}

/// Gives constants the values of `--set`, takes the values of those that are to vary, and returns the indices of
/// both.
fn apply_set(
    flat: &mut FlatSystem<'_>,
    overrides: Overrides<'_>,
    sources: &mut Sources,
    meter: &mut Meter,
) -> Result<Vec<usize>, Diagnostic> {
    let constants = flat.variables.iter().zip(0..).filter(|(variable, _)| variable.is_const);
    let index = SuffixIndex::new("constant", constants.map(|(variable, i)| (&variable.name, i)));
    let setting = |(name, text): &(String, String)| match index.matches(name)[..] {
        [variable] => Ok((variable, set_value(name, text, sources, meter)?)),
        _ => Err(index.lookup_error(name).prefixed(&format!("--set {name}"))),
    };
    let settings = overrides.set.iter().map(setting).collect::<Result<Vec<_>, _>>()?;
    let varied: Vec<_> = overrides.varied.iter().flat_map(|name| index.matches(name)).collect();
    settings.iter().for_each(|(variable, value)| flat.variables[*variable].value = Some(value.clone()));
    varied.iter().for_each(|variable| flat.variables[*variable].value = None);
    Ok(settings.into_iter().map(|(variable, _)| variable).chain(varied).collect())
}

/// Gives a value to each of the `constants` that `initially` restricts to a single one.
///
/// One value may depend on another, as in `a == 2 & b == a * a`, so the text is read repeatedly until no new
/// value is found. Terms that are not affine yet are replaced with fresh variables. Errors are ignored here,
/// and reported when the text is read as the initial set.
fn fix_constants(
    flat: &mut FlatSystem<'_>,
    constants: &BTreeSet<usize>,
    initially: &Snippet,
    overridden: &[usize],
    meter: &mut Meter,
) {
    while constants.iter().any(|&i| flat.variables[i].value.is_none()) {
        let mut names = SystemNames::new(flat);
        names.overridden = overridden;
        names.next_placeholder = Some(flat.variables.len());
        let formula = Parser::new(initially, Dialect::SpaceEx, meter)
            .and_then(|mut parser| parser.whole_formula(&mut names));
        let ranges = formula.as_ref().map(ranges).unwrap_or_default();
        let fixed = ranges
            .iter()
            .filter(|(i, _)| constants.contains(i))
            .filter_map(|(i, range)| Some((*i, range.only_value()?)));
        if fixed.map(|(i, value)| flat.variables[i].value = Some(value.clone())).count() == 0 {
            return;
        }
    }
}

/// Finds the outputs. In SpaceEx a controlled variable keeps its value at a jump that does not assign it,
/// which blocks a jump that would change its definition. Substituting it would allow that jump, so such a
/// variable is marked in `is_state` and the search is repeated.
fn outputs(
    network: &Network,
    flat: &FlatSystem<'_>,
    is_state: &mut [bool],
    sources: &mut Sources,
    meter: &mut Meter,
) -> Result<Definitions, Diagnostic> {
    let span = flat.instances[0].component.id.span;
    let controllers = control::controllers(flat);
    let is_controlled = |variable| controllers.get(&variable).is_some_and(|all| !all.is_empty());
    let may_jump: BTreeSet<_> =
        network.transitions().flat_map(|jump| jump.assigned.iter().copied()).collect();
    loop {
        let outputs = reduce::find_outputs(network, is_state, meter, span)?;
        let held = outputs.iter().filter(|(variable, value)| {
            is_controlled(**variable) && value.linear.support().any(|i| may_jump.contains(&i))
        });
        let held: Vec<_> = held.map(|(&variable, _)| variable).collect();
        if held.is_empty() {
            return Ok(outputs);
        }
        meter.charge(is_state.len() + network.transitions().count(), span)?;
        for variable in held {
            is_state[variable] = true;
            let name = &flat.variables[variable].name;
            let warning = Diagnostic::warning(format!(
                "as in SpaceEx, no jump can fire that would change `{name}`"
            ))
            .at(flat.variables[variable].span, "an invariant defines this, and it is controlled")
            .help("to let it follow its definition at a jump, declare it `controlled=\"false\"` everywhere");
            sources.report(warning);
        }
    }
}
