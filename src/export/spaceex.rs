//! Writes a network in SpaceEx's formats: an XML file with a base component for each automaton and one system
//! that binds them, and a cfg file with the initial and the forbidden states.

use std::collections::BTreeSet;

use super::control::{controllers, with_explicit_keeps};
use super::notation::number;
use super::spelling::{Format, Spelling, fill, flowing, primed};
use crate::linear::Constraint;
use crate::model::{Formula, Location, Network, Sliding, Transition};

const RESERVED: [&str; 9] = ["true", "false", "loc", "sqrt", "exp", "log", "sin", "cos", "tan"];
const FORMAT: Format = Format {
    legal,
    quoted: |name| name,
    and: " &",
    or: " |",
    logarithm: "log",
    has_maxima: false,
    at: |automaton, location, is| format!("loc({automaton}) {} {location}", if is { "==" } else { "!=" }),
};
/// The indentation of a continuation line.
const CONTINUED: &str = "        ";

/// A name that SpaceEx accepts. For example, `p[1].x` becomes `p_1_x`.
fn legal(name: &str) -> String {
    let plain = name.replace(']', "").replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    match plain.chars().next() {
        None => "main".to_owned(),
        Some(first) if first.is_ascii_digit() || RESERVED.contains(&&*plain) => format!("_{plain}"),
        Some(_) => plain,
    }
}

/// The XML and the cfg of a model with the same meaning. The cfg forbids the union of the properties.
pub fn spaceex(network: &Network) -> Result<(String, String), String> {
    if network.locations().any(|location| location.sliding == Some(Sliding::Enclosed)) {
        return Err(
            "a flow is discontinuous, and its mixes on a border are not affine, so SpaceEx cannot state it"
                .into(),
        );
    }
    let controllers = controllers(network);
    let network = with_explicit_keeps(network, &controllers)?;
    let writer = Writer::new(&network, controllers);
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xml += "<sspaceex xmlns=\"http://www-verimag.imag.fr/xml-namespaces/sspaceex\" version=\"0.2\" math=\"SpaceEx\">\n";
    let mut binds = String::new();
    for (index, name) in writer.names.automata.iter().enumerate() {
        let params = writer.params(index);
        let id = format!("{name}_template");
        xml += &component(&id, &params, &writer.body(index)?);
        binds += &bind(&id, name, &params);
    }
    let names = &writer.names;
    let all = [
        (&names.variables, Kind::Controlled),
        (&names.inputs, Kind::Uncontrolled),
        (&names.outputs, Kind::Uncontrolled),
        (&names.labels, Kind::Label),
    ];
    let all: Vec<_> =
        all.into_iter().flat_map(|(names, kind)| names.iter().map(move |name| (name, kind))).collect();
    Ok((xml + &component("system", &all, &binds) + "</sspaceex>\n", writer.cfg()))
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Controlled,
    Uncontrolled,
    Label,
}

type Param<'a> = (&'a String, Kind);

fn component(id: &str, params: &[Param<'_>], body: &str) -> String {
    let param = |(name, kind): &Param<'_>| match kind {
        Kind::Label => format!("    <param name=\"{name}\" type=\"label\" local=\"false\" />\n"),
        _ => format!(
            "    <param name=\"{name}\" type=\"real\" local=\"false\" d1=\"1\" d2=\"1\" dynamics=\"any\" controlled=\"{}\" />\n",
            *kind == Kind::Controlled
        ),
    };
    format!(
        "  <component id=\"{id}\">\n{}{body}  </component>\n",
        params.iter().map(param).collect::<String>()
    )
}

fn bind(id: &str, name: &str, params: &[Param<'_>]) -> String {
    let maps: String =
        params.iter().map(|(name, _)| format!("      <map key=\"{name}\">{name}</map>\n")).collect();
    format!("    <bind component=\"{id}\" as=\"{name}\">\n{maps}    </bind>\n")
}

/// An element that holds the conjunction of the parts, unless there are none.
fn element(tag: &str, parts: &[String]) -> String {
    let text = fill(parts, " &", CONTINUED).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    if parts.is_empty() { String::new() } else { format!("      <{tag}>{text}</{tag}>\n") }
}

struct Writer<'a> {
    network: &'a Network,
    names: Spelling<'a>,
    /// Variables that no flow mentions. SpaceEx would take them for inputs or outputs.
    flowless: BTreeSet<usize>,
    /// For each variable, the automaton that controls it, if one does.
    controllers: Vec<Option<usize>>,
}

impl<'a> Writer<'a> {
    fn new(network: &'a Network, controllers: Vec<Option<usize>>) -> Self {
        let mut flowless = BTreeSet::from_iter(0..network.variables.len());
        for location in network.locations().filter(|location| !location.urgent) {
            for variable in flowing(network, std::slice::from_ref(location)) {
                flowless.remove(&variable);
            }
        }
        Self { network, names: Spelling::new(network, &FORMAT), flowless, controllers }
    }

