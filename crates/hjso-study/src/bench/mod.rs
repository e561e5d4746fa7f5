//! Times this library beside its peers.

use std::path::PathBuf;

/// The arguments of `cargo xtask bench`.
#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The benchmarks to run [default: all]
    pub names: Vec<String>,
    /// Where to write bench.json
    #[arg(long, value_name = "DIR", default_value = "target/bench")]
    pub out: PathBuf,
}

/// Runs the benchmarks.
pub fn run(_arguments: &Arguments) -> crate::Result<()> {
    Err("there are no benchmarks yet".into())
}
