//! `hjso eigen`, from a file to its result.

mod collection;
mod modes;
mod results;
#[cfg(target_os = "linux")]
mod sizes;

use crate::support::{Finished, Scratch, run};

/// Runs the command with `--json` and further `options` between spaces.
fn eigen(file: &str, options: &str) -> Finished {
    run(["eigen", file, "--json"].into_iter().chain(options.split_whitespace()))
}

/// Writes a matrix whose banner ends with `text`'s first line.
fn matrix_file(scratch: &Scratch, text: &str) -> String {
    scratch.write("matrix.mtx", format!("%%MatrixMarket matrix {text}"))
}

#[track_caller]
fn assert_converges(finished: &Finished, exact: f64, relative: f64) {
    assert!(finished.code == Some(0) && finished.json()["status"] == "converged", "{finished:?}");
    assert!((finished.value("lambda") - exact).abs() <= relative * exact.abs(), "not {exact}: {finished:?}");
}

#[track_caller]
fn assert_refused(finished: &Finished, cause: &str) {
    assert!(finished.code == Some(2) && finished.stdout.is_empty() && finished.stderr.contains(cause), "{finished:?}");
}
