//! The `hjso` binary from end to end.

mod bsde;
mod eigen;
mod fit;
mod shell;
mod support;
