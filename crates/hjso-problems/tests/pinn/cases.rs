//! Simulated data.

use std::f64::consts::PI;

use hjso_problems::pinn::Dataset;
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

/// Scattered measurements of two modes of the heat equation on the unit square, with D = 0.1.
pub fn heat_data(count: usize, sigma: f64) -> Dataset {
    let (x, t) = (uniform(count, 1), uniform(count, 2));
    let mode = |n: f64, k: usize| (-0.1 * (n * PI).powi(2) * t[k]).exp() * (n * PI * x[k]).sin();
    let u = measure(&grid(0.0, (count - 1) as f64, count), sigma, |k| {
        mode(1.0, k.round() as usize) + 0.5 * mode(2.0, k.round() as usize)
    });
    Dataset::new().column("u", u).column("x", x).column("t", t)
}
