//! The model and the claims in readable form. They are printed from the data that is checked.

use num_traits::{One, Signed, Zero};

use crate::{Fact, Model, Number, Update, Vector, Verdict};

/// A name that could be mistaken for anything else is quoted, with escapes for what is not printable.
fn name(name: &str) -> String {
    let is_plain = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.[]".contains(c));
    if is_plain { name.to_owned() } else { format!("{name:?}") }
}

/// The exact value, as a decimal if that has at most 30 places.
fn number(value: &Number) -> String {
    let scale = num_bigint::BigInt::from(10).pow(30);
    let scaled = value.reduced().abs() * scale;
    if !scaled.is_integer() {
        return value.reduced().to_string();
    }
    let digits = format!("{:031}", scaled.numer());
    let (whole, places) = digits.split_at(digits.len() - 30);
    let sign = if value.is_negative() { "-" } else { "" };
    format!("{sign}{whole}.{places}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// The names of the coordinates. A choice begins with a question mark.
fn names(model: &Model, choices: &[String]) -> Vec<String> {
    let variables = model.variables.iter().map(|it| name(it));
    let clock = model.horizon.iter().map(|_| "(time)".to_owned());
    let choices = choices.iter().map(|it| format!("?{}", name(it)));
    [String::new()].into_iter().chain(variables).chain(clock).chain(choices).collect()
}

fn form(form: &Vector, names: &[String]) -> String {
    let mut text = String::new();
    for i in (1..form.len()).chain([0]).filter(|&i| !form.at(i).is_zero()) {
        let signs = if text.is_empty() { ["", "-"] } else { [" + ", " - "] };
        text += signs[usize::from(form.at(i).is_negative())];
        text += &match form.at(i).abs().reduced() {
            size if i == 0 => number(&size),
            size if size.is_one() => names[i].clone(),
            size => format!("{} * {}", number(&size), names[i]),
        };
    }
    if text.is_empty() { "0".to_owned() } else { text }
}

/// A conjunction of affine facts. Two opposite ones in a row are shown as an equality.
fn set(facts: &[Fact], names: &[String]) -> String {
    let mut facts = facts.iter().flat_map(|it| Some((it.polynomial.affine()?, it.is_strict))).peekable();
    let mut parts = Vec::new();
    while let Some((own, is_strict)) = facts.next() {
        let is_equality = facts.next_if(|next| !is_strict && !next.1 && next.0.is_opposite(&own)).is_some();
        let is_upper = own.len() > 1 && own.at(own.len() - 1).is_negative();
        let (own, relations) = if is_upper { (own.negated(), ["<=", "<"]) } else { (own, [">=", ">"]) };
        let relation = if is_equality { "==" } else { relations[usize::from(is_strict)] };
        parts.push(format!("{} {relation} {}", form(&own.tail(1), names), number(&-own.at(0))));
    }
    if parts.is_empty() { "true".to_owned() } else { parts.join(" and ") }
}

/// The constraints of a flow or a jump, and its values. A jump's leave out the variables that it keeps.
fn update(model: &Model, update: &Update, is_flow: bool) -> String {
    let names = names(model, &update.choices);
    let mut text = format!("when {}\n", set(&update.constraints, &names));
    let [new, prime] = if is_flow { ["", "'"] } else { ["new ", ""] };
    for i in (1..model.width).filter(|&i| is_flow || update.values[i].minus(&Vector::unit(i)).len() > 0) {
        text += &format!("    {new}{}{prime} = {}\n", names[i], form(&update.values[i], &names));
    }
    text
}

pub fn model(model: &Model) -> String {
    let names = names(model, &[]);
    let title = |mode: usize| format!("mode {mode} {}", name(&model.modes[mode].name));
    let mut text = format!("variables {}\n", names[1..].join(", "));
    for (index, mode) in model.modes.iter().enumerate() {
        text += &format!("{}\n  invariant {}\n", title(index), set(&mode.invariant, &names));
        if !mode.interior.is_empty() {
            text += &format!("  between the ends of a wait {}\n", set(&mode.interior, &names));
        }
        let flow = mode.flow.as_ref().map(|flow| format!("  flow {}", update(model, flow, true)));
        text += flow.as_deref().unwrap_or("  no time passes\n");
        for (target, jump) in &mode.jumps {
            let target = target.map_or("a mode that is not listed".to_owned(), title);
            text += &format!("  jump to {target} {}", update(model, jump, false));
        }
        for (property, sets) in model.properties.iter().map(|it| name(it)).zip(&mode.bad) {
            text.extend(sets.iter().map(|bad| format!("  bad for {property}: {}\n", set(bad, &names))));
        }
    }
    let start = |(mode, it): &(usize, Vec<_>)| format!("start in {}: {}\n", title(*mode), set(it, &names));
    text.extend(model.initial.is_empty().then_some("there is no initial state\n"));
    text + &String::from_iter(model.initial.iter().map(start))
}

pub fn claims(model: &Model, verdicts: &[Verdict]) -> String {
    let when = model.horizon.as_ref().map(|end| format!("up to time {}", number(end)));
    let when = when.as_deref().unwrap_or("at any time");
    let claim = |(property, verdict): (&String, &Verdict)| match verdict {
        Verdict::Safe => format!("{}: safe, no run reaches a bad state {when}\n", name(property)),
        Verdict::Unknown => format!("{}: unknown, the certificate has no evidence for it\n", name(property)),
        Verdict::Unsafe => format!("{}: unsafe, a run reaches a bad state\n", name(property)),
    };
    model.properties.iter().zip(verdicts).map(claim).collect()
}
