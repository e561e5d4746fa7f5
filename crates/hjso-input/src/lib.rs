//! Reads the files that people give `hjso`, and points at the mistakes in them. It knows no model.
//!
//! Every text file is decoded by [`Source`]. [`Document`] reads one as TOML. [`data`] reads a table from a text file, a
//! workbook or columns in memory. What is wrong comes back as a [`Diagnostic`].

pub mod data;
mod diagnostic;
mod document;
mod encoding;
mod source;
mod toml_syntax;

pub use diagnostic::Diagnostic;
#[doc(hidden)]
pub use diagnostic::printable;
pub use document::{Document, MAX_TOML_BYTES};
#[doc(hidden)]
pub use document::{MAX_TOML_VALUES, Table, Value};
pub use source::Source;
