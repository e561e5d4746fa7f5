//! The `hjso` command. Install it with `cargo install --locked --path crates/hjso-cli`, and start with `hjso --help`.
//!
//! This library exists for the project's own studies, tests and fuzz targets. **It is no public API**, and any release
//! may change it. From Rust, use `hjso-fit`, `hjso-eigen` and `hjso-bsde`, which do all that the command does.

#[doc(hidden)]
pub mod bsde;
#[doc(hidden)]
pub mod commands;
#[doc(hidden)]
pub mod eigen;
#[doc(hidden)]
pub mod fit;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod shell;
