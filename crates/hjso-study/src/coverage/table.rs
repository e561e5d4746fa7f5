//! Runs the study, and shows it.

use std::path::Path;

use hjso_cli::report::{Table, number};

use super::measure::{Estimates, measure};
use super::problems;
use crate::{files, terminal};

const SETS: u64 = 200;

/// Fits simulated data sets, prints the coverage, and writes it to coverage.json in `out`.
pub fn run(sets: Option<u64>, out: &Path) -> crate::Result<()> {
    let (sets, problems, mut rows) = (sets.unwrap_or(SETS), problems::all(), Vec::new());
    let bar = terminal::bar(sets.saturating_mul(problems.len() as u64), "coverage");
    for problem in &problems {
        rows.extend(measure(problem, sets, || bar.inc(1))?);
    }
    bar.finish_and_clear();
    let header = ["problem", "quantity", "truth", "mean", "spread", "median error", "95% holds", "converged", "warned"];
    let mut table = Table::new(header);
    for row in &rows {
        let numbers = |all: &Estimates| [all.truth, all.mean, all.spread, all.std_error].map(number);
        let [truth, mean, spread, error] = row.estimates.as_ref().map(numbers).unwrap_or_default();
        let [converged, warned] = [row.converged, row.warned].map(|count| format!("{count} of {}", row.sets));
        let held = format!("{:.1}%", 100.0 * row.coverage);
        table.push([
            row.experiment.to_owned(),
            row.parameter.to_owned(),
            truth,
            mean,
            spread,
            error,
            held,
            converged,
            warned,
        ]);
    }
    terminal::say(table);
    files::write_json(&out.join("coverage.json"), &serde_json::json!({ "format": 1, "rows": rows }))
}
