//! Describes a model as text or JSON, for `timecone info`: its parts, the eigenvalues of its flows, and the
//! engines that apply to them.

use serde_json::{Map, Value, json};

use super::dynamics::{Behaviour, Groups, analyse};
use super::style::count;
use crate::api::{Model, rough};
use crate::export::number;
use crate::model::{Automaton, Input, Network, System, Task};
use crate::number::Rational;
use crate::search::{PeriodMap, period_maps, radius_text};
use crate::source::plain_text;
use crate::spectral::{Shape, Spectra, Spectrum, Stability};

/// The most items of one list in the text, groups of modes included.
const MAX_LISTED: usize = 12;
/// The most groups of modes in the JSON.
const MAX_GROUPS: usize = 256;

impl Model {
    /// What the model has and which engines apply to its modes, as `timecone info` shows it.
    pub fn describe(&self) -> String {
        let network = self.network.written();
        let groups = Groups::new(&self.network, MAX_LISTED);
        let mut lines = vec![
            list("variables", network.variables.iter().cloned()),
            list("inputs", network.inputs.iter().map(input)),
            list("outputs", network.outputs.iter().map(|output| output.name.clone())),
        ];
        if let [automaton] = &network.automata[..] {
            lines.push(list("modes", automaton.locations.iter().map(|location| location.name.clone())));
        } else {
            let automaton = |a: &Automaton| {
                format!("{} ({})", a.name, count(a.locations.len(), "mode")).trim().to_owned()
            };
            lines.push(list("automata", network.automata.iter().map(automaton)));
            lines.push(format!("modes: {} in the product", product(network)));
        }
        lines.push(format!("jumps: {}", network.automata.iter().map(jumps).sum::<usize>()));
        let period = |task: &Task| match task.shortest == task.longest {
            true => format!("every {}", number(&task.longest)),
            false => format!("every [{}, {}]", number(&task.shortest), number(&task.longest)),
        };
        let tasks = &network.notation.tasks;
        lines.extend((!tasks.is_empty()).then(|| list("tasks", tasks.iter().map(period))));
        let initial = groups.initial.iter().map(|(at, _)| match at.len() {
            1 => network.describe(at),
            _ => format!("({})", listed(at.iter().enumerate().map(|(a, l)| name(network, a, l.index())))),
        });
        lines.push(list(
            if groups.has_more_initial { "first initial modes" } else { "initial modes" },
            initial,
        ));
        lines.push(list("properties", self.properties().map(str::to_owned)));
        if !self.rounded.is_empty() {
            lines.extend([String::new(), "constants that are rounded to the nearest double:".to_owned()]);
            lines.extend(self.rounded.iter().map(|it| format!("  {} = {:?}", it.expression, it.value)));
        }
        if self.network.inputs.len() > network.inputs.len() {
            let note = "A piecewise flow is described in the case that depends on the most variables.";
            lines.extend([String::new(), note.to_owned()]);
        }
        if network.automata.len() > 1 {
            let place = if groups.initial.is_empty() { "first mode" } else { "initial mode" };
            lines.extend([
                String::new(),
                format!("Each automaton's modes are taken with every other in its {place}."),
            ]);
        }
        let periods = period_maps(&System::new(self.network.clone()));
        if !periods.is_empty() {
            lines.extend([
                String::new(),
                "time-triggered loop, under each regular choice of its periods and jumps:".to_owned(),
            ]);
            lines.extend(periods.iter().map(|map| format!("  {}", period_text(map))));
        }
        let mut spectra = Spectra::default();
        for (index, behaviour) in groups.behaviours.iter().enumerate() {
            let mut members = members(network, &groups, Some(index));
            if network.automata.len() > 1 {
                let initial =
                    groups.initial.iter().enumerate().filter(|(_, (_, group))| *group == Some(index));
                members.splice(..0, initial.map(|(k, _)| format!("initial mode {}", k + 1)));
            }
            lines.extend([String::new(), format!("{}:", listed(members.into_iter()))]);
            lines.extend(
                behaviour_text(behaviour, &mut spectra, !periods.is_empty())
                    .iter()
                    .map(|line| format!("  {line}")),
            );
        }
        let rest = members(network, &groups, None);
        if !rest.is_empty() {
            lines.extend([String::new(), list("modes that are not described", rest.into_iter())]);
        }
        lines.iter().map(|line| plain_text(line) + "\n").collect()
    }

