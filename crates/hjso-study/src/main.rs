//! The program behind `cargo xtask reproduce`, `study` and `bench`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use hjso_study::{bench, coverage, files};

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Time this library beside JAX and DeepXDE
    Bench(bench::Arguments),
    /// Check the error bars by simulation
    Study {
        #[arg(value_parser = ["coverage"])]
        part: String,
        #[arg(long)]
        seeds: Option<u64>,
        #[arg(long, default_value = "target/study")]
        out: PathBuf,
    },
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Bench(arguments) => bench::run(&arguments),
        Task::Study { seeds, out, .. } => files::make_folder(&out).and_then(|()| coverage::run(seeds, &out)),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
