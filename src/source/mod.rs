//! The text of a model: reading and decoding its files, spans in them, and messages about those spans.
//!
//! A reader adds its files to [`Sources`] and reports each [`Diagnostic`] there. At the end, these become
//! [`Diagnostics`], which own the lines that they quote. Nothing here knows any model format.

mod decode;
mod diagnostic;
mod render;
mod sources;
mod span;

pub use decode::{
    DECIMAL_COMMA, composed, composed_name, decode, has_decimal_comma, plain_sign, unify_line_ends,
    with_plain_signs,
};
pub use diagnostic::{Diagnostic, closest};
pub use render::{Diagnostics, plain_text};
pub use sources::{Identities, Sources};
pub use span::{FileId, Span};
