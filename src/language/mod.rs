//! The modelling language: from `.ha` text to a [`Network`].
//!
//! Elaboration has two passes. The first declares names in the order of the text, and unrolls the
//! loops around declarations. The second builds modes, initial sets and properties, which may
//! therefore mention what is declared after them.

pub mod algebra;
mod build;
mod declare;
mod evaluate;
mod functions;
mod lexer;
mod lint;
mod modes;
mod names;
mod parse;
mod scope;
mod syntax;

use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::algebra::Meter;
pub use self::lexer::{continues_name, is_plain_name};
use self::scope::Scope;
use self::syntax::{Claim, Definition, Init, Mode, Path, Role, Template};
use crate::model::{Formula, LocationId, Network};
use crate::source::{Diagnostic, FileId, Sources, Span};

/// After this many failures nothing new will be shown: a fault in a loop repeats on every turn.
const MAX_FAILURES: usize = 200;

/// What the command line changes in a model.
#[derive(Clone, Copy)]
pub struct Overrides<'a> {
    pub set: &'a [(String, String)],
    pub forbid: Option<&'a str>,
}

impl<'a> Overrides<'a> {
    /// The name of the property that `--forbid` gives.
    pub const PROPERTY: &'static str = "forbidden";

    /// The last value that was given for a name.
    pub fn value(&self, name: &str) -> Option<&'a str> {
        self.set.iter().rfind(|(other, _)| other == name).map(|(_, value)| value.as_str())
    }

    /// The error for a name that is not among the `known` constants.
    pub fn unknown(name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Diagnostic {
        Diagnostic::error(format!("--set {name}: the model has no constant `{name}`")).suggest(name, known)
    }
}

/// A network, and the first place that says where it starts.
pub struct Read {
    pub network: Network,
    pub start: Option<Span>,
}

pub fn read(sources: &mut Sources, file: FileId, overrides: Overrides<'_>) -> Result<Read, Diagnostic> {
    let global = Scope::new(None, 0);
    let mut elaborator = Elaborator {
        sources,
        overrides,
        meter: Meter::default(),
        depth: 0,
        failures: 0,
        is_declared: false,
        network: Network::default(),
        variables: Vec::new(),
        automata: vec![Instance::new(String::new(), Span::new(file, 0..0), global.clone())],
        instances: FxHashMap::default(),
        templates: FxHashMap::default(),
        settable: Vec::new(),
        included: Vec::new(),
        parameter_ranges: Vec::new(),
        deferred: Vec::new(),
    };
    elaborator.declare_file(file, &global)?;
    elaborator.build(&global)
}

struct Elaborator<'a> {
    sources: &'a mut Sources,
    overrides: Overrides<'a>,
    meter: Meter,
    /// How deep evaluation has recursed.
    depth: u32,
    failures: usize,
    /// Whether the first pass is over, so that every mode is known.
    is_declared: bool,
    /// Names, inputs and outputs go here in the first pass, and the rest in the second.
    network: Network,
    variables: Vec<Variable>,
    /// The first holds the modes at the top of the file, and is left out if there is none.
    automata: Vec<Instance>,
    instances: FxHashMap<String, usize>,
    templates: FxHashMap<Rc<str>, Rc<Template>>,
    settable: Vec<Rc<str>>,
    /// Every file so far, and whether it is still being read.
    included: Vec<(PathBuf, bool)>,
    parameter_ranges: Vec<Formula>,
    deferred: Vec<(Deferred, Span, Rc<Scope>)>,
}

struct Variable {
    role: Role,
    span: Span,
    automaton: usize,
}

struct Instance {
    name: String,
    span: Span,
    scope: Rc<Scope>,
    modes: Vec<(String, Rc<Mode>, Rc<Scope>)>,
    mode_ids: FxHashMap<String, LocationId>,
}

impl Instance {
    fn new(name: String, span: Span, scope: Rc<Scope>) -> Self {
        Self { name, span, scope, modes: Vec::new(), mode_ids: FxHashMap::default() }
    }

    /// The name in the network of something that this instance declares.
    fn qualify(&self, name: &str) -> String {
        if self.name.is_empty() { name.to_owned() } else { format!("{}.{name}", self.name) }
    }
}

/// A statement that waits for the second pass.
enum Deferred {
    Init(Rc<Init>),
    Property(Rc<Claim>),
    Sync(Rc<[Path]>),
    /// Checked even if nothing uses it.
    Definition(Rc<Definition>),
}

impl Elaborator<'_> {
    /// Reports a failure, and fails itself only if there is no use in going on.
    fn survive(&mut self, result: Result<(), Diagnostic>) -> Result<(), Diagnostic> {
        self.failures += usize::from(self.sources.keep(result).is_none());
        let is_over = self.meter.is_spent() || self.sources.is_full() || self.failures > MAX_FAILURES;
        if is_over { Err(Diagnostic::echo()) } else { Ok(()) }
    }

    /// The index in the network of one of [`Self::automata`].
    fn position(&self, automaton: usize) -> usize {
        automaton.saturating_sub(usize::from(self.automata[0].modes.is_empty()))
    }
}
