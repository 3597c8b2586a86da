//! The state that both passes of elaboration share, and their recovery from errors.
//!
//! The first pass declares names, and records modes and deferred statements with their scopes. The second
//! turns those into a network. Each pass adds its methods to [`Elaborator`] in a file of its own.

use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::algebra::Meter;
use super::interface::{Overrides, RoundedConstant};
use super::scope::{Scope, Value};
use super::syntax::{Change, Definition, Every, Init, Item, Mode, Path, PropertyDeclaration, Role, Template};
use crate::matrices::Matrices;
use crate::model::{Formula, LocationId, Network, Term};
use crate::source::{Diagnostic, FileId, Sources, Span};

/// Elaboration stops after this many failures. A fault in a loop fails on every iteration but is shown once,
/// so the limit on the errors shown would not stop it.
pub(super) const MAX_FAILURES: usize = 200;

/// The index in [`Elaborator::automata`] of the unnamed automaton, which holds the modes that are declared
/// outside any `automaton`.
pub(super) const TOP_LEVEL: usize = 0;

/// Turns the syntax tree of a model into a network.
pub(super) struct Elaborator<'a> {
    pub sources: &'a mut Sources,
    pub overrides: Overrides<'a>,
    /// Limits the work of expansion.
    pub meter: Meter,
    /// How deep evaluation has recursed.
    pub depth: u32,
    /// The number of failures so far, repeats included.
    pub failures: usize,
    /// Whether the first pass is over, so that every mode is known.
    pub is_second_pass: bool,
    /// Names, inputs and outputs go here in the first pass, and the rest in the second. Until it is complete, its
    /// coordinates are interleaved.
    pub network: Network,
    /// The declaration of each variable of the network.
    pub variables: Vec<Variable>,
    /// The first is [`TOP_LEVEL`], which is left out of the network if it has no mode.
    pub automata: Vec<Instance>,
    /// The index in `automata` of each named automaton.
    pub instances: FxHashMap<String, usize>,
    pub templates: FxHashMap<Rc<str>, Rc<Template>>,
    /// The names so far to which `--set` can give a value.
    pub settable: Vec<Rc<str>>,
    /// Every file so far, the main one first.
    pub included: Vec<IncludedFile>,
    /// The declared bounds of each `param`, which become part of the initial set.
    pub parameter_ranges: Vec<Formula>,
    pub deferred: Vec<(Deferred, Span, Rc<Scope>)>,
    pub terms: Terms,
    /// Where each of the network's outputs is defined.
    pub output_spans: Vec<Span>,
    /// Whether some file has a name with several primes.
    pub has_higher_derivative: bool,
    /// Whether the flows are being searched for those.
    pub may_declare_derivatives: bool,
    /// The built-in names that the first pass has used, each with the place and the scope of its first use.
    pub built_in_uses: FxHashMap<Rc<str>, (Span, Rc<Scope>)>,
    /// The matrices so far, by file and name. `None` stands for one that could not be read.
    pub loaded: FxHashMap<(PathBuf, Option<String>), Option<Value>>,
    /// The same as they were read, so that the model can be read again with no file.
    pub matrices: Matrices,
    pub rounded: Vec<RoundedConstant>,
    /// The expressions of those.
    pub rounded_expressions: FxHashSet<String>,
}

/// What is known of the terms of the network.
#[derive(Default)]
pub(super) struct Terms {
    pub indices: FxHashMap<Term, usize>,
    pub facts: Vec<Facts>,
}

#[derive(Clone, Copy)]
pub(super) struct Facts {
    /// Where the term first stands.
    pub span: Span,
    /// How deep terms nest in it.
    pub depth: u32,
    /// An input that it reads, directly or through other terms.
    pub input: Option<usize>,
    /// Whether it is a conditional whose branches are constants, or sums of such terms.
    pub is_piecewise_constant: bool,
    /// Whether it reads a parameter, directly or through other terms.
    pub reads_parameter: bool,
    /// Whether it reads nothing else.
    pub is_fixed: bool,
    /// Whether it or a term that it reads is undefined for some operands.
    pub may_be_undefined: bool,
}

