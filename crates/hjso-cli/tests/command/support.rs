//! Runs the `hjso` binary.

use std::ffi::OsStr;
use std::process::{Command, Stdio};

pub use hjso_test_support::{Finished, Scratch, browser, repository, shared};

/// The binary, with no arguments yet and no standard input.
pub fn hjso() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hjso"));
    command.stdin(Stdio::null());
    command
}

/// The binary under a limit of the shell's `ulimit`, such as `-f 0`.
#[cfg(unix)]
pub fn hjso_limited(limit: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", &format!(r#"ulimit {limit} && exec "$@""#), "sh"]).arg(hjso().get_program());
    command.stdin(Stdio::null());
    command
}

/// Runs the binary to its end.
pub fn run(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Finished {
    Finished::of(hjso().args(arguments))
}
