//! Each noise model, against its likelihood written out afresh, with errors from the Hessian of that.

use hjso_fit::{Censoring, Dataset, Distribution, Parameter, System};
use nalgebra::{DMatrix, DVector};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use statrs::distribution::{ContinuousCDF, Discrete, DiscreteCDF, Normal, Poisson};

use super::reference::*;

/// Both Hessians are taken by differences.
const HESSIAN: f64 = 3e-3;

fn decay(data: Dataset) -> System {
    system("y = A*exp(-k*t)", &[("A", 5.0), ("k", 1.0)]).data(data)
}

fn curve(p: &[f64], t: f64) -> f64 {
    p[0] * (-p[1] * t).exp()
}

/// The measurements cut to `[low, high]`, with their marks.
fn cut(y: &[f64], low: f64, high: f64) -> (Vec<f64>, Vec<Option<Censoring>>) {
    let mark = |&y: &f64| (y < low).then_some(Censoring::Below).or((y > high).then_some(Censoring::Above));
    (y.iter().map(|y| y.clamp(low, high)).collect(), y.iter().map(mark).collect())
}

fn censored_cost(measured: f64, mark: Option<Censoring>, mean: f64, sigma: f64) -> f64 {
    match mark {
        None => normal_cost(measured - mean, sigma),
        Some(Censoring::Below) => -Normal::standard().cdf((measured - mean) / sigma).ln(),
        Some(_) => -Normal::standard().sf((measured - mean) / sigma).ln(),
    }
}

fn counts(means: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    means.map(|mean| random.sample(rand_distr::Poisson::new(mean).unwrap())).collect()
}

#[test]
fn low_counts_get_the_observed_hessian() {
    let t = grid(40, 0.25);
    let y = counts(t.iter().map(|&t| curve(&[12.0, 0.8], t) + 0.6));
    let system = system("y = A*exp(-k*t) + b", &[("A", 1.0), ("k", 2.0), ("b", 2.0)]);
    let solution = converged(&system.data(table(&t, &y).noise("y", Distribution::Poisson)));
    let cost =
        |p: &[f64]| t.iter().zip(&y).map(|(&t, &y)| -Poisson::new(curve(p, t) + p[2]).unwrap().ln_pmf(y as u64)).sum();
    let optimum = Optimum::of(cost, &values_with(&solution, &[]));
    optimum.assert_matches(&solution, HESSIAN);
    assert_near(solution.statistics().unwrap().aic, 2.0 * optimum.cost + 6.0, 1e-9);
}

#[test]
fn counts_may_be_censored() {
    let t = grid(40, 0.125);
    let (y, marks) = cut(&counts(t.iter().map(|&t| curve(&[30.0, 0.8], t))), 3.0, 20.0);
    let solution = converged(&decay(table(&t, &y).censored("y", &marks[..]).noise("y", Distribution::Poisson)));
    let one = |p: &[f64], k: usize| match (Poisson::new(curve(p, t[k])).unwrap(), marks[k]) {
        (law, None) => -law.ln_pmf(y[k] as u64),
        (law, Some(Censoring::Below)) => -law.cdf(y[k] as u64 - 1).ln(),
        (law, Some(_)) => -law.sf(y[k] as u64).ln(),
    };
    Optimum::of(|p| (0..40).map(|k| one(p, k)).sum(), &values_with(&solution, &[])).assert_matches(&solution, HESSIAN);
}

#[test]
fn lognormal_noise_is_least_squares_on_logarithms() {
    let (t, mut noise) = (grid(15, 1.0), noise(4));
    let logarithms: Vec<f64> = t.iter().map(|t| 3.0 - 0.6 * t + 0.2 * noise()).collect();
    let y: Vec<f64> = logarithms.iter().map(|y| y.exp()).collect();
    let solution = converged(&decay(table(&t, &y).noise("y", Distribution::LogNormal)));
    let line = converged(&system("y = a - k*t", &[("a", 0.0), ("k", 1.0)]).data(table(&t, &logarithms)));
    let [found, expected] = [&solution, &line].map(|fit| &fit.report.parameters["k"]);
    assert_near(found.value, expected.value, 1e-7);
    assert_near(found.std_error, expected.std_error.unwrap(), 1e-7);
    let [found, expected] = [&solution, &line].map(|fit| fit.bands(0, &[("y", &[&[7.5]])]).unwrap().remove(0));
    assert_near(found.measurement.unwrap()[0][0], expected.measurement.unwrap()[0][0].exp(), 1e-7);
    // The density of y is that of its logarithm over y, so the two models' likelihoods can be compared.
    let [found, expected] = [&solution, &line].map(|fit| fit.statistics().unwrap().log_likelihood.unwrap());
    assert_near(found, expected - logarithms.iter().sum::<f64>(), 1e-9);
}

