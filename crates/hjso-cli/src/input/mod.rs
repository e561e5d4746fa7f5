//! Reading users' text files, and pointing at the mistakes in them.
//!
//! Every file is decoded by [`Source`]. [`Document`] reads one as TOML and [`data`] as a table of numbers. What is
//! wrong comes back as a [`Diagnostic`].

pub mod data;
mod diagnostic;
mod document;
mod encoding;
mod source;
mod toml_syntax;

pub use diagnostic::{Diagnostic, printable};
pub use document::{Document, MAX_TOML_BYTES, MAX_TOML_VALUES, Table, Value};
pub use source::Source;
