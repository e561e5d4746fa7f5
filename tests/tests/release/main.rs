//! Every public path, signature, field, variant, constant and trait of the first release. Compiling this is the test.
//!
//! The files were derived from that release's rustdoc, and must not be edited to make a change compile. Its examples are in
//! `examples.md`, which runs with the doctests.
#![allow(dead_code, unused_imports, clippy::all, reason = "these items only name what was released")]

mod bsde;
mod eigen;
mod expr;
mod jet;
mod optimiser;
mod pinn;
