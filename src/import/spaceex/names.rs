//! Resolves the names in SpaceEx formulas to the variables and locations of the flattened system.
//!
//! In a component, a name is one of its parameters. In the cfg and on the command line, it is a dotted path,
//! which may be shortened to any suffix that is unambiguous. A constant with a known value is replaced with
//! that value.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::flatten::{FlatSystem, Symbol, Symbols, Variable, unknown_parameter};
use crate::import::expression::Names;
use crate::import::messages::{listed, misplaced_prime};
use crate::linear::{Affine, Linear};
use crate::model::{Formula, LocationId};
use crate::source::{Diagnostic, Span};

/// The value of a variable if it is a known constant, and else its coordinate.
fn form(variables: &[Variable], index: usize) -> Affine {
    variables[index].value.clone().map_or_else(|| Linear::unit(index).into(), Affine::from)
}

/// What `x'` means in a formula: nothing in an invariant or a guard, the derivative in a flow, and the new
/// value in an assignment.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Prime {
    Nothing,
    Rate,
    NewValue,
}

/// The names of one instance.
pub struct InstanceNames<'a> {
    pub variables: &'a [Variable],
    pub symbols: &'a Symbols<'a>,
    pub prime: Prime,
    /// The variables that were primed.
    pub primed: BTreeSet<usize>,
}

impl Names for InstanceNames<'_> {
    fn allows_terms(&self) -> bool {
        true
    }

    fn value(&mut self, name: &str, is_primed: bool, span: Span) -> Result<Affine, Diagnostic> {
        let index = match self.symbols.get(name) {
            Some(&Symbol::Variable(index)) => index,
            Some(_) => {
                return Err(Diagnostic::error(format!("`{name}` is a label")).at(span, "not a variable"));
            }
            None => return Err(unknown_parameter(name, span, self.symbols)),
        };
        match (self.prime, &self.variables[index].value) {
            _ if !is_primed => Ok(form(self.variables, index)),
            (Prime::Nothing, _) => Err(misplaced_prime(span)),
            (Prime::Rate, Some(_)) => Ok(Affine::default()),
            (Prime::NewValue, Some(value)) => {
                self.primed.insert(index);
                Ok(value.clone().into())
            }
            (_, None) => {
                self.primed.insert(index);
                Ok(Linear::unit(self.variables.len() + index).into())
            }
        }
    }
}

/// Finds a dotted name by itself or, failing that, by a suffix that only it has.
pub struct SuffixIndex<'a> {
    /// What the names are of, such as "variable", for messages.
    kind: &'static str,
    names: Vec<(&'a String, usize)>,
    /// The entries of `names`, by their last part.
    by_last: FxHashMap<&'a str, Vec<usize>>,
    exact: FxHashMap<&'a str, usize>,
}

fn last_part(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(_, last)| last)
}

impl<'a> SuffixIndex<'a> {
    pub fn new(kind: &'static str, names: impl Iterator<Item = (&'a String, usize)>) -> Self {
        let names: Vec<_> = names.collect();
        let mut by_last = FxHashMap::<_, Vec<_>>::default();
        names
            .iter()
            .enumerate()
            .for_each(|(at, (name, _))| by_last.entry(last_part(name)).or_default().push(at));
        Self { kind, exact: names.iter().map(|&(name, index)| (&**name, index)).collect(), names, by_last }
    }

    /// The index of the entry with exactly this name or, if there is none, those of all entries that end in
    /// `.name`.
    pub fn matches(&self, name: &str) -> Vec<usize> {
        if let Some(&index) = self.exact.get(name) {
            return vec![index];
        }
        self.suffixed(name).map(|(_, index)| index).collect()
    }

    fn suffixed(&self, name: &str) -> impl Iterator<Item = (&'a String, usize)> {
        let entries = self.by_last.get(last_part(name)).into_iter().flatten().map(|&at| self.names[at]);
        entries.filter(move |(whole, _)| whole.strip_suffix(name).is_some_and(|rest| rest.ends_with('.')))
    }

    /// The error for a name that has no match, or several.
    pub fn lookup_error(&self, name: &str) -> Diagnostic {
        let candidates: Vec<_> = self.suffixed(name).map(|(whole, _)| whole).collect();
        if candidates.is_empty() {
            let known = self.names.iter().flat_map(|(whole, _)| [whole.as_str(), last_part(whole)]);
            Diagnostic::error(format!("the system has no {} `{name}`", self.kind)).suggest(name, known)
        } else {
            Diagnostic::error(format!("`{name}` is ambiguous"))
                .help(format!("it may be {}", listed(candidates)))
        }
    }

    fn find(&self, name: &str, span: Span) -> Result<usize, Diagnostic> {
        if let [only] = self.matches(name)[..] {
            Ok(only)
        } else {
            Err(self.lookup_error(name).at(span, "named here"))
        }
    }
}

