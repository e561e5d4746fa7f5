//! All that the commands share: arguments, signals, progress, the `--out` folder, output and exit status.
//!
//! A command reads its input, asks its [`Session`] for a `Control`, solves, and returns an [`Outcome`] or a [`Refusal`].
//! It prints nothing and writes no file itself.

mod arguments;
mod folder;
mod outcome;
mod progress;
mod session;
mod signals;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Cli, Command, Options};
pub use folder::write_atomically;
pub use hjso_input::printable;
pub use outcome::{Outcome, Refusal};
pub use session::Session;
pub use terminal::print;

/// The exit status for bad input or usage.
const REFUSED: u8 = 2;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    signals::block_fatal();
    ExitCode::from(match Cli::try_parse() {
        Ok(cli) => dispatch(cli.command),
        Err(error) if error.use_stderr() => {
            terminal::complain(error.render().to_string().trim_end());
            REFUSED
        }
        Err(help) => terminal::deliver(help.render().to_string().trim_end(), 0),
    })
}

fn dispatch(command: Command) -> u8 {
    match command {
        Command::Fit { own, options } => run("fit", options, |session| crate::fit::run(&own, session)),
        Command::Bsde { own, options } => run("bsde", options, |session| crate::bsde::run(&own, session)),
        Command::Eigen { own, options } => run("eigen", options, |session| crate::eigen::run(&own, session)),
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
    match command(&mut session) {
        Ok(outcome) => session.finish(outcome),
        Err(refusal) => {
            drop(session);
            terminal::error(&refusal.to_string());
            REFUSED
        }
    }
}
