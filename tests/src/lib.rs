//! The tests that need Burn: the backends against each other, and the manual's Rust examples.

#[cfg(doctest)]
mod manual;
