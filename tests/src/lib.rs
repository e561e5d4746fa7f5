//! What the end-to-end tests stand on: the `hjso` binary, files, and a browser.

pub mod browser;
mod files;
#[cfg(doctest)]
mod manual;
mod process;

pub use files::{Scratch, repository, shared};
pub use process::{Finished, hjso, hjso_limited, run};
