//! The program behind `cargo xtask reproduce`, `study` and `bench`.

use std::process::ExitCode;

use clap::Parser;
use hjso_study::{bench, reproduce, study};

/// The paper's experiments, studies and benchmarks
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the paper's experiments with its settings and with ours
    #[command(after_help = "Example:\n  cargo xtask reproduce eigen bratu --seeds 10")]
    Reproduce(reproduce::Arguments),
    /// Compare HJSO with strong baselines over many seeds
    #[command(after_help = "Example:\n  cargo xtask study bratu --shard 1/4")]
    Study(study::Arguments),
    /// Time this library beside JAX and DeepXDE
    #[command(after_help = "Example:\n  cargo xtask bench bratu burgers")]
    Bench(bench::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Reproduce(arguments) => reproduce::run(&arguments),
        Task::Study(arguments) => study::run(&arguments),
        Task::Bench(arguments) => bench::run(&arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
