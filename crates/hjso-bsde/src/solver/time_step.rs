//! The error of the time step, from the same Brownian motions on twice the steps.

use hjso_engine::Estimate;

use crate::Equation;
use crate::random::Stream;
use crate::shared::{Measure, Pilot, Sampler};

/// u0 less its limit for short steps, under the network with these `values`.
///
/// Euler's error is of first order, so it is twice the change from halving the step. Both grids are hedged by the one
/// network, which leaves little noise in their difference.
pub(super) fn error(
    equation: &Equation,
    pilot: &Pilot,
    values: &[f64],
    stream: Stream,
    tiles: usize,
) -> Option<Estimate> {
    let run = |grid: Equation| Sampler::new(&grid, pilot).outcomes(values, stream, tiles, Measure::Tilted);
    let [coarse, fine] = equation.coarse_and_fine().map(run);
    let errors = coarse.iter().zip(&fine).flat_map(|(coarse, fine)| {
        let lanes = coarse.sound_lanes().filter(|&lane| fine.sound_lanes().any(|other| other == lane));
        lanes.map(|lane| 2.0 * (coarse.correction(lane) - fine.correction(lane)))
    });
    let errors: Vec<f64> = errors.collect();
    let count = errors.len() as f64;
    let mean = errors.iter().sum::<f64>() / count;
    let variance = errors.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let std_error = (variance / count).sqrt();
    std_error.is_finite().then(|| super::verdict::estimate(mean, std_error))
}