    /// The parameters that an automaton's component declares. The first automaton declares every variable,
    /// input and output, because its invariants hold the ranges of the inputs and the definitions of the
    /// outputs.
    fn params(&self, index: usize) -> Vec<Param<'_>> {
        let automaton = &self.network.automata[index];
        let n = self.network.variables.len();
        let formulas = automaton
            .locations
            .iter()
            .map(|location| &location.invariant)
            .chain(automaton.transitions().map(|jump| &jump.guard));
        let constraints = formulas
            .flat_map(Formula::constraints)
            .chain(automaton.transitions().flat_map(|jump| &jump.reset));
        let constraints = constraints.chain(automaton.locations.iter().flat_map(|location| &location.flow));
        let read = self.network.reads(constraints.map(|c| &c.normal));
        let mut used: BTreeSet<_> =
            read.range(..self.network.term(0)).map(|&i| if i < n { i } else { i - n }).collect();
        used.extend(automaton.transitions().flat_map(|jump| &jump.assigned));
        used.extend((0..n + self.network.inputs.len()).take_while(|_| index == 0));
        let real = |i: usize| match self.names.variables.get(i) {
            Some(name) if self.controllers[i] == Some(index) => (name, Kind::Controlled),
            Some(name) => (name, Kind::Uncontrolled),
            None => (&self.names.inputs[i - n], Kind::Uncontrolled),
        };
        let outputs = self.names.outputs.iter().filter(|_| index == 0).map(|name| (name, Kind::Uncontrolled));
        let labels = automaton.labels.iter().map(|label| (&self.names.labels[label.0 as usize], Kind::Label));
        used.into_iter().map(real).chain(outputs).chain(labels).collect()
    }

    fn body(&self, index: usize) -> Result<String, String> {
        let locations = &self.network.automata[index].locations;
        let mut text = String::new();
        for (location, (id, name)) in locations.iter().zip((1..).zip(&self.names.locations[index])) {
            let inside = self.location(location, index == 0)?;
            text += &format!("    <location id=\"{id}\" name=\"{name}\">\n{inside}    </location>\n");
        }
        for (location, source) in locations.iter().zip(1..) {
            for jump in &location.transitions {
                text += &self.transition(source, jump)?;
            }
        }
        Ok(text)
    }

    /// The conjuncts of a flow, a guard or an assignment. Each variable in `free` gets `0 * x' == 0`, which
    /// mentions it without constraining it.
    fn entries(&self, constraints: &[Constraint], free: &BTreeSet<usize>) -> Vec<String> {
        let free = free.iter().map(|&variable| format!("0 * {}' == 0", self.names.variables[variable]));
        constraints.iter().map(|constraint| self.names.constraint(constraint)).chain(free).collect()
    }

    fn location(&self, location: &Location, is_first: bool) -> Result<String, String> {
        let mut invariant = match &location.invariant {
            always if *always == Formula::TRUE => Vec::new(),
            union @ Formula::Any(_) => vec![format!("({})", self.names.formula(union, CONTINUED))],
            other => vec![self.names.formula(other, CONTINUED)],
        };
        for (name, input) in self.names.inputs.iter().zip(&self.network.inputs).filter(|_| is_first) {
            invariant.extend(input.low.iter().map(|low| format!("{name} >= {}", number(low))));
            invariant.extend(input.high.iter().map(|high| format!("{name} <= {}", number(high))));
        }
        for (name, output) in self.names.outputs.iter().zip(&self.network.outputs).filter(|_| is_first) {
            invariant.push(format!("{name} == {}", self.names.sum(&output.value)));
        }
        let free = if is_first { &self.flowless } else { &BTreeSet::new() };
        // Lowering puts constraints on inputs into flows. In SpaceEx those belong in the invariant.
        let is_algebraic =
            |row: &Constraint| self.network.written.is_some() && primed(self.network, [row]).is_empty();
        let rows = location.flow.iter().filter(|_| !location.urgent).cloned();
        let (algebraic, rates): (Vec<_>, Vec<_>) = rows.partition(is_algebraic);
        let read = self.network.reads(algebraic.iter().map(|row| &row.normal));
        if read.into_iter().any(|i| self.network.term_at(i).is_some()) {
            return Err(
                "a conditional in a flow has a nonlinear branch, which SpaceEx cannot state".to_owned()
            );
        }
        invariant.extend(self.entries(&algebraic, &BTreeSet::new()));
        let mut flow = self.entries(&rates, free);
        flow.extend(location.urgent.then(|| "false".to_owned()));
        Ok(element("invariant", &invariant) + &element("flow", &flow))
    }

    /// The `<transition>` elements of a jump, one for each disjunct of its guard.
    fn transition(&self, source: usize, jump: &Transition) -> Result<String, String> {
        let free = &BTreeSet::from_iter(jump.assigned.iter().copied()) - &primed(self.network, &jump.reset);
        let label: Vec<_> =
            jump.label.iter().map(|label| self.names.labels[label.0 as usize].clone()).collect();
        let target = jump.target.index() + 1;
        let asap = if jump.urgent { " asap=\"true\"" } else { "" };
        let transition = |case: &Vec<Constraint>| {
            let guard = self.entries(case, &BTreeSet::new());
            let assignment = self.entries(&jump.reset, &free);
            let inside =
                element("label", &label) + &element("guard", &guard) + &element("assignment", &assignment);
            format!(
                "    <transition source=\"{source}\" target=\"{target}\"{asap}>\n{inside}    </transition>\n"
            )
        };
        Ok(jump
            .guard
            .cases("a guard")
            .map_err(|too_large| too_large.to_string())?
            .iter()
            .map(transition)
            .collect())
    }

    fn cfg(&self) -> String {
        let line = |formula: &Formula| self.names.formula(formula, "").replace('\n', " ");
        let mut text = format!("system = system\ninitially = \"{}\"\n", line(&self.network.initial));
        if !self.network.properties.is_empty() {
            let bad = Formula::any(self.network.properties.iter().map(|property| property.bad.clone()));
            text += &format!("forbidden = \"{}\"\n", line(&bad));
        }
        let mut flows = self.network.locations().flat_map(|location| &location.flow);
        let is_affine = flows
            .any(|c| c.normal.support().any(|i| i < self.network.primed(0) || i >= self.network.input(0)));
        text + &format!(
            "scenario = {}\ntime-horizon = -1\niter-max = -1\n",
            if is_affine { "stc" } else { "phaver" }
        )
    }
}
