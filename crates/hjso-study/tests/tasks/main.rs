//! `reproduce` and `study`, run as a user runs them.

mod reproduce;
mod study;

use std::fs;
use std::path::Path;
use std::process::Command;

use hjso_test_support::Finished;
use serde_json::Value;

/// Runs the words of `line`, with `--out`.
fn task(line: &str, out: impl AsRef<Path>) -> Finished {
    Finished::of(Command::new(env!("CARGO_BIN_EXE_hjso-study")).args(line.split(' ')).arg("--out").arg(out.as_ref()))
}

fn succeed(line: &str, out: impl AsRef<Path>) -> String {
    let finished = task(line, out);
    assert_eq!(finished.code, Some(0), "{finished:?}");
    assert_eq!(finished.stderr, "", "progress is silent off a terminal");
    finished.stdout
}

fn json(path: impl AsRef<Path>) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// `value` without what the clock decides.
fn timeless(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(timeless).collect(),
        Value::Object(fields) => {
            let kept = fields.iter().filter(|(name, _)| !name.contains("seconds"));
            kept.map(|(name, field)| (name.clone(), timeless(field))).collect()
        }
        other => other.clone(),
    }
}