    /// One line of JSON, as `timecone info --json` prints it. A mode's `dynamics` is an index into the
    /// list of that name.
    pub fn describe_json(&self) -> String {
        let network = self.network.written();
        let groups = Groups::new(&self.network, MAX_GROUPS);
        let exact = |value: &Option<Rational>| value.as_ref().map(ToString::to_string);
        let input =
            |input: &Input| json!({"name": input.name, "min": exact(&input.low), "max": exact(&input.high)});
        let task = |task: &Task| json!({"min": task.shortest.to_string(), "max": task.longest.to_string()});
        let automaton = |(automaton, groups): (&Automaton, &Vec<Option<usize>>)| {
            let modes = automaton.locations.iter().zip(groups).map(|(location, group)| {
                json!({"name": location.name, "jumps": location.transitions.len(), "dynamics": group})
            });
            json!({"name": automaton.name, "modes": Value::from_iter(modes)})
        };
        let initial =
            groups.initial.iter().map(|(at, group)| json!({"name": network.describe(at), "dynamics": group}));
        let mut spectra = Spectra::default();
        json!({
            "variables": network.variables,
            "inputs": Value::from_iter(network.inputs.iter().map(input)),
            "outputs": Value::from_iter(network.outputs.iter().map(|output| output.name.as_str())),
            "automata": Value::from_iter(network.automata.iter().zip(&groups.locations).map(automaton)),
            "product_modes": product(network).to_string(),
            "jumps": network.automata.iter().map(jumps).sum::<usize>(),
            "tasks": Value::from_iter(network.notation.tasks.iter().map(task)),
            "rounded": Value::from_iter(self.rounded.iter().map(|it| json!({"expression": it.expression, "value": it.value}))),
            "initial_modes": Value::from_iter(initial),
            "more_initial_modes": groups.has_more_initial,
            "properties": Value::from_iter(self.properties()),
            "period_maps": Value::from_iter(period_maps(&System::new(self.network.clone())).iter().map(period_json)),
            "dynamics": Value::from_iter(groups.behaviours.iter().map(|b| behaviour_json(b, &mut spectra))),
        })
        .to_string()
    }
}

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let rest = items.len().saturating_sub(MAX_LISTED);
    let shown = items.take(MAX_LISTED).collect::<Vec<_>>().join(", ");
    if rest == 0 { shown } else { format!("{shown} and {rest} more") }
}

fn list(title: &str, items: impl Iterator<Item = String>) -> String {
    match Vec::from_iter(items) {
        items if items.is_empty() => format!("{title}: none"),
        items => format!("{title} ({}): {}", items.len(), listed(items.into_iter())),
    }
}

fn input(Input { name, low, high, .. }: &Input) -> String {
    let low = low.as_ref().map_or("(-inf".to_owned(), |low| format!("[{}", number(low)));
    format!(
        "{name} in {low}, {}",
        high.as_ref().map_or("inf)".to_owned(), |high| format!("{}]", number(high)))
    )
}

fn jumps(automaton: &Automaton) -> usize {
    automaton.locations.iter().map(|location| location.transitions.len()).sum()
}

/// The number of modes in the product of the automata.
fn product(network: &Network) -> Rational {
    network.automata.iter().fold(Rational::ONE, |all, a| all * Rational::from(a.locations.len() as i64))
}

fn name(network: &Network, automaton: usize, location: usize) -> String {
    let Automaton { name, locations, .. } = &network.automata[automaton];
    let own = &locations[location].name;
    if network.automata.len() == 1 || name.is_empty() { own.clone() } else { format!("{name}.{own}") }
}

/// The names of the locations in a group, or of those in no group.
fn members(network: &Network, groups: &Groups, group: Option<usize>) -> Vec<String> {
    let all = groups.locations.iter().enumerate().flat_map(|(a, own)| (0..own.len()).map(move |l| (a, l)));
    all.filter(|&(a, l)| groups.locations[a][l] == group).map(|(a, l)| name(network, a, l)).collect()
}

/// Why a mode has no flow to describe.
fn absence(behaviour: &Behaviour) -> String {
    match behaviour {
        Behaviour::TooLarge(cause) => cause.to_string(),
        Behaviour::Empty => "no state satisfies the invariant".to_owned(),
        _ => "no time passes, so every engine applies".to_owned(),
    }
}

/// The eigenvalues, by decreasing real part. Each has its real and imaginary parts as floats, its exact value
/// if that is known, and its multiplicity.
fn eigenvalues(spectrum: &Spectrum) -> Vec<((f64, f64), Option<&Rational>, usize)> {
    let rational =
        spectrum.rational.iter().map(|(value, count)| ((value.to_f64(), 0.0), Some(value), *count));
    let mut all: Vec<_> =
        rational.chain(spectrum.approximate.iter().map(|&value| (value, None, 1))).collect();
    all.sort_by(|(a, ..), (b, ..)| b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1)));
    all
}

