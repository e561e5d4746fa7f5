//! Runs the `hjso` binary.

use std::ffi::OsStr;
use std::process::{Command, Output, Stdio};
use std::{env, fmt};

use serde_json::Value;

/// The binary, with no arguments yet and no standard input.
pub fn hjso() -> Command {
    // A test runs from `deps`, and Cargo puts this package's binary in the folder above.
    let test = env::current_exe().expect("the test knows its own path");
    let folder = test.ancestors().nth(2).expect("the test lies in a target folder");
    let mut command = Command::new(folder.join(format!("hjso-under-test{}", env::consts::EXE_SUFFIX)));
    command.stdin(Stdio::null());
    command
}

/// The binary under a limit of the shell's `ulimit`, such as `-f 0`.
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

/// What a process left behind.
pub struct Finished {
    /// The exit status, or `None` if a signal ended it.
    pub code: Option<i32>,
    /// Standard output.
    pub stdout: String,
    /// Standard error.
    pub stderr: String,
}

impl Finished {
    /// Runs `command` to its end.
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}")).into()
    }

    /// Standard output, as `--json` prints it.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("no JSON ({error}): {self:?}"))
    }

    /// The value of the parameter `name` in the JSON.
    #[track_caller]
    pub fn value(&self, name: &str) -> f64 {
        self.json()["parameters"][name]["value"].as_f64().unwrap_or_else(|| panic!("no value of {name}: {self:?}"))
    }
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl fmt::Debug for Finished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A history can run to thousands of lines.
        let start: String = self.stdout.chars().take(2000).collect();
        write!(f, "exit status {:?}\n--- stdout\n{start}\n--- stderr\n{}", self.code, self.stderr)
    }
}
