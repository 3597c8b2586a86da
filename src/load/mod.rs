//! Loads a model: picks the reader by the file's extension, runs it, lowers the result, and checks that there
//! is an initial state.
//!
//! The formats are `.ha`, SpaceEx and Flow*. Nothing is assumed of the files. The result is a network whose
//! variables have distinct names, with its warnings, or else the errors.

mod start;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::import::{flowstar, spaceex};
use crate::language::{self, GivenProperty, Overrides, ParsedModel, RoundedConstant};
use crate::lower::lower;
use crate::matrices::Matrices;
use crate::model::{Network, make_distinct};
use crate::source::{Diagnostic, Diagnostics, FileId, Identities, Sources};

/// The stack size of the reading thread. In an unoptimised build, the deepest nesting that is allowed needs
/// more than a thread's usual 2 MiB.
const STACK: usize = 16 << 20;

/// How to read a model.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// The cfg of a SpaceEx model, in place of the one beside it.
    pub cfg: Option<PathBuf>,
    /// New values of constants, by name.
    pub set: Vec<(String, String)>,
    /// What replaces the model's properties, if anything does.
    pub properties: Option<Vec<GivenProperty>>,
    /// Names whose values are to vary.
    pub varied: Vec<String>,
    /// What has been read before, which counts in place of what the disk has now.
    pub remembered: Contents,
    /// Accept a model with no initial state, with a warning.
    pub allow_no_start: bool,
}

/// All that a model takes from the disk.
#[derive(Clone, Debug, Default)]
pub struct Contents {
    /// Every text, decoded, the main one first.
    pub texts: Arc<[(PathBuf, String)]>,
    pub identities: Identities,
    pub matrices: Matrices,
}

/// A model that was read without errors.
#[derive(Debug)]
pub struct Loaded {
    pub network: Network,
    pub warnings: Diagnostics,
    pub contents: Contents,
    pub rounded: Vec<RoundedConstant>,
    /// See [`ParsedModel::parameters`].
    pub parameters: Vec<String>,
    /// See [`ParsedModel::with_input_variables`].
    pub with_input_variables: Option<Network>,
}

/// Reads a file in the format that its extension names.
pub fn file(path: &Path, request: &Request) -> Result<Loaded, Diagnostics> {
    load(request, |sources, overrides| {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if request.cfg.is_some() && extension != "xml" {
            return Err(Diagnostic::error(format!(
                "--cfg is for SpaceEx models, and `{}` is not one",
                path.display()
            )));
        }
        let file = read_nonempty(path, sources)?;
        match &*extension {
            "ha" => language::read(sources, file, overrides),
            "model" => flowstar::read(sources, file, overrides),
            "xml" => {
                let cfg = cfg_of(path, request, sources)?;
                spaceex::read(sources, file, cfg, overrides)
            }
            _ => Err(Diagnostic::error(format!("the format of `{}` is not known", path.display())).help(
                match &*extension {
                    "cfg" => "name the .xml file, and give this one with --cfg",
                    _ => "a model is a .ha, a SpaceEx .xml or a Flow* .model file",
                },
            )),
        }
    })
}

/// Reads a file, and refuses a blank one. A format's own error would name the first thing that is missing,
/// and hide the real cause.
fn read_nonempty(path: &Path, sources: &mut Sources) -> Result<FileId, Diagnostic> {
    let file = sources.read(path)?;
    if sources.text(file).trim().is_empty() {
        return Err(Diagnostic::error(format!("`{}` is empty", path.display())));
    }
    Ok(file)
}

/// Reads the cfg that was asked for, or else the one beside the model with the same name.
fn cfg_of(model: &Path, request: &Request, sources: &mut Sources) -> Result<Option<FileId>, Diagnostic> {
    let beside = ["cfg", "CFG", "Cfg"].map(|extension| model.with_extension(extension));
    if let Some(path) = request.cfg.as_ref().or(beside.iter().find(|path| path.exists())) {
        return if request.allow_no_start { sources.read(path) } else { read_nonempty(path, sources) }
            .map(Some);
    } else if request.allow_no_start {
        return Ok(None);
    }
    let message = format!("`{}` has no cfg, so the model has no initial state", model.display());
    Err(Diagnostic::error(message)
        .help(format!("there is no `{}`; name the cfg with --cfg", beside[0].display())))
}

/// Reads `.ha` text as if it were the file `name`.
pub fn text(name: &str, text: &str, request: &Request) -> Result<Loaded, Diagnostics> {
    load(request, |sources, overrides| {
        let file = sources.add_text(Path::new(name), text)?;
        language::read(sources, file, overrides)
    })
}

/// Runs `read` on a thread with a stack of known size, so that whether a model can be read does not depend on
/// the caller.
fn load(
    request: &Request,
    read: impl FnOnce(&mut Sources, Overrides<'_>) -> Result<ParsedModel, Diagnostic> + Send,
) -> Result<Loaded, Diagnostics> {
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || load_here(request, read)) {
            Ok(reader) => reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(cause) => {
                let mut sources = Sources::default();
                sources.report(Diagnostic::error(format!("cannot start a thread: {cause}")));
                Err(sources.diagnostics())
            }
        }
    })
}

/// Runs `read` on the current thread, and then the checks that all formats share.
fn load_here(
    request: &Request,
    read: impl FnOnce(&mut Sources, Overrides<'_>) -> Result<ParsedModel, Diagnostic>,
) -> Result<Loaded, Diagnostics> {
    let Contents { texts, identities, matrices } = &request.remembered;
    let mut sources = Sources::remembering(texts.clone(), identities.clone());
    let overrides = Overrides {
        set: &request.set,
        properties: request.properties.as_deref(),
        varied: &request.varied,
        matrices,
    };
    let read = read(&mut sources, overrides);
    let Some(mut read) = sources.ok_or_report(read) else { return Err(sources.diagnostics()) };
    for renamed in make_distinct(&mut read.network.variables) {
        let name = &read.network.variables[renamed];
        sources.report(Diagnostic::warning(format!(
            "two variables have the same name, so the earlier one is shown as `{name}`"
        )));
    }
    let ParsedModel { mut network, start, term_spans, rounded, matrices, parameters, with_input_variables } =
        read;
    let lowered = language::placement::check(&mut network, term_spans).and_then(|()| {
        lower(network).map_err(|refusal| Diagnostic::error(refusal.message).help(refusal.help))
    });
    let Some(network) = sources.ok_or_report(lowered) else { return Err(sources.diagnostics()) };
    let network = start::check(network, start, request.allow_no_start, &mut sources);
    let with_input_variables = with_input_variables.and_then(|mut network| {
        make_distinct(&mut network.variables);
        lower(network).ok()
    });
    match sources.fail_if_errors() {
        Ok(()) => Ok(Loaded {
            network,
            warnings: sources.diagnostics(),
            contents: Contents {
                texts: sources.files().into(),
                identities: sources.identities().clone(),
                matrices,
            },
            rounded,
            parameters,
            with_input_variables,
        }),
        Err(_) => Err(sources.diagnostics()),
    }
}

#[cfg(test)]
mod tests;