fn stability_text(stability: Stability) -> &'static str {
    match stability {
        Stability::Stable => "asymptotically stable",
        Stability::Marginal => "marginally stable",
        Stability::Unstable => "unstable",
    }
}

fn stability_json(stability: Stability) -> &'static str {
    match stability {
        Stability::Stable => "stable",
        Stability::Marginal => "marginal",
        Stability::Unstable => "unstable",
    }
}

fn period_text(map: &PeriodMap) -> String {
    let jumps = count(map.jumps, "jump");
    let period = if map.period.is_zero() {
        format!("of {jumps}")
    } else {
        format!("{} ({jumps})", number(&map.period))
    };
    let verdict = if map.stability() == Stability::Marginal {
        "it does not settle"
    } else {
        stability_text(map.stability())
    };
    format!(
        "period {period}: the period map has spectral radius ~{}, {verdict}",
        radius_text(map.spectral_radius)
    )
}

fn period_json(map: &PeriodMap) -> Value {
    json!({
        "period": map.period.to_string(),
        "jumps": map.jumps,
        "spectral_radius": map.spectral_radius,
        "stability": stability_json(map.stability()),
    })
}

/// In a loop, the stability of a flow by itself says nothing, and is left out.
fn behaviour_text(behaviour: &Behaviour, spectra: &mut Spectra, is_in_loop: bool) -> Vec<String> {
    let Behaviour::Flows(dynamics) = behaviour else { return vec![absence(behaviour)] };
    let (spectrum, fits) = analyse(dynamics, spectra);
    let mut lines = spectrum.map_or_else(Vec::new, |spectrum| spectrum_text(&spectrum, is_in_loop));
    for fit in fits {
        let verb =
            fit.applies.map_or("may apply", |applies| if applies { "applies" } else { "does not apply" });
        lines.push(format!("{} {verb}: {}", fit.engine, fit.reason));
    }
    lines
}

fn spectrum_text(spectrum: &Spectrum, is_in_loop: bool) -> Vec<String> {
    let eigenvalue = |((re, im), exact, times): ((f64, f64), Option<&Rational>, usize)| match exact {
        Some(value) if times == 1 => Some(number(value)),
        Some(value) => Some(format!("{} ({times} times)", number(value))),
        None if im == 0.0 => Some(format!("~{}", rough(re))),
        None => (im > 0.0).then(|| format!("~{} ± {}i", rough(re), rough(im))),
    };
    let mut values: Vec<_> = eigenvalues(spectrum).into_iter().filter_map(eigenvalue).collect();
    values.splice(..0, (spectrum.missing > 0).then(|| format!("{} not computed", spectrum.missing)));
    let judged = |answer: Option<&str>| match answer {
        Some(answer) if spectrum.is_exact => answer.to_owned(),
        Some(answer) => format!("{answer} (judged in floats)"),
        None => "not determined at this size".to_owned(),
    };
    let shape = spectrum.shape.map(|shape| match shape {
        Shape::Diagonalizable => "yes",
        Shape::Complex => "no, an eigenvalue is complex",
        Shape::Defective => "no, a repeated eigenvalue has too few eigenvectors",
    });
    let mut lines = vec![format!(
        "eigenvalues: {}",
        if values.is_empty() { "none".to_owned() } else { listed(values.into_iter()) }
    )];
    lines.extend(
        (!is_in_loop)
            .then(|| format!("stability of the matrix: {}", judged(spectrum.stability.map(stability_text)))),
    );
    lines.push(format!("diagonalizable over the reals: {}", judged(shape)));
    lines
}

fn behaviour_json(behaviour: &Behaviour, spectra: &mut Spectra) -> Value {
    let Behaviour::Flows(dynamics) = behaviour else { return json!({"no_flow": absence(behaviour)}) };
    let (spectrum, fits) = analyse(dynamics, spectra);
    let spectrum = spectrum.as_ref();
    let values = spectrum.into_iter().flat_map(eigenvalues).map(|((re, im), exact, times)| {
        json!({"real": re, "imaginary": im, "exact": exact.map(ToString::to_string), "multiplicity": times})
    });
    let engines =
        fits.map(|fit| (fit.engine.to_owned(), json!({"applies": fit.applies, "reason": fit.reason})));
    json!({
        "eigenvalues": Value::from_iter(values),
        "eigenvalues_not_computed": spectrum.map_or(0, |it| it.missing),
        "stability": spectrum.and_then(|it| it.stability).map(stability_json),
        "diagonalizable": spectrum.and_then(|it| it.shape).map(|shape| shape == Shape::Diagonalizable),
        "decided_exactly": spectrum.is_some_and(|it| it.is_exact),
        "nonlinear": spectrum.is_none(),
        "engines": Map::from_iter(engines),
    })
}