/// A file that has been read, or is being read.
pub(super) struct IncludedFile {
    pub path: PathBuf,
    /// Whether it is still being read, so that including it again would be a cycle.
    pub is_open: bool,
}

/// A mode whose body waits for the second pass.
#[derive(Clone)]
pub(super) struct DeclaredMode {
    /// With its indices evaluated, as in `cell[2]`.
    pub name: String,
    pub syntax: Rc<Mode>,
    /// The scope of its declaration, which has the variables of the loops around it.
    pub scope: Rc<Scope>,
}

/// How and where a variable was declared.
pub(super) struct Variable {
    pub role: Role,
    pub span: Span,
    /// The index in [`Elaborator::automata`] of the automaton that declares it.
    pub automaton: usize,
    /// The variable that is its derivative, if a flow mentions its second one.
    pub derivative: Option<usize>,
}

/// An automaton that has been declared, directly or from a template.
pub(super) struct Instance {
    pub name: String,
    pub span: Span,
    pub scope: Rc<Scope>,
    pub modes: Vec<DeclaredMode>,
    pub mode_ids: FxHashMap<String, LocationId>,
    /// The flows that stand outside its modes, and hold in all of them.
    pub common_flows: Vec<(Rc<[Change]>, Rc<Scope>)>,
    pub has_task: bool,
}

impl Instance {
    pub fn new(name: String, span: Span, scope: Rc<Scope>) -> Self {
        Self {
            name,
            span,
            scope,
            modes: Vec::new(),
            mode_ids: FxHashMap::default(),
            common_flows: Vec::new(),
            has_task: false,
        }
    }

    /// The name in the network of something that this instance declares.
    pub fn qualify(&self, name: &str) -> String {
        if self.name.is_empty() { name.to_owned() } else { format!("{}.{name}", self.name) }
    }
}

/// A statement that waits for the second pass.
pub(super) enum Deferred {
    Init(Rc<Init>),
    Property(Rc<PropertyDeclaration>),
    Sync(Rc<[Path]>),
    Every(Rc<Every>),
    /// A top-level `let` without parameters. It is evaluated so that its errors show even if nothing uses it.
    Definition(Rc<Definition>),
}

impl<'a> Elaborator<'a> {
    pub fn new(sources: &'a mut Sources, file: FileId, overrides: Overrides<'a>, global: &Rc<Scope>) -> Self {
        Self {
            sources,
            overrides,
            meter: Meter::default(),
            depth: 0,
            failures: 0,
            is_second_pass: false,
            network: Network::default(),
            variables: Vec::new(),
            automata: vec![Instance::new(String::new(), Span::new(file, 0..0), global.clone())],
            instances: FxHashMap::default(),
            templates: FxHashMap::default(),
            settable: Vec::new(),
            included: Vec::new(),
            parameter_ranges: Vec::new(),
            deferred: Vec::new(),
            terms: Terms::default(),
            output_spans: Vec::new(),
            has_higher_derivative: false,
            may_declare_derivatives: false,
            built_in_uses: FxHashMap::default(),
            loaded: FxHashMap::default(),
            matrices: overrides.matrices.clone(),
            rounded: Vec::new(),
            rounded_expressions: FxHashSet::default(),
        }
    }

    /// Reports the error of `result`, if any, so that elaboration can go on. Fails only once the limit on
    /// work or on errors has been reached.
    pub fn recover(&mut self, result: Result<(), Diagnostic>) -> Result<(), Diagnostic> {
        self.failures += usize::from(self.sources.ok_or_report(result).is_none());
        let is_over =
            self.meter.is_spent() || self.sources.has_too_many_errors() || self.failures > MAX_FAILURES;
        if is_over { Err(Diagnostic::already_reported()) } else { Ok(()) }
    }

    /// The index in the network of one of [`Self::automata`].
    pub fn network_index(&self, automaton: usize) -> usize {
        automaton.saturating_sub(usize::from(self.automata[TOP_LEVEL].modes.is_empty()))
    }
}

/// The error for a statement in the wrong kind of block. `rule` says where it belongs.
pub(super) fn misplaced(item: &Item, rule: &str) -> Diagnostic {
    Diagnostic::error(format!("this statement belongs {rule}")).at(item.span, "not allowed here")
}
