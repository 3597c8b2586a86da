//! Writes the text of a plant's model.
//!
//! A user's names are written only in backquotes, and may have none, so they cannot be read as anything but names.
//! The text's own constants get names that the user has not taken. They come first, where no declaration hides a
//! built-in function.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::api::{Error, Matrix, Model};
use crate::export::number;
use crate::load::{Contents, Request};
use crate::matrices::Matrices;
use crate::number::Rational;
use crate::source::composed_name;

const FILE: &str = "plant.ha";

/// The two ends of a range.
pub(super) type Ends = [Rational; 2];

/// A vector of states, inputs or outputs.
#[derive(Clone)]
pub(super) enum Signals {
    /// A stem such as `x`, and the number of its entries.
    Array(&'static str, usize),
    Named(Vec<String>),
}

impl Signals {
    /// The `names` if there are any, and else an array. Messages call them the `argument`.
    pub fn new(stem: &'static str, count: usize, argument: &str, names: &[String]) -> Result<Self, Error> {
        let is_refused = |c: char| c == '`' || c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
        if names.is_empty() {
            Ok(Self::Array(stem, count))
        } else if names.len() != count {
            Err(Error::input(format!("`{argument}` must have {count} names, and it has {}", names.len())))
        } else if let Some(name) = names.iter().find(|name| name.is_empty() || name.contains(is_refused)) {
            Err(Error::input(format!(
                "{name:?} in `{argument}` cannot be a name: a name is not empty, and has no backquote and no control character"
            )))
        } else {
            Ok(Self::Named(names.iter().map(|name| composed_name(name)).collect()))
        }
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Array(_, count) => *count,
            Self::Named(names) => names.len(),
        }
    }

    /// The outputs of a controller that drives the first few of these inputs, and the disturbances of all.
    pub fn under_control(&self, driven: usize) -> (Self, Self) {
        match self {
            Self::Array(stem, count) => (Self::Array(stem, driven), Self::Array("w", *count)),
            Self::Named(names) => {
                let added = names[..driven].iter().map(|name| format!("{name}_disturbance"));
                let disturbances = added.chain(names[driven..].iter().cloned()).collect();
                (Self::Named(names[..driven].to_vec()), Self::Named(disturbances))
            }
        }
    }

    /// The expression for the whole vector.
    pub fn vector(&self) -> String {
        self.marked("")
    }

    fn marked(&self, mark: &str) -> String {
        match self {
            Self::Array(stem, _) => format!("{stem}{mark}"),
            Self::Named(names) => {
                format!("[{}]", Vec::from_iter(names.iter().map(|name| format!("`{name}`{mark}"))).join(", "))
            }
        }
    }
}

/// A model's text so far, and the matrices that it loads.
#[derive(Default)]
pub(super) struct Text {
    constants: String,
    statements: String,
    /// The conjuncts of the initial set.
    initial: Vec<String>,
    matrices: Matrices,
    /// The user's names, and those of the constants.
    taken: BTreeSet<String>,
    /// The names of the signals, and the stems of the arrays.
    declared: BTreeSet<String>,
    stems: Vec<&'static str>,
}

