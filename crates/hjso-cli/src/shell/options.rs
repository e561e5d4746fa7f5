//! The options that the commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

/// The options of every solving command.
#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Output and control")]
pub(crate) struct Options {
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
