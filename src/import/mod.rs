//! Readers for the formats of other tools. Each keeps its format's meaning where that differs from ours.

mod expression;
pub mod flowstar;
mod reduce;
pub mod spaceex;
mod tokens;

use self::expression::{Dialect, Names, NoNames, Parser};
use self::tokens::Snippet;
use crate::language::Overrides;
use crate::language::algebra::Meter;
use crate::linear::Constraint;
use crate::model::{Formula, Network, Property};
use crate::number::Rational;
use crate::source::{Diagnostic, Sources, Span};

/// The most names that a warning lists.
const MAX_LISTED: usize = 6;

/// `` `a`, `b` and 3 more ``.
fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    match names.len().checked_sub(MAX_LISTED) {
        Some(more @ 1..) => format!("{} and {more} more", names[..MAX_LISTED].join(", ")),
        _ => names.join(", "),
    }
}

/// Says that a file's own limits are not applied. `meaning` is what its own tool does with the time.
fn limits_note(time: Option<&str>, other_limit: Option<&str>, meaning: &str) -> Option<Diagnostic> {
    let limits = match (time, other_limit) {
        (Some(time), Some(other)) => format!("time limit of {time} and its `{other}` are"),
        (Some(time), None) => format!("time limit of {time} is"),
        (None, Some(other)) => format!("`{other}` is"),
        (None, None) => return None,
    };
    let note = Diagnostic::note(format!("the file's {limits} not applied"));
    Some(match time {
        Some(time) => note.help(format!(
            "a verdict is for all time, unless `--horizon {time}` bounds a run's total time; {meaning}"
        )),
        None => note.help("a verdict is for any number of jumps"),
    })
}

/// The number that `--set` gives.
fn set_value(
    name: &str,
    text: &str,
    sources: &mut Sources,
    meter: &mut Meter,
) -> Result<Rational, Diagnostic> {
    let file = sources.add_argument(&format!("--set {name}"), text)?;
    let snippet = Snippet::whole(sources, file);
    Parser::new(&snippet, Dialect::Option, meter)?.read(sources, |parser| parser.constant(&mut NoNames))
}

/// Replaces the properties with the formula of `--forbid`, if there is one.
fn apply_forbid(
    network: &mut Network,
    text: Option<&str>,
    names: &mut dyn Names,
    sources: &mut Sources,
    meter: &mut Meter,
) -> Result<(), Diagnostic> {
    if let Some(text) = text {
        meter.allow_text(text);
        let file = sources.add_argument("--forbid", text)?;
        let bad =
            Parser::new(&Snippet::whole(sources, file), Dialect::Option, meter)?.whole_formula(names)?;
        network.properties = vec![Property { name: Overrides::PROPERTY.to_owned(), bad }];
    }
    Ok(())
}

/// The formulas that `formula` is the conjunction of.
fn conjuncts(formula: &Formula) -> &[Formula] {
    if let Formula::All(parts) = formula { parts } else { std::slice::from_ref(formula) }
}

/// The constraints that hold wherever `formula` does, by its form alone.
fn certain(formula: &Formula) -> impl Iterator<Item = &Constraint> {
    conjuncts(formula)
        .iter()
        .filter_map(|part| if let Formula::Holds(constraint) = part { Some(constraint) } else { None })
}

fn misplaced_prime(span: Span) -> Diagnostic {
    Diagnostic::error("a prime can stand only in a flow or an assignment").at(span, "primed here")
}
