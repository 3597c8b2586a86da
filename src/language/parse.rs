//! Parses `.ha` text with the LR(1) parser that LALRPOP generates from `grammar/model.lalrpop`.
//!
//! This file limits nesting and length, recovers from a syntax error at the next statement, and turns the
//! parser's list of expected tokens into a message. The text may be anything.

use std::cell::Cell;

use lalrpop_util::{ParseError, lalrpop_mod};

use super::algebra::{MAX_NESTING, Meter, check_length, literal, too_deep};
use super::hints::Surprise;
use super::lexer::{CONTEXTUAL, Token, tokens};
use super::syntax::{Expr, Item, Kind, Parsed, Path};
use crate::number::Rational;
use crate::source::{Diagnostic, FileId, Sources, Span};

lalrpop_mod!(
    #[allow(clippy::all, unused)]
    grammar,
    "/model.rs"
);

/// The most syntax errors to recover from. Each recovery scans the parser's whole stack, so many would be
/// slow.
const MAX_RECOVERIES: usize = 100;
/// The tokens that a message sums up as "an operator".
const OPERATORS: [&str; 18] =
    ["+", "-", "*", "/", "^", "<", "<=", "==", "!=", ">=", ">", "in", "and", "or", "if", "=>", "'", "''"];

/// The state that the grammar's actions share.
pub struct Context<'run> {
    sources: &'run mut Sources,
    file: FileId,
    text: &'run str,
    /// Limits the work on literals such as `1e5000`, whose values are far longer than their text.
    meter: Meter,
    /// The offset of the latest syntax error.
    last_error: Option<usize>,
    recoveries: usize,
    /// Whether an error has been reported, so that the tree must not be used.
    failed: bool,
    has_higher_derivative: bool,
}

/// The statements of a file.
pub struct File {
    pub items: Vec<Item>,
    /// Whether some name has several primes.
    pub has_higher_derivative: bool,
}

/// Parses a whole file into its statements.
pub fn file(sources: &mut Sources, file: FileId) -> Result<File, Diagnostic> {
    match parse(sources, file, Token::File)? {
        (Parsed::File(items), has_higher_derivative) => Ok(File { items, has_higher_derivative }),
        _ => unreachable!("the first token chooses the rule"),
    }
}

/// Reads the value of a command-line option.
pub fn argument(sources: &mut Sources, option: &str, text: &str) -> Result<Expr, Diagnostic> {
    let file = sources.add_argument(option, text)?;
    match parse(sources, file, Token::Expression)?.0 {
        Parsed::Expression(expression) => Ok(expression),
        Parsed::File(_) => unreachable!("the first token chooses the rule"),
    }
}

/// Parses a source. `rule` is a pseudo-token, put before the text, that selects a file or an expression. Also
/// says whether the text has a higher derivative.
fn parse(sources: &mut Sources, file: FileId, rule: Token<'static>) -> Result<(Parsed, bool), Diagnostic> {
    let text = sources.text(file);
    check_length(&text, tokens(&text).map(|(start, _, end)| Span::new(file, start..end)))?;
    let mut meter = Meter::default();
    meter.allow_text(&text);
    let depth = Cell::new(0_u32);
    let shallow = tokens(&text).map(|(start, token, end)| {
        match token {
            Token::Open | Token::OpenBracket | Token::OpenBrace => depth.set(depth.get() + 1),
            Token::Close | Token::CloseBracket | Token::CloseBrace => {
                depth.set(depth.get().saturating_sub(1))
            }
            _ => {}
        }
        if depth.get() > MAX_NESTING {
            Err(too_deep(Span::new(file, start..end)))
        } else {
            Ok((start, token, end))
        }
    });
    let mut context = Context {
        sources,
        file,
        text: &text,
        meter,
        last_error: None,
        recoveries: 0,
        failed: false,
        has_higher_derivative: false,
    };
    match grammar::StartParser::new().parse(&mut context, [Ok((0, rule, 0))].into_iter().chain(shallow)) {
        Ok(parsed) if !context.failed => Ok((parsed, context.has_higher_derivative)),
        Ok(_) => Err(Diagnostic::already_reported()),
        Err(error) => context.recover(error).and(Err(Diagnostic::already_reported())),
    }
}

