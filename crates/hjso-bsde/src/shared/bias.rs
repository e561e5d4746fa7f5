//! How far the learned value and the learned z can have moved u0.
//!
//! The estimate linearises the driver about the learned value, and exercises by it. Taken backwards with each path's own
//! u in both roles, the same paths give a second estimate. With exercise or a convex driver, the first is a lower bound
//! and the second the dual upper bound (Rogers, 2002; Bender, Schweizer and Zhuo, 2017), and both close in as z improves.
//! Where the driver is convex in one place and concave in another, the two sides are summed apart.
//!
//! No such bound exists for a driver that is curved in z. There the variance that remains under a hedge of many
//! substeps gives the size of z's error, and the driver is tried with errors of that size.

use std::array::from_fn;

use serde::{Deserialize, Serialize};

use super::probe::{Errors, Probe};
use super::sampler::Sampler;
use super::trace::Trace;
use super::walk::{Measure, Task};
use crate::driver::Driver;
use crate::formula::Variable;
use crate::lanes::LANES;
use crate::random::Stream;
use crate::tally::Tally;

/// A bound that more of the paths break down on says nothing.
const MOST_BROKEN: f64 = 0.01;
/// Two hedges differ by this factor in their substeps, so that the part of the variance which is due to those shows.
const COARSER: usize = 4;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Bias {
    /// How far the true value may lie below and above the estimate, each with its standard error.
    pub sides: [[f64; 2]; 2],
    /// What z's error is thought to take from the estimate, and the standard error of that.
    pub hedge: [f64; 2],
}

impl Bias {
    /// Measures it for the paths of `sampler`, on `tiles` tiles whose steps are hedged in `split` substeps.
    pub fn measure(sampler: &Sampler, values: &[f64], stream: Stream, tiles: usize, split: usize) -> Self {
        let (grid, mut bias) = (sampler.grid(), Self::default());
        // In continuous time the finer grids count too, and z must suit those. A rule for exercise has no finer grid.
        let refined = |split: usize| match grid.is_continuous && !grid.has_exercise() {
            true => sampler.on(grid.on_steps(grid.steps() * split)),
            false => sampler.on(grid.split_into(split)),
        };
        let fine = refined(split);
        let gaps = fine.each(values, stream, tiles, |worker, course, weights, stream| {
            let mut trace = Trace::default();
            let task = if grid.needs_value() { Task::Trace(&mut trace) } else { Task::Estimate };
            let estimate = worker.walk(course, weights, stream, Measure::Tilted, task).estimate;
            let [dual, below] = match grid.needs_value() {
                true => backwards(&trace, &mut worker.driver, course.grid.steps(), course.grid.step()),
                false => [estimate, [0.0; LANES]],
            };
            [below, from_fn(|lane| dual[lane] - estimate[lane] + below[lane]), estimate]
        });
        let [below, above, estimates] = [0, 1, 2].map(|k| Tally::of(gaps.iter().flat_map(|gaps| gaps[k])));
        bias.sides = [below, above].map(|side| match side.broken() {
            broken if broken > MOST_BROKEN + estimates.broken() => [f64::INFINITY, 0.0],
            _ => [side.mean().max(0.0), side.std_error()],
        });
        if grid.driver.is_curved_in(Variable::Z) {
            let coarse = refined((split / COARSER).max(1));
            let outcomes = coarse.outcomes(values, stream.child(u64::MAX), tiles, Measure::Tilted);
            let ratio = fine.grid().substeps as f64 / coarse.grid().substeps as f64;
            let (fine, coarse) = (estimates.variance(), Tally::of(outcomes.iter().flat_map(|o| o.estimate)).variance());
            // The extrapolation is noisy, so it may take off no more than three quarters.
            let variance = (fine - (coarse - fine) / (ratio - 1.0).max(1.0)).min(fine).max(0.25 * fine);
            bias.hedge = probe(sampler, values, stream, tiles, variance);
        }
        bias
    }

    /// The standard error that stands for it. Three of them reach the farther bound.
    pub fn std_error(&self) -> f64 {
        (self.sides[0][0].max(self.sides[1][0]) / 3.0).hypot(self.hedge[1])
    }
}

/// u0 of each path with the driver at its own u and with hindsight in exercise, and what the driver's concave parts took.
fn backwards(trace: &Trace, driver: &mut Driver, steps: usize, dt: f64) -> [[f64; LANES]; 2] {
    let (mut u, mut below) = (trace.terminal.0.map(f64::from), [0.0; LANES]);
    for step in (0..steps).rev().map(|step| trace.step(step)) {
        let later = from_fn(|lane| u[lane] - f64::from(step.gain.0[lane]));
        let [linear, growth] = step.linearised(driver, &later, step.value, dt);
        let own = step.solved(driver, &later, linear, dt);
        below = from_fn(|lane| below[lane] / growth[lane] + (linear[lane] - own[lane]).max(0.0));
        u = from_fn(
            |lane| if own[lane] < f64::from(step.offer.0[lane]) { step.offer.0[lane].into() } else { own[lane] },
        );
    }
    [u, below]
}

/// What an error in z that leaves this `variance` takes from the estimate.
fn probe(sampler: &Sampler, values: &[f64], stream: Stream, tiles: usize, variance: f64) -> [f64; 2] {
    let (grid, half) = (sampler.grid(), (variance / 2.0).sqrt());
    let errors = Errors {
        along: (half / sampler.pilot().unit).min(1.0) as f32,
        across: (half / (grid.horizon * grid.dimension() as f64).sqrt()) as f32,
        value: half as f32,
    };
    let sums = sampler.each(values, stream, tiles.div_ceil(COARSER), |worker, course, weights, stream| {
        let mut probe = Probe::new(errors, grid.dimension(), stream.child(u64::MAX - 1));
        worker.walk(course, weights, stream, Measure::Tilted, Task::Probe(&mut probe));
        probe.missed
    });
    // The variance is an upper estimate and the error's direction a guess, so half is counted, give or take as much.
    [0, 1].map(|k| 0.5 * sums.iter().map(|sum| sum[k]).sum::<f64>() / (sums.len() * LANES) as f64)
}
