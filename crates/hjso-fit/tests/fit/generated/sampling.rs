//! Seeded measurements of a closed form, and the test that a fit to them must pass.

use hjso_engine::Status;
use hjso_fit::{Dataset, Solution};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// Chance exceeds this many standard errors in one of a thousand fits, with few degrees of freedom.
const ERRORS: f64 = 4.0;

pub struct Sampler(Xoshiro256PlusPlus);

impl Sampler {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// So many points in a box.
    pub fn scattered<const N: usize>(&mut self, count: usize, ranges: [(f64, f64); N]) -> Vec<[f64; N]> {
        (0..count).map(|_| ranges.map(|(low, high)| self.between(low, high))).collect()
    }

    /// `value` at the `points`, with normal noise.
    pub fn measure<const N: usize>(
        &mut self,
        points: &[[f64; N]],
        sigma: f64,
        value: impl Fn([f64; N]) -> f64,
    ) -> Vec<f64> {
        points.iter().map(|&point| value(point) + sigma * self.0.sample::<f64, _>(StandardNormal)).collect()
    }
}

/// A column for each coordinate of the `points`.
pub fn coordinates<const N: usize>(names: [&str; N], points: &[[f64; N]]) -> Dataset {
    let column = |data: Dataset, k: usize| data.column(names[k], points.iter().map(|own| own[k]).collect::<Vec<_>>());
    (0..N).fold(Dataset::new(), column)
}

/// By how many standard errors a parameter misses the truth, if the fit has converged. It then may not miss by many.
#[track_caller]
pub fn miss(solution: &Solution, name: &str, truth: f64) -> Option<f64> {
    let (report, estimate) = (&solution.report, &solution.report.parameters[name]);
    let errors = (estimate.value - truth) / estimate.std_error.unwrap_or(f64::NAN);
    assert!(report.status != Status::Converged || errors.abs() < ERRORS, "{name} is {truth}:\n{report}");
    (report.status == Status::Converged).then_some(errors)
}

/// The same for a fit that must converge.
#[track_caller]
pub fn must_find(solution: &Solution, name: &str, truth: f64) -> f64 {
    miss(solution, name, truth).unwrap_or_else(|| panic!("{name} is {truth}:\n{}", solution.report))
}
