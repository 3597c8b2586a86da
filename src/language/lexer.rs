//! Splits `.ha` text into tokens, with a lexer that the `logos` crate generates.
//!
//! That lexer knows ASCII. [`tokens`] extends it to names in any script and to typographic signs such as `≤`.
//! It never fails: a character that means nothing becomes [`Token::Stray`], for the parser to report.

use logos::{Lexer, Logos};

use crate::source::plain_sign;

/// A word, a literal or a sign. Names and texts come without their quotes.
#[derive(Clone, Copy, Debug, PartialEq, Logos)]
#[logos(skip r"[ \t\n\r\x0B\x0C]+")]
#[logos(skip(r"(//|#)[^\n]*", allow_greedy = true))]
pub enum Token<'text> {
    /// Tells the parser to read a whole file.
    File,
    /// Tells the parser to read one expression.
    Expression,
    /// Something that no rule of the grammar accepts.
    Stray,
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    #[regex(r"`[^`\n]+`", unquoted)]
    Name(&'text str),
    #[regex(r"([0-9]+(\.[0-9]+)?|\.[0-9]+)([eE](\+|-|−)?[0-9]+)?", number)]
    Number(&'text str),
    #[regex(r#""[^"\n]*""#, unquoted)]
    Text(&'text str),
    #[token("and")]
    And,
    #[token("assert")]
    Assert,
    #[token("at")]
    At,
    #[token("const")]
    Const,
    #[token("do")]
    Do,
    #[token("false")]
    False,
    #[token("flow")]
    Flow,
    #[token("forbid")]
    Forbid,
    #[token("in")]
    In,
    #[token("init")]
    Init,
    #[token("input")]
    Input,
    #[token("invariant")]
    Invariant,
    #[token("jump")]
    Jump,
    #[token("mode")]
    Mode,
    #[token("not")]
    Not,
    #[token("or")]
    Or,
    #[token("true")]
    True,
    #[token("var")]
    Var,
    #[token("when")]
    When,
    #[token("where")]
    Where,
    #[token("algebraic")]
    Algebraic,
    #[token("automaton")]
    Automaton,
    #[token("clock")]
    Clock,
    #[token("discrete")]
    Discrete,
    #[token("else")]
    Else,
    #[token("every")]
    Every,
    #[token("for")]
    For,
    #[token("if")]
    If,
    #[token("include")]
    Include,
    #[token("instance")]
    Instance,
    #[token("label")]
    Label,
    #[token("let")]
    Let,
    #[token("output")]
    Output,
    #[token("param")]
    Param,
    #[token("sync")]
    Sync,
    #[token("urgent")]
    Urgent,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token(".")]
    Dot,
    #[token("..")]
    Dots,
    #[token("'")]
    Prime,
    #[token("″")]
    DoublePrime,
    #[token("=")]
    Is,
    #[token(":=")]
    Becomes,
    #[token("=>")]
    #[token("->")]
    #[regex("[⇒→⟹]")]
    Implies,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Times,
    #[token("/")]
    Over,
    #[token("^")]
    Power,
    #[token("<")]
    Less,
    #[token("<=")]
    AtMost,
    #[token("==")]
    Equal,
    #[token("!=")]
    Unequal,
    #[token(">=")]
    AtLeast,
    #[token(">")]
    Greater,
}

fn unquoted<'text>(lexer: &Lexer<'text, Token<'text>>) -> &'text str {
    &lexer.slice()[1..lexer.slice().len() - 1]
}

/// Extends a whole number over a trailing point, as in `2.`, unless that begins the `..` of a range.
fn number<'text>(lexer: &mut Lexer<'text, Token<'text>>) -> &'text str {
    let is_whole = lexer.slice().bytes().all(|byte| byte.is_ascii_digit());
    if is_whole && lexer.remainder().starts_with('.') && !lexer.remainder().starts_with("..") {
        lexer.bump(1);
    }
    lexer.slice()
}

/// Whether a character may stand in a name after its first: letters of any script, their accents,
/// digits and subscripts.
pub fn continues_name(c: char) -> bool {
    c.is_alphabetic() || matches!(c, '_' | '0'..='9' | '₀'..='₉' | '\u{300}'..='\u{36f}')
}

/// The tokens of `text`, as `(start, token, end)` with offsets in bytes.
pub fn tokens(text: &str) -> impl Iterator<Item = (usize, Token<'_>, usize)> {
    let mut position = 0;
    std::iter::from_fn(move || {
        loop {
            let mut lexer = Token::lexer(&text[position..]);
            let mut token = lexer.next()?.unwrap_or(Token::Stray);
            let start = position + lexer.span().start;
            let mut end = position + lexer.span().end;
            let first = text[start..].chars().next()?;
            if first.is_alphabetic() || first == '_' {
                // The generated lexer ends a name at a non-ASCII character, so the real end is found here.
                let whole = text[start..].find(|c| !continues_name(c)).map_or(text.len(), |at| start + at);
                if whole != end || token == Token::Stray {
                    token = Token::Name(&text[start..whole]);
                    end = whole;
                }
            } else if token == Token::Stray {
                end = start + first.len_utf8();
                match plain_sign(first).map(|sign| Token::lexer(sign).next()) {
                    Some(Some(plain)) => token = plain.unwrap_or(Token::Stray),
                    // The character is a blank.
                    Some(None) => {
                        position = end;
                        continue;
                    }
                    None => {}
                }
            }
            position = end;
            return Some((start, token, end));
        }
    })
}

/// Whether `name` can be written without backquotes.
pub fn is_plain_name(name: &str) -> bool {
    let is_word = |token| matches!(token, Token::Name(_)) || CONTEXTUAL.contains(&name);
    !name.starts_with('`')
        && tokens(name).next().is_some_and(|(l, token, r)| r - l == name.len() && is_word(token))
}

/// Keywords that are names wherever a name can stand.
pub const CONTEXTUAL: [&str; 16] = [
    "algebraic",
    "automaton",
    "clock",
    "discrete",
    "else",
    "every",
    "for",
    "if",
    "include",
    "instance",
    "label",
    "let",
    "output",
    "param",
    "sync",
    "urgent",
];
