//! The command line, and the way from it to a command.

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use crate::shell::{Options, Outcome, Refusal, Session, signals, terminal};

const AFTER_HELP: &str = "\
Examples:
  hjso fit model.toml --out results
  hjso simulate model.toml --set beta=0.5
  hjso bsde problem.toml --json
  hjso eigen matrix.mtx --smallest

Exit status: 0 converged; 1 doubtful, out of budget or failed; 2 bad input or usage; 130 interrupted.";

/// Finds the few parameters of interest in a large model, by Hybrid Joint-Selective Optimization
#[derive(Debug, Parser)]
#[command(name = "hjso", bin_name = "hjso", version, propagate_version = true, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Fits the parameters of an equation to data, with error bars
    #[command(after_help = crate::fit::EXAMPLE)]
    Fit {
        #[command(flatten)]
        own: crate::fit::Arguments,
        #[command(flatten)]
        options: Options,
    },
    /// Solves a model with its parameters at their starts, and prints its fields as CSV
    #[command(after_help = crate::fit::SIMULATION_EXAMPLE)]
    Simulate {
        #[command(flatten)]
        own: crate::fit::SimulationArguments,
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
    /// Finds eigenvalues of a real matrix, and certifies that they are the ones asked for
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

/// Runs the command that `arguments` name, after the program's own name, and returns the exit status.
///
/// It takes over the process: its signals, its streams and, after a stop that the solver does not answer, its exit.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    signals::block_fatal();
    match Cli::try_parse_from(arguments) {
        Ok(cli) => dispatch(cli.command),
        Err(error) if error.use_stderr() => {
            terminal::complain(error.render().to_string().trim_end());
            Refusal::EXIT_CODE
        }
        Err(help) => terminal::deliver(help.render().to_string().trim_end(), 0),
    }
}

fn dispatch(command: Command) -> u8 {
    match command {
        Command::Fit { own, options } => run("fit", options, |session| crate::fit::run(&own, session)),
        Command::Simulate { own, options } => run("simulate", options, |session| crate::fit::simulate(&own, session)),
        Command::Bsde { own, options } => run("bsde", options, |session| crate::bsde::run(&own, session)),
        Command::Eigen { own, options } => run("eigen", options, |session| {
            session.will_write("eigenvector.mtx");
            crate::eigen::run(&own, session)
        }),
        Command::Completions { shell } => {
            // clap_complete panics if it cannot write, so it gets a buffer.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hjso", &mut script);
            terminal::deliver(String::from_utf8_lossy(&script).trim_end(), 0)
        }
    }
}

fn run(name: &str, options: Options, command: impl FnOnce(&mut Session) -> Result<Outcome, Refusal>) -> u8 {
    let mut session = Session::new(name, options);
    let outcome = command(&mut session);
    session.finish(outcome)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definition_is_consistent() {
        Cli::command().debug_assert();
    }
}