impl Context<'_> {
    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start..end)
    }

    fn fail(&mut self, error: Diagnostic) {
        self.failed = true;
        self.sources.report(error);
    }

    /// The value of a literal. If it has none, reports that and gives zero.
    pub fn number(&mut self, digits: &str, start: usize, end: usize) -> Rational {
        let span = self.span(start, end);
        let number = self.meter.charge(0, span).and_then(|()| literal(digits, span));
        let number = number.and_then(|number| self.meter.weigh(&number, span).map(|()| number));
        number.map_err(|error| self.fail(error)).unwrap_or_default()
    }

    pub fn primed(&mut self, path: Path, primes: usize) -> Kind {
        self.has_higher_derivative |= primes > 1;
        Kind::Primed(path, primes)
    }

    /// Makes an expression. One that is nested too deeply is an error and is replaced with a leaf, so that
    /// walking or dropping the tree cannot overflow the stack.
    pub fn node(&mut self, kind: Kind, start: usize, end: usize) -> Expr {
        let span = self.span(start, end);
        let depth = kind.operand_depth() + 1;
        if depth <= MAX_NESTING {
            return Expr { kind, span, depth };
        }
        if !self.failed {
            self.fail(too_deep(span));
        }
        Expr { kind: Kind::Truth(false), span, depth: 0 }
    }

    /// Reports a syntax error, unless it is in the same statement as the one before. Fails if parsing must
    /// stop.
    pub fn recover(&mut self, error: ParseError<usize, Token<'_>, Diagnostic>) -> Result<(), Diagnostic> {
        let (start, end, expected) = match error {
            ParseError::User { error } => return Err(error),
            ParseError::UnrecognizedToken { token: (start, _, end), expected } => (start, end, expected),
            ParseError::UnrecognizedEof { location, expected } => (location, location, expected),
            ParseError::ExtraToken { token: (start, _, end) } => (start, end, Vec::new()),
            ParseError::InvalidToken { location } => (location, location, Vec::new()),
        };
        let previous = self.last_error.replace(start);
        if previous.is_none_or(|previous| self.ends_statement(previous, start)) {
            let expected: Vec<_> = expected.iter().map(|token| token.trim_matches('"')).collect();
            self.fail(self.unexpected(start, end, &expected));
        }
        self.recoveries += 1;
        if self.recoveries > MAX_RECOVERIES { Err(Diagnostic::already_reported()) } else { Ok(()) }
    }

    /// The error for the token at `start..end`, with help on its likeliest cause.
    fn unexpected(&self, start: usize, end: usize, expected: &[&str]) -> Diagnostic {
        let found = &self.text[start..end];
        let shown = if found.is_empty() { "the end of the text".to_owned() } else { format!("`{found}`") };
        let error = Diagnostic::error(format!("expected {}, found {shown}", describe(expected)))
            .at(self.span(start, end), "not expected here")
            .or_decimal_comma();
        match (Surprise { before: &self.text[..start], found, after: &self.text[end..], expected }).help() {
            Some(help) => error.help(help),
            None if found.starts_with(char::is_alphabetic) => {
                error.suggest(found, expected.iter().filter(|token| token.starts_with(char::is_alphabetic)))
            }
            None => error,
        }
    }

    /// Whether a statement ends between two offsets. A `;` in square brackets, as in a matrix of MATLAB, ends none.
    fn ends_statement(&self, from: usize, to: usize) -> bool {
        let line = self.text[..from].rfind('\n').map_or(0, |at| at + 1);
        let mut depth = 0_usize;
        self.text.get(line..to).unwrap_or_default().bytes().zip(line..).any(|(byte, at)| {
            match byte {
                b'[' => depth += 1,
                b']' => depth = depth.saturating_sub(1),
                b'\n' if self.text[..at].ends_with(';') => return at >= from,
                _ => {}
            }
            at >= from && (byte == b'{' || (byte == b';' && depth == 0))
        })
    }
}

/// The expected tokens in words. Whole families become "a statement", "an expression", "a name" or "an
/// operator".
fn describe(expected: &[&str]) -> String {
    let wants = |token| expected.contains(&token);
    if wants("var") {
        return "a statement".to_owned();
    } else if wants("number") {
        return "an expression".to_owned();
    }
    let in_family = |token: &&str| {
        (wants("name") && CONTEXTUAL.contains(token))
            || (wants("+") && (OPERATORS.contains(token) || ["(", "[", "."].contains(token)))
    };
    let word = |token: &str| match token {
        "name" => "a name".to_owned(),
        "text" => "a text in quotes".to_owned(),
        _ => format!("`{token}`"),
    };
    let mut words: Vec<_> = expected.iter().copied().filter(|token| !in_family(token)).map(word).collect();
    words.extend(wants("+").then(|| "an operator".to_owned()));
    match words.split_last() {
        None => "nothing more".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}
