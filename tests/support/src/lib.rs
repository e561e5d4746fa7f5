//! What end-to-end tests stand on: processes, files and a browser.

pub mod browser;
mod files;
mod process;

pub use files::{Scratch, repository, shared};
pub use process::Finished;
