//! `cargo xtask study networks`: the intervals from refits, over simulated data sets.

use std::path::Path;

use burn::tensor::FloatDType::F32;
use hjso::{Backend, Status};
use hjso_cli::report::{Table, digits};
use rayon::prelude::*;
use serde::Serialize;

use super::problems::Experiment;
use crate::spread::Spread;
use crate::{Result, files, terminal};

const SETS: u64 = 40;

/// One data set.
#[derive(Serialize)]
struct Outcome {
    experiment: Experiment,
    seed: u64,
    status: Status,
    error: f64,
    /// The error before the refits' correction.
    plain_error: f64,
    /// The standard error over the least that any method can have.
    width: f64,
    is_held: bool,
    steps: u64,
    /// The time of the error bars over that of the fit.
    cost: f64,
}

fn fit(experiment: Experiment, seed: u64) -> Result<Outcome> {
    let (report, limit) = experiment.fit(seed, &Backend::default().device(F32)?)?;
    let (estimate, truth) = (&report.parameters[0], experiment.truth());
    let refits = report.uncertainty.as_ref().and_then(|uncertainty| uncertainty.refits.clone()).unwrap_or_default();
    Ok(Outcome {
        experiment,
        seed,
        status: report.status,
        error: estimate.value - truth,
        plain_error: estimate.value - truth - refits.correction.first().unwrap_or(&0.0),
        width: estimate.std_error.unwrap_or(f64::INFINITY) / limit,
        is_held: estimate.interval.is_some_and(|[low, high]| low <= truth && truth <= high),
        steps: report.joint.steps,
        cost: refits.seconds / (report.seconds - refits.seconds),
    })
}

/// Prints a row for each problem, and writes every outcome to networks.json in `out`.
pub fn run(sets: Option<u64>, out: &Path) -> Result<()> {
    let sets = sets.unwrap_or(SETS);
    let bar = terminal::bar(sets.saturating_mul(Experiment::ALL.len() as u64), "networks");
    let header = [
        "Problem",
        "Converged",
        "Intervals that hold",
        "Error, plain",
        "Error, corrected",
        "Standard error over the limit",
        "Steps",
        "Error bars over the fit",
    ];
    let (mut table, mut all) = (Table::new(header), Vec::new());
    for experiment in Experiment::ALL {
        let fit = |seed| fit(experiment, seed).inspect(|_| bar.inc(1));
        let outcomes = (0..sets).into_par_iter().map(fit).collect::<Result<Vec<_>>>()?;
        let count = |holds: fn(&Outcome) -> bool| {
            format!("{} of {sets}", outcomes.iter().filter(|outcome| holds(outcome)).count())
        };
        let moments = |of: fn(&Outcome) -> f64| {
            let mean = outcomes.iter().map(of).sum::<f64>() / sets as f64;
            let squares: f64 = outcomes.iter().map(|outcome| (of(outcome) - mean).powi(2)).sum();
            format!("{mean:+.3} ± {:.3}", (squares / (sets as f64 - 1.0)).sqrt())
        };
        let range = |of: fn(&Outcome) -> f64| {
            let show = |spread: Spread| format!("{} (at most {})", digits(spread.median, 3), digits(spread.high, 3));
            Spread::of(outcomes.iter().map(of)).map(show).unwrap_or_default()
        };
        table.push([
            format!("{experiment:?}"),
            count(|outcome| outcome.status == Status::Converged),
            count(|outcome| outcome.is_held),
            moments(|outcome| outcome.plain_error),
            moments(|outcome| outcome.error),
            range(|outcome| outcome.width),
            range(|outcome| outcome.steps as f64),
            range(|outcome| outcome.cost),
        ]);
        all.extend(outcomes);
    }
    bar.finish_and_clear();
    terminal::say(table);
    files::write_json(&out.join("networks.json"), &serde_json::json!({ "format": 1, "rows": all }))
}
