//! How often the 95% intervals hold the truth, over simulated data sets.

use std::path::Path;

use hjso::{Control, Report, Status};
use hjso_cli::report::{Table, number};
use hjso_problems::pinn::bratu::Bratu;
use hjso_problems::pinn::{Dataset, Parameter, Solver, System};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde::Serialize;

use crate::spread::Spread;
use crate::{files, terminal};

const SETS: u64 = 200;

/// A problem with known parameters, and the way its data are simulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Experiment {
    /// The paper's inverse Bratu problem, with noise of 1% of the solution's root mean square at its 99 points.
    Bratu,
    /// An epidemic among 1,000, of which only the infected are counted, on 20 days and with noise of 10.
    Sir,
}

impl Experiment {
    /// All of them.
    pub const ALL: [Self; 2] = [Self::Bratu, Self::Sir];

    fn truth(self) -> [(&'static str, f64); 2] {
        match self {
            Self::Bratu => [("lambda1", 2.0), ("lambda2", 1.0)],
            Self::Sir => [("beta", 1.2), ("gamma", 0.4)],
        }
    }

    /// Fits data set number `seed`. The solver is told neither the truth nor the noise level.
    fn fit(self, seed: u64) -> crate::Result<Report> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut noisy = |exact: Vec<f64>, sigma: f64| -> Vec<f64> {
            exact.into_iter().map(|value| value + sigma * random.sample::<f64, _>(StandardNormal)).collect()
        };
        let system = match self {
            Self::Bratu => {
                let x: Vec<f64> = (1..100).map(|k| f64::from(k) / 100.0).collect();
                let u: Vec<f64> = x.iter().map(|&x| Bratu::solution(x)).collect();
                let sigma = 0.01 * (u.iter().map(|u| u * u).sum::<f64>() / u.len() as f64).sqrt();
                System::new()
                    .field("u", ["x"])
                    .equation("u_xx + lambda1*exp(lambda2*u) = 0")
                    .condition("u(x=0) = 0")
                    .condition("u(x=1) = 0")
                    .parameter("lambda1", 0.0)
                    .parameter("lambda2", 0.0)
                    .data(Dataset::new().column("x", x).column("u", noisy(u, sigma)))
            }
            Self::Sir => {
                let [(_, beta), (_, gamma)] = self.truth();
                let days: Vec<f64> = (1..=20).map(f64::from).collect();
                let counts = noisy(infected(beta, gamma, days.len()), 10.0);
                System::new()
                    .field("S", ["t"])
                    .field("I", ["t"])
                    .equation("S_t = -beta*S*I/1000")
                    .equation("I_t = beta*S*I/1000 - gamma*I")
                    .condition("S(t=0) = 998")
                    .condition("I(t=0) = 2")
                    .parameter("beta", Parameter::new(2.0).min(0.0))
                    .parameter("gamma", Parameter::new(1.0).min(0.0))
                    .data(Dataset::new().column("t", days).column("I", counts))
            }
        };
        Ok(Solver::new().seed(seed).solve(&system, &mut Control::new())?.report)
    }
}

/// The infected at the end of each day, by the classical Runge–Kutta method, which shares nothing with the solver.
fn infected(beta: f64, gamma: f64, days: usize) -> Vec<f64> {
    const STEPS: usize = 200;
    let slope = |[s, i]: [f64; 2]| [-beta * s * i / 1000.0, beta * s * i / 1000.0 - gamma * i];
    let moved = |y: [f64; 2], k: [f64; 2], share: f64| [0, 1].map(|j| y[j] + share / STEPS as f64 * k[j]);
    let mut y = [998.0, 2.0];
    let day = |_| {
        for _ in 0..STEPS {
            let k1 = slope(y);
            let k2 = slope(moved(y, k1, 0.5));
            let k3 = slope(moved(y, k2, 0.5));
            let k4 = slope(moved(y, k3, 1.0));
            y = moved(y, [0, 1].map(|j| k1[j] + 2.0 * (k2[j] + k3[j]) + k4[j]), 1.0 / 6.0);
        }
        y[1]
    };
    (0..days).map(day).collect()
}