impl Text {
    pub fn avoiding<'a>(names: impl Iterator<Item = &'a String>) -> Self {
        Self { taken: names.map(|name| composed_name(name)).collect(), ..Self::default() }
    }

    fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        name
    }

    fn constant(&mut self, wanted: &str, value: Matrix, rank: usize) -> String {
        let name = self.fresh(wanted);
        self.constants += &format!("const {name} = load(\"{name}\");\n");
        self.matrices.insert((PathBuf::from(&name), None), value.with_rank(rank));
        name
    }

    /// The name of a new constant with this value.
    pub fn matrix(&mut self, wanted: &str, value: Matrix) -> String {
        self.constant(wanted, value, 2)
    }

    /// The names of two new vectors: the lower ends, and the upper ones.
    fn ends(&mut self, ranges: &[Ends]) -> Result<[String; 2], Error> {
        let mut vector = |wanted, side: usize| {
            let entries = ranges.iter().enumerate().map(|(i, ends)| Ok((i, 0, ends[side].clone())));
            Ok(self.constant(wanted, Matrix::new(ranges.len(), 1, entries)?, 1))
        };
        Ok([vector("low", 0)?, vector("high", 1)?])
    }

    /// Refuses signals with a name that another one has, or that an entry of an array would be shown by.
    fn declare(&mut self, signals: &Signals) -> Result<(), Error> {
        let repeated = match signals {
            Signals::Array(stem, _) => {
                self.stems.push(stem);
                None
            }
            Signals::Named(names) => names.iter().find(|name| !self.declared.insert((*name).clone())),
        };
        let has_stem = |name: &&String| self.stems.contains(&name.split('[').next().unwrap_or_default());
        match repeated.or(self.declared.iter().find(has_stem)) {
            Some(name) => Err(Error::input(format!(
                "the name `{name}` is taken; the states, the inputs and the outputs all need names of their own"
            ))),
            None => Ok(()),
        }
    }

    pub fn variables(&mut self, keyword: &str, signals: &Signals) -> Result<(), Error> {
        self.declare(signals)?;
        match signals {
            Signals::Array(stem, count) => self.statements += &format!("{keyword} {stem}[{count}];\n"),
            Signals::Named(names) => {
                self.statements.extend(names.iter().map(|it| format!("{keyword} `{it}`;\n")))
            }
        }
        Ok(())
    }

    pub fn start_within(&mut self, signals: &Signals, ranges: &[Ends]) -> Result<(), Error> {
        let [low, high] = self.ends(ranges)?;
        self.initial.push(format!("{low} <= {} <= {high}", signals.vector()));
        Ok(())
    }

    pub fn inputs(&mut self, signals: &Signals, ranges: &[Ends]) -> Result<(), Error> {
        self.declare(signals)?;
        let [low, high] = self.ends(ranges)?;
        match signals {
            Signals::Array(stem, count) => {
                self.statements += &format!("input {stem}[{count}] in [{low}, {high}];\n")
            }
            Signals::Named(names) => {
                let line = |(name, i)| format!("input `{name}` in [{low}[{i}], {high}[{i}]];\n");
                self.statements.extend(names.iter().zip(1..).map(line));
            }
        }
        Ok(())
    }

    /// Names the entries of a vector. `value` spells the whole of it for `None`, and else one entry, counted from one.
    pub fn outputs(
        &mut self,
        signals: &Signals,
        value: impl Fn(Option<usize>) -> String,
    ) -> Result<(), Error> {
        self.declare(signals)?;
        match signals {
            Signals::Array(stem, count) => {
                self.statements += &format!("output {stem}[{count}] = {};\n", value(None))
            }
            Signals::Named(names) => {
                let line = |(name, i)| format!("output `{name}` = {};\n", value(Some(i)));
                self.statements.extend(names.iter().zip(1..).map(line));
            }
        }
        Ok(())
    }

    /// The value, clamped to those of its two limits that it has.
    pub fn limited(&mut self, mut value: String, limits: [Option<Rational>; 2]) -> String {
        let function = match &limits {
            [None, None] => return value,
            [Some(_), None] => "max",
            [None, Some(_)] => "min",
            [Some(_), Some(_)] => "clamp",
        };
        value.extend(limits.iter().flatten().map(|limit| format!(", {}", number(limit))));
        if !self.taken.contains(function) {
            return format!("{function}({value})");
        }
        let alias = self.fresh(function);
        let parameters = if function == "clamp" { "a, b, c" } else { "a, b" };
        self.constants += &format!("let {alias}({parameters}) = {function}({parameters});\n");
        format!("{alias}({value})")
    }

    /// A task that samples a value. The state before its first sample is reachable too, so it holds the value already.
    pub fn task(&mut self, [shortest, longest]: &Ends, held: &Signals, value: &str) {
        self.initial.push(format!("{} == {value}", held.vector()));
        let period = match shortest == longest {
            true => number(shortest),
            false => format!("[{}, {}]", number(shortest), number(longest)),
        };
        self.statements += &format!("every {period} do {} := {value};\n", held.vector());
    }

    pub fn flow(&mut self, states: &Signals, rate: &str) {
        self.statements += &format!("flow {} == {rate};\n", states.marked("'"));
    }

    /// A step after each period. A task would take its first step at time 0, and so one too many within a horizon.
    pub fn steps(&mut self, period: &Rational, states: &Signals, next: &str) {
        let tick = self.fresh("tick");
        let period = number(period);
        let reset = format!("{} := {next}, {tick} := 0", states.vector());
        self.statements += &format!(
            "clock {tick};\nmode run {{ invariant {tick} <= {period}; jump run when {tick} == {period} do {reset}; }}\n"
        );
        self.initial.push(format!("{tick} == 0"));
    }

    pub fn read(self) -> Result<Model, Error> {
        let text =
            format!("{}{}init where {};\n", self.constants, self.statements, self.initial.join(" and "));
        let remembered =
            Contents { texts: [(FILE.into(), text)].into(), matrices: self.matrices, ..Contents::default() };
        Model::remembered(Request { remembered, ..Request::default() }, Vec::new())
    }
}
