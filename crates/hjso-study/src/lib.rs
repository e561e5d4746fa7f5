//! The paper's experiments, studies and benchmarks. `cargo xtask` starts them.

pub mod bench;
pub mod coverage;
mod document;
mod experiment;
pub mod files;
mod job;
mod networks;
pub mod reproduce;
mod resident;
pub mod spread;
pub mod study;
pub mod terminal;
mod trial;
mod watch;

/// The outcome of a task. An error is only ever shown to the user, so it needs no type.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The largest `--seeds`: far more than anyone waits for, and few enough that the list of runs fits in memory.
const MOST_SEEDS: u64 = 10_000;
