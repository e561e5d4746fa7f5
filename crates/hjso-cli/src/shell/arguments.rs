//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

const AFTER_HELP: &str = "\
Examples:
  hjso fit model.toml --out results
  hjso bsde problem.toml --json
  hjso eigen matrix.mtx --smallest

Exit status: 0 converged; 1 doubtful, out of budget or failed; 2 bad input or usage; 130 interrupted.";

/// Finds the few parameters of interest in a large model, by Hybrid Joint-Selective Optimization
#[derive(Debug, Parser)]
#[command(name = "hjso", bin_name = "hjso", version, propagate_version = true, after_help = AFTER_HELP)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Fits the parameters of an equation to data, with error bars
    #[command(after_help = crate::fit::EXAMPLE)]
    Fit {
        #[command(flatten)]
        own: crate::fit::Arguments,
        #[command(flatten)]
        options: Options,
    },
    /// Solves a high-dimensional equation for its value at the start, with a standard error and the hedge
    #[command(after_help = crate::bsde::EXAMPLE)]
    Bsde {
        #[command(flatten)]
        own: crate::bsde::Arguments,
        #[command(flatten)]
        options: Options,
    },
    /// Finds one eigenvalue of a real matrix, and certifies that it is the one asked for
    #[command(after_help = crate::eigen::EXAMPLE)]
    Eigen {
        #[command(flatten)]
        own: crate::eigen::Arguments,
        #[command(flatten)]
        options: Options,
    },
    /// Prints a completion script for a shell
    #[command(after_help = "Example:\n  hjso completions bash > ~/.local/share/bash-completion/completions/hjso")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The options of every solving command.
#[derive(Debug, Args)]
#[command(next_help_heading = "Output and control")]
pub(super) struct Options {
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// The seed of all random choices
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    pub seed: u64,
    /// Write result.json, report.html and a checkpoint to this folder
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    pub out: Option<PathBuf>,
    /// Continue from the checkpoint in the --out folder, if there is one
    #[arg(long, requires = "out")]
    pub resume: bool,
    /// The least time between two checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = seconds, allow_negative_numbers = true)]
    pub checkpoint_every: Duration,
    /// Stop after this long, with the best result so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
    /// Show no progress
    #[arg(long, short)]
    pub quiet: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        // A time too long to represent is never reached.
        Ok(seconds) if seconds >= 0.0 => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err("expected a number of seconds that is not negative, such as 90 or 0.5"),
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn the_definition_is_consistent() {
        Cli::command().debug_assert();
    }
}
