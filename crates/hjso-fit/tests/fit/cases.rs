//! Simulated data, and the systems that several tests fit.

use std::f64::consts::PI;

use hjso_engine::{Control, Status};
use hjso_fit::{Dataset, Solution, Solver, System};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub fn grid(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| low + (high - low) * k as f64 / (count - 1) as f64).collect()
}

pub fn uniform(count: usize, seed: u64) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| random.random()).collect()
}

/// `curve` at `points`, with normal noise.
pub fn measure(points: &[f64], sigma: f64, curve: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(points.len() as u64);
    points.iter().map(|&x| curve(x) + sigma * random.sample::<f64, _>(StandardNormal)).collect()
}

/// Twenty measurements of y = exp(−0.6 t).
pub fn decay_data(sigma: f64) -> Dataset {
    let t = grid(0.2, 4.0, 20);
    Dataset::new().column("y", measure(&t, sigma, |t| (-0.6 * t).exp())).column("t", t)
}

/// A system for y(t) that starts at 1.
pub fn decay(equation: &str) -> System {
    System::new().field("y", ["t"]).equation(equation).condition("y(t=0) = 1")
}

/// Scattered measurements of two modes of the heat equation on the unit square, with D = 0.1.
pub fn heat_data(count: usize, sigma: f64) -> Dataset {
    let (x, t) = (uniform(count, 1), uniform(count, 2));
    let mode = |n: f64, k: usize| (-0.1 * (n * PI).powi(2) * t[k]).exp() * (n * PI * x[k]).sin();
    let u = measure(&grid(0.0, (count - 1) as f64, count), sigma, |k| {
        mode(1.0, k.round() as usize) + 0.5 * mode(2.0, k.round() as usize)
    });
    Dataset::new().column("u", u).column("x", x).column("t", t)
}

pub fn solve(system: &System) -> Solution {
    Solver::new().solve(system, &mut Control::new()).unwrap()
}

/// The fit has converged to within `tolerance`, relatively, of each `expected` value.
#[track_caller]
pub fn assert_finds(solution: &Solution, expected: &[(&str, f64)], tolerance: f64) {
    let report = &solution.report;
    assert_eq!(report.status, Status::Converged, "{report}");
    for &(name, value) in expected {
        assert!((report.parameters[name].value / value - 1.0).abs() <= tolerance, "{name} is not {value}:\n{report}");
    }
}

/// Two ways to state one least-squares problem give the same values, within this share of their standard errors, and
/// the same standard errors, within ten times that share.
#[track_caller]
pub fn assert_agree(found: &Solution, reference: &Solution, share: f64) {
    let (found, reference) = (&found.report, &reference.report);
    assert_eq!((found.status, reference.status), (Status::Converged, Status::Converged), "{found}\n{reference}");
    for (name, expected) in &reference.parameters {
        let (estimate, error) = (&found.parameters[name], expected.std_error.unwrap());
        assert!((estimate.value - expected.value).abs() <= share * error, "{found}\n{reference}");
        assert!((estimate.std_error.unwrap() / error - 1.0).abs() <= 10.0 * share, "{found}\n{reference}");
    }
}