/// The kinds of name in the comparison that is being read.
#[derive(Default)]
struct Mentions {
    /// A constant that `--set` gives.
    overridden: bool,
    /// Any other variable or constant.
    other: bool,
}

/// The names of the whole system.
pub struct SystemNames<'a> {
    flat: &'a FlatSystem<'a>,
    variables: SuffixIndex<'a>,
    /// Parameters that are mapped to numbers. These are tried only if no variable matches.
    numbers: SuffixIndex<'a>,
    instances: SuffixIndex<'a>,
    locations: Vec<FxHashMap<&'a str, LocationId>>,
    /// The constants that `--set` gives. A comparison that mentions only these is ignored, so that `--set`
    /// can replace a value in `initially`.
    pub overridden: &'a [usize],
    /// What the current comparison has mentioned so far.
    mentions: Mentions,
    /// If set, terms that are not affine are replaced with fresh coordinates, numbered above this one.
    pub next_placeholder: Option<usize>,
}

impl<'a> SystemNames<'a> {
    pub fn new(flat: &'a FlatSystem<'a>) -> Self {
        let variables = |declared| {
            flat.variables
                .iter()
                .zip(0..)
                .filter(move |(v, _)| v.is_declared == declared)
                .map(|(v, i)| (&v.name, i))
        };
        let locations = flat.instances.iter().map(|instance| {
            instance
                .component
                .locations
                .iter()
                .zip(0..)
                .map(|(location, i)| (&*location.name.text, LocationId(i)))
                .collect()
        });
        Self {
            flat,
            variables: SuffixIndex::new("variable", variables(true)),
            numbers: SuffixIndex::new("variable", variables(false)),
            instances: SuffixIndex::new(
                "instance",
                flat.instances.iter().map(|instance| &instance.name).zip(0..),
            ),
            locations: locations.collect(),
            overridden: &[],
            mentions: Mentions::default(),
            next_placeholder: None,
        }
    }

    /// Splits `pump.on`, or takes `on` as a location of the only automaton.
    fn split<'n>(&self, path: &'n str) -> (&'n str, &'n str) {
        match &self.locations[..] {
            [only] if only.contains_key(path) => ("", path),
            _ => path.rsplit_once('.').unwrap_or(("", path)),
        }
    }
}

impl Names for SystemNames<'_> {
    fn value(&mut self, name: &str, is_primed: bool, span: Span) -> Result<Affine, Diagnostic> {
        if is_primed {
            return Err(misplaced_prime(span));
        }
        let index = match (&self.variables.matches(name)[..], &self.numbers.matches(name)[..]) {
            ([only], _) | ([], [only]) => *only,
            _ => return Err(self.variables.lookup_error(name).at(span, "named here")),
        };
        if self.overridden.contains(&index) {
            self.mentions.overridden = true;
        } else {
            self.mentions.other = true;
        }
        Ok(form(&self.flat.variables, index))
    }

    fn location(
        &mut self,
        automaton: Option<&str>,
        location: &str,
        span: Span,
    ) -> Result<Formula, Diagnostic> {
        let (name, location) = automaton.map_or_else(|| self.split(location), |name| (name, location));
        let automaton = match name {
            "" if self.locations.len() == 1 => 0,
            "" => {
                return Err(
                    Diagnostic::error("the system has several automata").at(span, "say which one is meant")
                );
            }
            _ => self.instances.find(name, span)?,
        };
        let known = &self.locations[automaton];
        let location = known.get(location).copied().ok_or_else(|| {
            Diagnostic::error(format!(
                "`{}` has no location `{location}`",
                self.flat.instances[automaton].name
            ))
            .at(span, "named here")
            .suggest(location, known.keys())
        })?;
        Ok(Formula::At { automaton, location, is: true })
    }

    fn allows_terms(&self) -> bool {
        self.next_placeholder.is_none()
    }

    fn nonlinear_placeholder(&mut self) -> Option<Affine> {
        let next_placeholder = self.next_placeholder.as_mut()?;
        *next_placeholder += 1;
        Some(Linear::unit(*next_placeholder).into())
    }

    fn drops_comparison(&mut self) -> bool {
        let mentions = std::mem::take(&mut self.mentions);
        mentions.overridden && !mentions.other
    }
}
