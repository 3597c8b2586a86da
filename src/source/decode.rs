//! Decodes the bytes of a file to text in Unicode normalisation form C (NFC), with `\n` line ends.
//!
//! It accepts UTF-8, UTF-16 and Windows-1252, and assumes nothing about the bytes. It also maps typographic
//! signs, such as `≤`, to their ASCII spelling.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The largest file, in bytes. Reading one this large takes about a gigabyte at worst.
pub const MAX_FILE_SIZE: usize = 20 << 20;

/// Why a file gave no text.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("it is larger than the limit of {} MiB", MAX_FILE_SIZE >> 20)]
    TooLarge,
    #[error("it is not text in UTF-8, UTF-16, Latin-1 or Windows-1252")]
    NotText,
    #[error("it is marked as {0}, but is damaged or cut short")]
    Damaged(&'static str),
}

/// The contents of a file.
pub struct Decoded {
    pub text: String,
    /// Whether the file is neither UTF-8 nor UTF-16, so that Windows-1252 had to be assumed.
    pub is_guess: bool,
}

/// Reads and decodes a file of at most [`MAX_FILE_SIZE`] bytes, and unifies its line ends.
pub fn read(path: &Path) -> Result<Decoded, ReadError> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_FILE_SIZE {
        return Err(ReadError::TooLarge);
    }
    let is_guess = detect_encoding(&bytes).is_none() && str::from_utf8(&bytes).is_err();
    Ok(Decoded { text: unify_line_ends(&decode(&bytes)?).into_owned(), is_guess })
}

/// The encoding that the first bytes show, and the length of its byte-order mark. Without a mark, exactly one
/// zero among the first two bytes means UTF-16.
fn detect_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        _ => None,
    })
}

/// Decodes bytes to text in NFC. Line ends are left as they are.
///
/// A byte-order mark decides the encoding. Without one, a zero among the first two bytes means UTF-16, and
/// what is not valid UTF-8 is Windows-1252, which includes the letters of Latin-1. The encoding that an XML
/// file declares is ignored, because it is often wrong.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, ReadError> {
    let text = match (detect_encoding(bytes), str::from_utf8(bytes)) {
        (Some((encoding, mark)), _) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or(if mark > 0 { ReadError::Damaged(encoding.name()) } else { ReadError::NotText })?,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => decode_legacy(bytes),
    };
    if text.contains('\0') { Err(ReadError::NotText) } else { Ok(composed(text)) }
}

/// The text in NFC. `é` may be one character or two; both look alike, so they must be the same name.
pub fn composed(text: Cow<'_, str>) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(&text) { text } else { text.nfc().collect::<String>().into() }
}

/// A name in NFC, so that one from the command line or the API compares equal to one from a file.
pub fn composed_name(name: &str) -> String {
    composed(name.into()).into_owned()
}

/// Decodes bytes that are not valid UTF-8, as Windows-1252. If valid non-ASCII UTF-8 characters outnumber the
/// invalid bytes, the file is taken for UTF-8 to which an editor added stray bytes, and only those are read
/// as Windows-1252.
fn decode_legacy(bytes: &[u8]) -> Cow<'_, str> {
    let western = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let (valid, stray) = bytes.utf8_chunks().fold((0, 0), |(valid, stray), chunk| {
        (valid + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), stray + chunk.invalid().len())
    });
    if valid <= stray {
        return western(bytes);
    }
    bytes
        .utf8_chunks()
        .flat_map(|chunk| [chunk.valid().into(), western(chunk.invalid())])
        .collect::<String>()
        .into()
}

/// Replaces CRLF, CR and Unicode's line and paragraph separators with `\n`.
pub fn unify_line_ends<'a>(text: &'a str) -> Cow<'a, str> {
    let replace =
        |text: Cow<'a, str>, end| if text.contains(end) { text.replace(end, "\n").into() } else { text };
    ["\r\n", "\r", "\u{2028}", "\u{2029}"].into_iter().fold(text.into(), replace)
}

/// What to tell someone in whose text [`has_decimal_comma`] holds.
pub const DECIMAL_COMMA: &str = "if this is a decimal comma, write a point: 0.5, not 0,5";

/// Whether a comma stands between two digits.
pub fn has_decimal_comma(text: &[u8]) -> bool {
    text.windows(3).any(|bytes| matches!(bytes, [b'0'..=b'9', b',', b'0'..=b'9']))
}

/// Applies [`plain_sign`] to every non-ASCII character. This is for text that does not pass through a lexer
/// of this crate, such as JSON or a single number.
pub fn with_plain_signs(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for character in text.chars() {
        match plain_sign(character).filter(|_| !character.is_ascii()) {
            Some(sign) => plain.push_str(sign),
            None => plain.push(character),
        }
    }
    plain
}

/// The ASCII spelling of a sign that was pasted from a paper or a word processor. Any blank becomes a space.
pub fn plain_sign(sign: char) -> Option<&'static str> {
    Some(match sign {
        '−' | '–' | '‐' | '‑' => "-",
        '×' | '·' | '⋅' | '∗' => "*",
        '÷' | '∕' => "/",
        '≤' | '⩽' | '≦' => "<=",
        '≥' | '⩾' | '≧' => ">=",
        '≠' => "!=",
        '′' | '’' | '´' => "'",
        '≔' => ":=",
        '∈' => "in",
        '∧' => "and",
        '∨' => "or",
        '¬' => "not",
        '\u{200b}' | '\u{2060}' | '\u{feff}' => " ",
        _ if sign.is_whitespace() => " ",
        _ => return None,
    })
}
