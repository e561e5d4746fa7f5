//! The `hjso` command.

pub mod bsde;
pub mod eigen;
pub mod fit;
pub mod input;
pub mod report;
pub mod shell;
