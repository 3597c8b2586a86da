//! Picks one matrix of a file by its name, and quotes text from files in messages.

use super::matrix::Result;
use crate::source::{Diagnostic, composed_name, plain_text};

/// The most variables of a MATLAB file, or arrays of a NumPy archive. Each must be inflated a little.
const MAX_VARIABLES: usize = 10_000;
const NAMES_SHOWN: usize = 20;
const CHARACTERS_SHOWN: usize = 64;

/// A named part of a file.
pub struct Variable<T> {
    pub name: String,
    /// Whether it is an array of numbers, and not text, a struct or the like.
    pub is_numeric: bool,
    /// Where its contents are.
    pub place: T,
}

/// Text from a file in backticks, cut short and safe for a terminal.
pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(CHARACTERS_SHOWN).collect();
    format!("`{}{}`", plain_text(&start), if start.len() < text.len() { "…" } else { "" })
}

pub fn check_count(variables: usize) -> Result<()> {
    if variables > MAX_VARIABLES {
        return Err(Diagnostic::error(format!("it is past the limit of {MAX_VARIABLES} variables")));
    }
    Ok(())
}

/// Refuses a name for a file that has none.
pub fn refuse(name: Option<&str>) -> Result<()> {
    let Some(name) = name else { return Ok(()) };
    Err(Diagnostic::error(format!(
        "such a file holds one matrix with no name, so it has no {}",
        quoted(name)
    ))
    .help("give only the file to `load`"))
}

/// The variable called `name`, or else the only numeric one.
pub fn choose<'a, T>(variables: &'a [Variable<T>], name: Option<&str>) -> Result<&'a Variable<T>> {
    let numeric: Vec<_> = variables.iter().filter(|it| it.is_numeric).collect();
    let contents = match numeric[..] {
        _ if variables.is_empty() => "it has no variables".to_owned(),
        [] => format!("it has no matrix, only {}", list(&Vec::from_iter(variables))),
        [only] => format!("its only matrix is {}", quoted(&only.name)),
        _ => format!("its matrices are {}", list(&numeric)),
    };
    let Some(name) = name.map(composed_name) else {
        return match numeric[..] {
            [only] => Ok(only),
            [] => Err(Diagnostic::error(contents).help("save the matrix as a variable of its own")),
            _ => Err(Diagnostic::error(format!("a name is needed, since {contents}"))
                .help("give the name after the file, as in `load(\"plant.mat\", \"A\")`")),
        };
    };
    let mut matches = variables.iter().filter(|it| composed_name(&it.name) == name);
    match (matches.next(), matches.next()) {
        (Some(variable), None) => Ok(variable),
        (Some(_), Some(_)) => {
            Err(Diagnostic::error(format!("it has two variables called {}", quoted(&name))))
        }
        (None, _) => Err(Diagnostic::error(format!("there is no {}; {contents}", quoted(&name)))
            .suggest(&name, numeric.iter().map(|it| plain_text(&it.name)))),
    }
}

fn list<T>(variables: &[&Variable<T>]) -> String {
    let names: Vec<_> = variables.iter().take(NAMES_SHOWN).map(|it| quoted(&it.name)).collect();
    match variables.len() - names.len() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}
