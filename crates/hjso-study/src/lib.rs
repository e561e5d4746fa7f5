//! The paper's experiments, studies and benchmarks. `cargo xtask` starts them.

pub mod bench;
pub mod coverage;
pub mod files;
pub mod spread;
pub mod terminal;

/// The outcome of a task. An error is only ever shown to the user, so it needs no type.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
