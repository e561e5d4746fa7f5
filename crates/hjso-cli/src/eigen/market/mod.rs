//! Matrix Market files: coordinate or array; real, integer or pattern; general, symmetric or skew-symmetric.

mod header;
mod plain;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub use header::{MAX_DENSE_SIZE, MAX_ENTRIES, MAX_SIZE};
pub use reader::{MAX_BYTES, Market, load, parse};
pub(super) use writer::columns;