/// How one parameter's intervals fared. A fit without an interval counts as a miss.
#[derive(Clone, Debug, Serialize)]
pub struct Coverage {
    /// The problem.
    pub experiment: Experiment,
    /// The parameter.
    pub parameter: &'static str,
    /// Its true value.
    pub truth: f64,
    /// The number of data sets.
    pub sets: usize,
    /// How many fits ended as converged.
    pub converged: usize,
    /// The share of the intervals that hold the truth.
    pub coverage: f64,
    /// The mean of the estimates.
    pub mean: f64,
    /// Their standard deviation.
    pub spread: f64,
    /// The median standard error.
    pub std_error: f64,
}

/// Fits data sets 0 to `sets` − 1, and calls `done` after each.
pub fn measure(experiment: Experiment, sets: u64, done: impl Fn() + Sync) -> crate::Result<Vec<Coverage>> {
    let fit = |seed| experiment.fit(seed).inspect(|_| done());
    let reports: Vec<Report> = (0..sets).into_par_iter().map(fit).collect::<crate::Result<_>>()?;
    let count = reports.len() as f64;
    let summary = |(parameter, truth): (&'static str, f64)| {
        let estimates = || reports.iter().map(|report| &report.parameters[parameter]);
        let mean = estimates().map(|estimate| estimate.value).sum::<f64>() / count;
        let squares: f64 = estimates().map(|estimate| (estimate.value - mean).powi(2)).sum();
        let held =
            estimates().filter(|estimate| estimate.interval.is_some_and(|[low, high]| low <= truth && truth <= high));
        Coverage {
            experiment,
            parameter,
            truth,
            sets: reports.len(),
            converged: reports.iter().filter(|report| report.status == Status::Converged).count(),
            coverage: held.count() as f64 / count,
            mean,
            spread: (squares / (count - 1.0)).sqrt(),
            std_error: Spread::of(estimates().filter_map(|estimate| estimate.std_error)).map_or(f64::NAN, |s| s.median),
        }
    };
    Ok(experiment.truth().map(summary).into())
}

/// Fits simulated data sets, prints the coverage, and writes it to coverage.json in `out`.
pub fn run(sets: Option<u64>, out: &Path) -> crate::Result<()> {
    let sets = sets.unwrap_or(SETS);
    let bar = terminal::bar(sets.saturating_mul(Experiment::ALL.len() as u64), "coverage");
    let mut rows = Vec::new();
    for experiment in Experiment::ALL {
        rows.extend(measure(experiment, sets, || bar.inc(1))?);
    }
    bar.finish_and_clear();
    let mut table = Table::new([
        "problem",
        "parameter",
        "truth",
        "mean",
        "spread",
        "median error",
        "95% interval holds",
        "converged",
    ]);
    for row in &rows {
        let [truth, mean, spread, error] = [row.truth, row.mean, row.spread, row.std_error].map(number);
        let (held, converged) = (format!("{:.1}%", 100.0 * row.coverage), format!("{} of {}", row.converged, row.sets));
        table.push([
            format!("{:?}", row.experiment),
            row.parameter.to_owned(),
            truth,
            mean,
            spread,
            error,
            held,
            converged,
        ]);
    }
    terminal::say(table);
    files::write_json(&out.join("coverage.json"), &serde_json::json!({ "format": 1, "rows": rows }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_hold_the_truth_and_errors_match_the_spread() {
        for row in Experiment::ALL.into_iter().flat_map(|experiment| measure(experiment, 40, || ()).unwrap()) {
            assert_eq!(row.converged, row.sets, "{row:?}");
            // True 95% intervals miss more than 7 times in 40 once in 1,400 trials.
            assert!(row.coverage >= 33.0 / 40.0, "{row:?}");
            // The spread of 40 estimates is itself uncertain by 11%; this allows three times that.
            assert!((row.std_error / row.spread).ln().abs() < 0.35, "{row:?}");
        }
    }
}
