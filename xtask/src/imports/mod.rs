//! Finds circles of imports between the modules of each crate.
//!
//! A module imports another if it names an item that is defined there, directly or through re-exports. Declaring a
//! child and re-exporting from it are no imports. A folder counts as one module towards its siblings. Code under
//! `#[cfg(test)]` is left out.
//!
//! The source is read as tokens, since a tool that compiles it, or even a full parser, would slow every task's start.

mod check;
mod graph;
#[cfg(test)]
mod tests;
mod tokens;
mod tree;

pub use check::check;
