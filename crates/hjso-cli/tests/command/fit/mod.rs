//! `hjso fit` from end to end, and the limits on input.

mod cases;
mod data;
mod everyday;
mod experiments;
mod limits;
mod outputs;
mod stated_limits;

use std::fs;

use crate::support::{Finished, Scratch, run};

/// A straight line, whose least-squares fit to [`POINTS`] is a = 1.1 and b = 1.96.
const LINE: &str = r#"fields = ["y(x)"]
equations = ["y = a + b*x"]
parameters = { a = 0, b = 1 }

[data]
file = "line.csv"
"#;
const POINTS: &str = "x,y\n0,1.1\n1,2.9\n2,5.2\n3,7.1\n4,8.8\n";

/// Runs `hjso fit --json` on a model beside its line.csv.
fn fit(scratch: &Scratch, model: &str, data: impl AsRef<[u8]>, options: &[&str]) -> Finished {
    scratch.write("line.csv", data);
    run([&["fit", &scratch.write("model.toml", model), "--json"], options].concat())
}

/// The cells of a CSV file without quotes.
fn rows(path: &str) -> Vec<Vec<String>> {
    cells(&fs::read_to_string(path).unwrap())
}

fn cells(csv: &str) -> Vec<Vec<String>> {
    csv.lines().map(|line| line.split(',').map(String::from).collect()).collect()
}

#[track_caller]
fn number(cell: &str) -> f64 {
    cell.parse().unwrap_or_else(|_| panic!("`{cell}` is no number"))
}

#[track_caller]
fn assert_refused(finished: &Finished, words: &str) {
    assert!(finished.code == Some(2) && finished.stdout.is_empty() && finished.stderr.contains(words), "{finished:?}");
}

#[track_caller]
fn assert_line(finished: &Finished) {
    assert_eq!(finished.code, Some(0), "{finished:?}");
    // The problem is linear, so only the stopping rule limits the accuracy.
    assert!((finished.value("a") - 1.1).abs() < 1e-7 && (finished.value("b") - 1.96).abs() < 1e-7, "{finished:?}");
}
