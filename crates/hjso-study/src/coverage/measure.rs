//! Fits the simulated data sets of one problem, and counts what holds the truth.

use hjso_engine::{Control, Estimate, Status};
use hjso_fit::{Error, Solver};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use serde::Serialize;

use super::problems::{Problem, Random};
use crate::spread::Spread;

/// The random places in each data set at which the bands are tried.
const PLACES: usize = 10;

/// How the intervals of one quantity, or one band, fared. A fit without an interval counts as a miss.
#[derive(Clone, Debug, Serialize)]
pub struct Coverage {
    pub experiment: &'static str,
    /// A parameter, a derived quantity, or a band.
    pub parameter: &'static str,
    pub sets: usize,
    /// How many fits ended as converged, and how many were warned of their residuals.
    pub converged: usize,
    pub warned: usize,
    /// The share of the intervals that hold the truth.
    pub coverage: f64,
    #[serde(flatten)]
    pub estimates: Option<Estimates>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Estimates {
    pub truth: f64,
    pub mean: f64,
    /// Their standard deviation.
    pub spread: f64,
    /// The median standard error.
    pub std_error: f64,
}

/// What one data set has given.
struct Trial {
    status: Status,
    is_warned: bool,
    /// One for each entry of the truth.
    estimates: Vec<Estimate>,
    /// The share of the places at which each band holds: that of the curve, and that of a new measurement.
    bands: [f64; 2],
}

fn holds([low, high]: [f64; 2], value: f64) -> bool {
    (low..=high).contains(&value)
}

fn trial(problem: &Problem, seed: u64) -> Result<Trial, Error> {
    let mut random = Random::seed_from_u64(seed);
    let solution = Solver::new().seed(seed).solve(&(problem.system)(problem, &mut random), &mut Control::new())?;
    let places: Vec<f64> = (0..PLACES).map(|_| random.random_range(problem.range[0]..problem.range[1])).collect();
    let band = solution.bands(0, &[("y", &[&places])])?.remove(0);
    let exact: Vec<f64> = places.iter().map(|&place| (problem.curve)(place)).collect();
    let fresh: Vec<f64> = exact.iter().map(|&value| (problem.measure)(value, &mut random)).collect();
    let share = |(band, values): (Option<Vec<[f64; 2]>>, Vec<f64>)| {
        band.into_iter().flatten().zip(values).filter(|&(ends, value)| holds(ends, value)).count() as f64
            / PLACES as f64
    };
    let estimate = |&(name, _): &(&str, f64)| {
        let found = solution.report.parameters.get(name).or(solution.derived().get(name));
        found.cloned().unwrap_or(Estimate::new(f64::NAN))
    };
    Ok(Trial {
        status: solution.report.status,
        is_warned: solution.report.warnings.iter().any(|warning| warning.contains("standard errors")),
        estimates: problem.truth.iter().map(estimate).collect(),
        bands: [(band.curve, exact), (band.measurement, fresh)].map(share),
    })
}

/// Fits data sets 0 to `sets` − 1, and calls `done` after each.
pub fn measure(problem: &Problem, sets: u64, done: impl Fn() + Sync) -> Result<Vec<Coverage>, Error> {
    let trials: Vec<Trial> =
        (0..sets).into_par_iter().map(|seed| trial(problem, seed).inspect(|_| done())).collect::<Result<_, _>>()?;
    let mean = |value: &dyn Fn(&Trial) -> f64| trials.iter().map(value).sum::<f64>() / trials.len() as f64;
    let row = |parameter, coverage, estimates| Coverage {
        experiment: problem.name,
        parameter,
        sets: trials.len(),
        converged: trials.iter().filter(|trial| trial.status == Status::Converged).count(),
        warned: trials.iter().filter(|trial| trial.is_warned).count(),
        coverage,
        estimates,
    };
    let mut rows = Vec::new();
    for (k, &(name, truth)) in problem.truth.iter().enumerate() {
        let centre = mean(&|trial| trial.estimates[k].value);
        let variance = mean(&|trial| (trial.estimates[k].value - centre).powi(2)) * sets as f64 / (sets as f64 - 1.0);
        let errors = Spread::of(trials.iter().filter_map(|trial| trial.estimates[k].std_error));
        let estimates = Estimates {
            truth,
            mean: centre,
            spread: variance.sqrt(),
            std_error: errors.map_or(f64::NAN, |all| all.median),
        };
        let coverage = mean(&|trial| f64::from(trial.estimates[k].interval.is_some_and(|ends| holds(ends, truth))));
        rows.push(row(name, coverage, Some(estimates)));
    }
    let bands = ["band of the curve", "band of a measurement"].into_iter().enumerate();
    rows.extend(bands.map(|(k, name)| row(name, mean(&|trial| trial.bands[k]), None)));
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_hold_the_truth_and_errors_match_the_spread() {
        for row in super::super::problems::all().iter().flat_map(|problem| measure(problem, 40, || ()).unwrap()) {
            assert!(row.converged >= 38, "{row:?}");
            // True 95% intervals miss more than 8 times in 40 once in 8,000 trials, and there are 60 rows.
            assert!(row.coverage >= 32.0 / 40.0, "{row:?}");
            // The spread of 40 estimates is itself uncertain by 11%; this allows four times that.
            assert!(row.estimates.as_ref().is_none_or(|all| (all.std_error / all.spread).ln().abs() < 0.45), "{row:?}");
        }
    }
}
