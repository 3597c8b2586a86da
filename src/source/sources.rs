//! Holds the texts of one model, and collects the diagnostics about them.
//!
//! Readers go on after an error so that one run can show several. Repeats are dropped, and both the number of
//! diagnostics and the total size of the texts are limited.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::decode::{self, Decoded, MAX_FILE_SIZE, ReadError};
use super::diagnostic::Severity;
use super::render::{Excerpt, Message};
use super::{Diagnostic, Diagnostics, FileId, Span};

/// The most errors, and the most warnings, that one run shows.
const MAX_SHOWN: usize = 20;
/// The most text in all files of a model together, in bytes.
const MAX_TOTAL_SIZE: usize = 32 << 20;
const GUESSED: &str =
    "the file is not UTF-8, and was read as Windows-1252; if its letters look wrong, save it as UTF-8";

/// For each path that has been met, the one name that all paths to its file share.
pub type Identities = BTreeMap<PathBuf, PathBuf>;

struct Source {
    path: PathBuf,
    text: Rc<str>,
    origin: Origin,
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    File,
    /// A file that is not Unicode, and was assumed to be Windows-1252.
    GuessedFile,
    /// The value of a command-line option. Its path is the name of the option.
    Argument,
}

/// The files and command-line arguments that have been read, and the diagnostics so far.
#[derive(Default)]
pub struct Sources {
    sources: Vec<Source>,
    /// The total length of the texts, in bytes.
    size: usize,
    /// Files that are taken from here, and not from the disk.
    remembered: Arc<[(PathBuf, String)]>,
    identities: Identities,
    /// Every file that has been opened, or could not be.
    needed: Vec<PathBuf>,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Sources {
    /// Sources for reading a model again, from what [`Self::files`] and [`Self::identities`] gave.
    pub fn remembering(files: Arc<[(PathBuf, String)]>, identities: Identities) -> Self {
        Self { remembered: files, identities, ..Self::default() }
    }

    /// A name that is the same for all paths to one file.
    pub fn identity(&mut self, path: &Path) -> PathBuf {
        let canonical = || path.canonicalize().unwrap_or_else(|_| path.to_owned());
        self.identities.entry(path.to_owned()).or_insert_with(canonical).clone()
    }

    pub fn identities(&self) -> &Identities {
        &self.identities
    }

    fn add(&mut self, path: &Path, text: &str, origin: Origin) -> Result<FileId, Diagnostic> {
        self.size += text.len();
        if self.size > MAX_TOTAL_SIZE {
            let path = path.display();
            let limit = MAX_TOTAL_SIZE >> 20;
            return Err(Diagnostic::error(format!(
                "with `{path}`, the model is over the limit of {limit} MiB"
            )));
        }
        self.sources.push(Source { path: path.to_owned(), text: text.into(), origin });
        Ok(FileId(self.sources.len() as u32 - 1))
    }

    fn unreadable(path: &Path, cause: &ReadError) -> Diagnostic {
        Diagnostic::error(format!("cannot read `{}`: {cause}", path.display()))
    }

    pub fn read(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        self.note_file(path);
        if let Some((_, text)) = self.remembered.clone().iter().find(|(known, _)| known == path) {
            return self.add(path, text, Origin::File);
        }
        let Decoded { text, is_guess } =
            decode::read(path).map_err(|cause| Self::unreadable(path, &cause))?;
        self.add(path, &text, if is_guess { Origin::GuessedFile } else { Origin::File })
    }

    /// Takes `text` as the contents of a file.
    pub fn add_text(&mut self, path: &Path, text: &str) -> Result<FileId, Diagnostic> {
        if text.len() > MAX_FILE_SIZE {
            return Err(Self::unreadable(path, &ReadError::TooLarge));
        }
        self.add(path, &decode::composed(decode::unify_line_ends(text)), Origin::File)
    }

    /// Takes the value of a command-line option, so that errors can point into it.
    pub fn add_argument(&mut self, option: &str, text: &str) -> Result<FileId, Diagnostic> {
        self.add(Path::new(option), &decode::composed(text.into()), Origin::Argument)
    }

    pub fn text(&self, file: FileId) -> Rc<str> {
        self.sources[file.0 as usize].text.clone()
    }

    pub fn path(&self, file: FileId) -> &Path {
        &self.sources[file.0 as usize].path
    }

    /// Every file, in the order of reading.
    pub fn files(&self) -> Vec<(PathBuf, String)> {
        let files = self.sources.iter().filter(|source| source.origin != Origin::Argument);
        files.map(|source| (source.path.clone(), source.text.to_string())).collect()
    }

    /// Records that the model needs a file, whether or not that can be read.
    pub fn note_file(&mut self, path: &Path) {
        if self.needed.last().is_none_or(|last| last != path) {
            self.needed.push(path.to_owned());
        }
    }

    /// Records a diagnostic, unless an earlier one has the same first label or, where either has no label,
    /// the same message. A fault in a loop would otherwise be reported on every iteration.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        let list = match diagnostic.severity {
            Severity::AlreadyReported => return,
            Severity::Error => &mut self.errors,
            Severity::Warning | Severity::Note => &mut self.warnings,
        };
        let repeats = |old: &Diagnostic| match (old.labels.first(), diagnostic.labels.first()) {
            (Some(old), Some(new)) => old == new,
            _ => old.message == diagnostic.message,
        };
        if list.len() <= MAX_SHOWN && !list.iter().any(repeats) {
            list.push(diagnostic);
        }
    }

    /// Gives the value of `result`, or reports its error and gives `None`.
    pub fn ok_or_report<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.report(error)).ok()
    }

    /// Fails if any error has been reported.
    pub fn fail_if_errors(&self) -> Result<(), Diagnostic> {
        if self.errors.is_empty() { Ok(()) } else { Err(Diagnostic::already_reported()) }
    }

    /// Whether further errors would not be shown.
    pub fn has_too_many_errors(&self) -> bool {
        self.errors.len() > MAX_SHOWN
    }

    /// The errors or, if there is none, the warnings.
    pub fn diagnostics(&self) -> Diagnostics {
        let (list, kind) =
            if self.errors.is_empty() { (&self.warnings, "warnings") } else { (&self.errors, "errors") };
        let more = (list.len() > MAX_SHOWN)
            .then(|| Diagnostic::note(format!("only the first {MAX_SHOWN} {kind} are shown")));
        let messages = list.iter().take(MAX_SHOWN).chain(&more).map(|entry| self.message(entry)).collect();
        Diagnostics { messages, files: self.needed.clone() }
    }

    /// Resolves the spans of a diagnostic to excerpts, and adds help about decimal commas or the encoding.
    fn message(&self, diagnostic: &Diagnostic) -> Message {
        let excerpt = |(span, label): &(Span, String)| {
            Excerpt::new(self.path(span.file), &self.text(span.file), span.range(), label)
        };
        let is_comma = diagnostic.may_be_comma
            && diagnostic.labels.first().is_some_and(|(span, _)| self.touches_decimal_comma(*span));
        let comma = is_comma.then(|| decode::DECIMAL_COMMA.to_owned());
        let is_guess = diagnostic.labels.first().is_some_and(|(span, _)| self.touches_guessed_text(*span));
        let guess = is_guess.then(|| GUESSED.to_owned());
        Message {
            severity: diagnostic.severity,
            text: diagnostic.message.clone(),
            excerpts: diagnostic.labels.iter().map(excerpt).collect(),
            help: comma.or_else(|| {
                [diagnostic.help.clone(), guess]
                    .into_iter()
                    .flatten()
                    .reduce(|own, guess| format!("{own} ({guess})"))
            }),
        }
    }

    /// Whether the span, or the byte after it, has non-ASCII text from a file whose encoding was guessed.
    fn touches_guessed_text(&self, span: Span) -> bool {
        let source = &self.sources[span.file.0 as usize];
        let range = span.range();
        let around = source.text.as_bytes().get(range.start..source.text.len().min(range.end + 1));
        source.origin == Origin::GuessedFile && around.is_some_and(|bytes| !bytes.is_ascii())
    }

    fn touches_decimal_comma(&self, span: Span) -> bool {
        let text = self.text(span.file);
        let range = span.range();
        let around = text.as_bytes().get(range.start.saturating_sub(2)..text.len().min(range.end + 2));
        around.is_some_and(decode::has_decimal_comma)
    }
}
