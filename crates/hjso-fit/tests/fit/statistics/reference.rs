//! Simulated noise, and maximum likelihood by Newton's method on differences.

use hjso_engine::{Control, Status};
use hjso_fit::{Dataset, Parameter, Solution, Solver, System};
use nalgebra::{DMatrix, DVector};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// Standard normal numbers.
pub fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    move || random.sample(StandardNormal)
}

pub fn grid(count: u32, step: f64) -> Vec<f64> {
    (1..=count).map(|k| step * f64::from(k)).collect()
}

pub fn table(t: &[f64], y: &[f64]) -> Dataset {
    Dataset::new().column("t", t).column("y", y)
}

/// A system of the one field `y(t)`.
pub fn system(equation: &str, starts: &[(&str, f64)]) -> System {
    let system = System::new().field("y", ["t"]).equation(equation);
    starts.iter().fold(system, |system, &(name, start)| system.parameter(name, Parameter::new(start)))
}

pub fn fit(system: &System) -> Solution {
    Solver::new().solve(system, &mut Control::new()).unwrap()
}

#[track_caller]
pub fn converged(system: &System) -> Solution {
    let solution = fit(system);
    assert_eq!(solution.report.status, Status::Converged, "{}", solution.report);
    solution
}

#[track_caller]
pub fn assert_near(found: impl Into<Option<f64>>, expected: f64, share: f64) {
    let found = found.into().unwrap_or(f64::NAN);
    assert!((found - expected).abs() <= share * expected.abs(), "{found} is not {expected} within {share}");
}

/// The minimum of a negative log-likelihood.
pub struct Optimum {
    pub values: Vec<f64>,
    pub covariance: DMatrix<f64>,
    pub cost: f64,
}

impl Optimum {
    /// From a start near it, in which no value is zero.
    pub fn of(cost: impl Fn(&[f64]) -> f64, start: &[f64]) -> Self {
        let (count, mut values, mut covariance) = (start.len(), start.to_vec(), DMatrix::zeros(0, 0));
        let step = |k: usize| 1e-4 * start[k].abs();
        for _ in 0..30 {
            let at = |moves: [(usize, f64); 2]| {
                let mut moved = values.clone();
                moves.into_iter().for_each(|(k, side)| moved[k] += side * step(k));
                cost(&moved)
            };
            let slope = |k: usize, l: usize, side: f64| {
                (at([(k, 1.0), (l, side)]) - at([(k, -1.0), (l, side)])) / (2.0 * step(k))
            };
            let bend = |k: usize, l: usize| (slope(k, l, 1.0) - slope(k, l, -1.0)) / (2.0 * step(l));
            covariance = DMatrix::from_fn(count, count, bend).try_inverse().unwrap();
            let change = &covariance * DVector::from_fn(count, |k, _| slope(k, k, 0.0));
            let shortened = |halvings: i32| {
                values.iter().zip(&change).map(|(v, c)| v - c / 2_f64.powi(halvings)).collect::<Vec<_>>()
            };
            let Some(better) = (0..8).map(shortened).find(|trial| cost(trial) < cost(&values)) else { break };
            values = better;
        }
        Self { cost: cost(&values), values, covariance }
    }

    pub fn error(&self, k: usize) -> f64 {
        self.covariance[(k, k)].sqrt()
    }

    /// Asserts that the parameters of `solution` are the first of the values, and that their errors are within `share`.
    #[track_caller]
    pub fn assert_matches(&self, solution: &Solution, share: f64) {
        for (k, (name, estimate)) in solution.report.parameters.iter().enumerate() {
            // The differences of the reference are good to a small part of this.
            let off = (estimate.value - self.values[k]) / self.error(k);
            assert!(off.abs() < 0.01, "{name} is {off} standard errors from {}: {}", self.values[k], solution.report);
            assert_near(estimate.std_error, self.error(k), share);
        }
    }
}

/// The parameters of `solution`, and then `more`.
pub fn values_with(solution: &Solution, more: &[f64]) -> Vec<f64> {
    solution.report.parameters.values().map(|estimate| estimate.value).chain(more.iter().copied()).collect()
}

/// −ln of the normal density.
pub fn normal_cost(residual: f64, sigma: f64) -> f64 {
    0.5 * (residual / sigma).powi(2) + sigma.ln() + 0.5 * std::f64::consts::TAU.ln()
}
