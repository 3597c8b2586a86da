//! Renders finished messages for a terminal, with source excerpts drawn by the `ariadne` crate.
//!
//! Each message owns the lines that it quotes, so it outlives the sources. The text of a model is not
//! trusted: long lines are cut, and control characters are replaced.

use std::ops::Range;
use std::path::{Path, PathBuf};

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind, Source};

use super::diagnostic::Severity;

/// The most characters that are quoted of a span, and on each side of it. Generated files have lines of
/// several hundred kilobytes.
const CONTEXT: usize = 70;
/// The most characters of a message, which may quote a name of any length.
const LONGEST_MESSAGE: usize = 600;

/// Errors or warnings about a model, each with the source that it points at.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    pub(super) messages: Vec<Message>,
    /// Every file that reading has opened, or tried to.
    pub files: Vec<PathBuf>,
}

/// A diagnostic whose spans have been replaced with excerpts.
#[derive(Clone, Debug)]
pub(super) struct Message {
    pub severity: Severity,
    pub text: String,
    pub excerpts: Vec<Excerpt>,
    pub help: Option<String>,
}

/// Part of one line, with a label on some of it.
#[derive(Clone, Debug)]
pub(super) struct Excerpt {
    file: String,
    line: usize,
    column: usize,
    text: String,
    /// The bytes of `text` that the label points at.
    marked: Range<usize>,
    label: String,
}

/// The first `limit` characters, and `…` if there are more. Blanks become spaces. Control characters and
/// bidirectional overrides, which a terminal would act on, become U+FFFD.
fn printable(text: &str, limit: usize) -> String {
    let shown = |c: char| match c {
        _ if c.is_whitespace() => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().take(limit).map(shown).chain(text.chars().nth(limit).map(|_| '…')).collect()
}

/// The text, safe to print on one line of a terminal: blanks become spaces, and control characters U+FFFD.
pub fn plain_text(text: &str) -> String {
    printable(text, usize::MAX)
}

impl Excerpt {
    /// The line of `source` on which `range` starts, cut to [`CONTEXT`] characters around the range.
    pub fn new(path: &Path, source: &str, range: Range<usize>, label: &str) -> Self {
        let start = source.floor_char_boundary(range.start);
        let line_start = source[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = source[start..].find('\n').map_or(source.len(), |at| start + at);
        let end = source.floor_char_boundary(range.end).clamp(start, line_end);
        let before = &source[line_start..start];
        let mut text = match before.char_indices().nth_back(CONTEXT) {
            Some((cut, _)) => format!("…{}", printable(&before[cut..], usize::MAX)),
            None => printable(before, usize::MAX),
        };
        let from = text.len();
        text += &printable(&source[start..end], CONTEXT);
        let to = text.len();
        text += &printable(&source[end..line_end], CONTEXT);
        // An empty place still needs a character to point at.
        text.push(' ');
        Self {
            file: printable(&path.to_string_lossy(), LONGEST_MESSAGE),
            line: source[..start].matches('\n').count() + 1,
            column: before.chars().count() + 1,
            marked: from..text.ceil_char_boundary(to.max(from + 1)),
            text,
            label: printable(label, LONGEST_MESSAGE),
        }
    }
}

impl Message {
    fn render(&self, colour: bool) -> String {
        let (word, tint) = match self.severity {
            Severity::Error | Severity::AlreadyReported => ("error", Color::Red),
            Severity::Warning => ("warning", Color::Yellow),
            Severity::Note => ("note", Color::Cyan),
        };
        let text = printable(&self.text, LONGEST_MESSAGE);
        let word = if colour { ariadne::Fmt::fg(word, tint).to_string() } else { word.to_owned() };
        let mut rendered = format!("{word}: {text}\n");
        for (index, excerpt) in self.excerpts.iter().enumerate() {
            rendered += &excerpt.render(colour, if index == 0 { tint } else { Color::Blue });
        }
        if let Some(help) = &self.help {
            rendered += &format!("  help: {}\n", printable(help, LONGEST_MESSAGE));
        }
        rendered
    }
}

impl Excerpt {
    /// The frame that `ariadne` draws, without its heading.
    fn render(&self, colour: bool, tint: Color) -> String {
        let span = (self.file.as_str(), self.marked.clone());
        let report = Report::build(ReportKind::Error, span.clone())
            .with_config(Config::new().with_color(colour).with_index_type(IndexType::Byte))
            .with_label(Label::new(span).with_message(&self.label).with_color(tint))
            .finish();
        let mut bytes = Vec::new();
        let place = format!("{}:{}:{}", self.file, self.line, self.column);
        if report.write((self.file.as_str(), Source::from(self.text.as_str())), &mut bytes).is_err() {
            return format!("  {place}: {}\n", self.label);
        }
        // `ariadne` sees the excerpt as a file of one line, so the line and column that it drew are replaced
        // with the real ones.
        let drawn_place = format!("{}:1:{}", self.file, self.text[..self.marked.start].chars().count() + 1);
        let margin = " ".repeat(self.line.ilog10() as usize);
        let corrected = |(row, line): (usize, &str)| match row {
            0 => format!("{margin}{}\n", line.replacen(&drawn_place, &place, 1)),
            2 => format!("{}\n", line.replacen(" 1 ", &format!(" {} ", self.line), 1).trim_end()),
            _ => format!("{margin}{}\n", line.trim_end()),
        };
        String::from_utf8_lossy(&bytes).lines().skip(1).enumerate().map(corrected).collect()
    }
}

impl Diagnostics {
    /// Replaces the help of each message.
    pub fn advise(&mut self, help: &str) {
        self.messages.iter_mut().for_each(|message| message.help = Some(help.to_owned()));
    }

    /// The messages for a terminal, with ANSI colours if `colour` is set. Each ends in a newline.
    pub fn render(&self, colour: bool) -> String {
        self.messages.iter().map(|message| message.render(colour)).collect()
    }
}