#[test]
fn censored_lognormal_noise_allows_for_its_unknown_level() {
    let (t, mut noise) = (grid(30, 0.4), noise(5));
    let (y, marks) =
        cut(&t.iter().map(|&t| curve(&[50.0, 0.5], t) * (0.4 * noise()).exp()).collect::<Vec<_>>(), 1.5, 35.0);
    let solution = converged(&decay(table(&t, &y).censored("y", &marks[..]).noise("y", Distribution::LogNormal)));
    let cost = |p: &[f64]| (0..30).map(|k| censored_cost(y[k].ln(), marks[k], curve(p, t[k]).ln(), p[2])).sum();
    Optimum::of(cost, &values_with(&solution, &[0.35])).assert_matches(&solution, HESSIAN);
}

#[test]
fn a_formula_gives_the_noise_of_censored_data() {
    let (t, mut noise) = (grid(80, 0.2), noise(6));
    let noisy = |mean: f64| mean + (0.5 + 0.1 * mean) * noise();
    let (y, marks) = cut(&t.iter().map(|&t| curve(&[40.0, 0.3], t)).map(noisy).collect::<Vec<_>>(), 1.0, 1e9);
    let system = decay(table(&t, &y).censored("y", &marks[..]).sd("y", "a + b*y"));
    let solution =
        converged(&system.parameter("a", Parameter::new(3.0).min(0.0)).parameter("b", Parameter::new(0.01).min(0.0)));
    let cost =
        |p: &[f64]| (0..80).map(|k| censored_cost(y[k], marks[k], curve(p, t[k]), p[2] + p[3] * curve(p, t[k]))).sum();
    let optimum = Optimum::of(cost, &values_with(&solution, &[]));
    optimum.assert_matches(&solution, HESSIAN);
    assert_near(solution.statistics().unwrap().aic, 2.0 * optimum.cost + 8.0, 1e-9);
}

#[test]
fn autocorrelated_runs_at_uneven_times_match_the_dense_likelihood() {
    let (mut noise, mut t, mut y) = (noise(7), Vec::new(), Vec::new());
    for _ in 0..2 {
        let (mut time, mut error) = (0.0, noise());
        for _ in 0..30 {
            let apart = 0.02 + 0.15 * noise().abs();
            let kept = f64::exp(-apart / 0.25);
            (time, error) = (time + apart, kept * error + (1.0 - kept * kept).sqrt() * noise());
            t.push(time);
            y.push(curve(&[20.0, 0.7], time) + 0.3 * error);
        }
    }
    let solution =
        converged(&decay(table(&t, &y).by((0..60).map(|k| k / 30)).noise("y", Distribution::Autocorrelated)));
    let cost = |p: &[f64]| {
        let entry =
            |a: usize, b: usize| f64::from(a / 30 == b / 30) * p[2] * p[2] * (-(t[a] - t[b]).abs() / p[3]).exp();
        let root = DMatrix::from_fn(60, 60, entry).cholesky().unwrap().unpack();
        let white = root.solve_lower_triangular(&DVector::from_fn(60, |k, _| y[k] - curve(p, t[k]))).unwrap();
        (0..60).map(|k| normal_cost(white[k] * root[(k, k)], root[(k, k)])).sum()
    };
    let optimum = Optimum::of(cost, &values_with(&solution, &[0.25, 0.15]));
    optimum.assert_matches(&solution, HESSIAN);
    assert_near(solution.statistics().unwrap().aic, 2.0 * optimum.cost + 8.0, 1e-7);
}

#[test]
fn a_prior_parts_what_the_data_cannot() {
    let (t, mut noise) = (grid(20, 0.2), noise(8));
    let y: Vec<f64> = t.iter().map(|&t| curve(&[10.0, 0.7], t) + 0.1 * noise()).collect();
    let data = table(&t, &y).sigma("y", 0.1);
    let sum = converged(&system("y = 10*exp(-k*t)", &[("k", 1.0)]).data(data.clone())).report.parameters["k"].clone();
    let system = system("y = 10*exp(-(k + l)*t)", &[("k", 1.0)]).parameter("l", Parameter::new(0.1).prior(0.2, 0.02));
    let report = converged(&system.data(data)).report;
    assert_near(report.parameters["k"].value, sum.value - 0.2, 1e-7);
    assert_near(report.parameters["k"].std_error, sum.std_error.unwrap().hypot(0.02), 1e-7);
}

#[test]
fn an_sd_that_is_not_positive_is_named() {
    let (t, y) = (grid(5, 1.0), [4.0, 2.1, 0.9, 0.5, 0.2]);
    let report = fit(&decay(table(&t, &y).sd("y", "0.1*(t - 1)"))).report;
    assert!(report.reason.contains("the `sd` of `y(t=1)` is 0"), "{report}");
}
