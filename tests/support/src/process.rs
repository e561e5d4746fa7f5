//! Runs a program.

use std::fmt;
use std::process::{Command, Output};

use serde_json::Value;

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
