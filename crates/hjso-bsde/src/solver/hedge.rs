//! z at time 0, refined on the paths that give u0.
//!
//! Where the network's z is off by c, each path's estimate of u0 is off by c·dW in the first step. So the estimates'
//! covariance with that dW is C·c·dt, with the correlation C. That measures c well in one direction, but in each of a
//! hundred its noise can exceed z itself. The size of z is therefore fitted freely, and its shape only as far as the
//! paths show that it is wrong.

use crate::dense::{Cholesky, add_scaled, dot};
use crate::equation::Equation;
use crate::tally::Tally;

/// How far z on the coarsest grids may be off, relative to its length.
const COARSE_ERROR: f64 = 0.3;
/// With more components, the error of the shape is worked out for this many, and their mean serves for all.
const SOLVED: usize = 16;

/// What paths say of C times the network's error.
pub(super) struct Evidence {
    values: Vec<f64>,
    /// It has this times C as its covariance.
    noise: f64,
}

impl Evidence {
    /// From paths whose first substep is `dt` long.
    pub fn new(equation: &Equation, tally: &Tally, dt: f64) -> Self {
        let mut values: Vec<f64> = tally.covariances().iter().map(|covariance| covariance / dt).collect();
        // On weighted paths the network hedges u times the weight, whose z lacks u times the shift.
        equation.shifts.iter().for_each(|shift| add_scaled(&mut values, shift.share * tally.mean(), &shift.drift));
        Self { values, noise: tally.variance() / (tally.paths() * dt) }
    }

    /// The limit of the evidence from `grids` that each halve the step, for an error of this `order` in a z like `z`.
    pub fn limit(equation: &Equation, grids: &[Self], order: f64, z: &[f64]) -> Self {
        let length =
            dot(z, &equation.correlation.times(z)) + grids.last().map_or(0.0, |grid| dot(&grid.values, &grid.values));
        let error = |grid: usize, power: f64| COARSE_ERROR * length.sqrt() * (-power * (grid + 1) as f64).exp2();
        let covariance = |a: usize, b: usize| {
            let own = if a == b { grids[a].noise + (0.1 * error(a, order + 1.0)).powi(2) } else { 0.0 };
            own + [order, order + order.min(1.0)].map(|power| error(a, power) * error(b, power)).iter().sum::<f64>()
        };
        let mut limit = Self { values: vec![0.0; z.len()], noise: 0.0 };
        if let Some(root) = Cholesky::new(grids.len(), covariance) {
            let weights = root.solve(vec![1.0; grids.len()]);
            let variance = weights.iter().sum::<f64>().recip();
            grids.iter().zip(weights).for_each(|(grid, w)| add_scaled(&mut limit.values, w * variance, &grid.values));
            limit.noise = variance;
        }
        limit
    }

    /// Refines the network's `z`, and gives its standard errors. A component without `diffusion` keeps its zero.
    pub fn refine(self, equation: &Equation, mut z: Vec<f64>, diffusion: &[f64]) -> (Vec<f64>, Vec<Option<f64>>) {
        let (correlation, d, Self { values: mut evidence, noise }) = (&*equation.correlation, z.len(), self);
        if !noise.is_finite() {
            return (z, vec![None; d]);
        }
        let shape = if equation.is_symmetric() || d == 1 { diffusion.to_vec() } else { z.clone() };
        let (coupled, mut variances) = (correlation.times(&shape), vec![0.0; d]);
        // Along a direction in which the noise cancels, the paths say nothing.
        let is_sized = dot(&shape, &coupled) > 1e-3 * dot(&shape, &shape);
        if is_sized {
            let factor = dot(&shape, &evidence) / dot(&shape, &coupled);
            add_scaled(&mut z, factor, &shape);
            add_scaled(&mut evidence, -factor, &coupled);
            variances = shape.iter().map(|entry| entry * entry * noise / dot(&shape, &coupled)).collect();
        }
        // The variance of the remaining errors, from how much the evidence exceeds its noise (empirical Bayes). It is
        // put two standard errors higher, since a shape that the paths cannot fault may still be off by that much.
        let excess = (dot(&evidence, &evidence) - noise * d as f64).max(0.0);
        let errors = (excess + 2.0 * noise * (2.0 * correlation.squares(d)).sqrt()) / correlation.squares(d);
        if errors > 0.0 && !equation.is_symmetric() && d > 1 {
            let ridge = (noise / errors).max(1e-6);
            add_scaled(&mut z, 1.0, &correlation.solve(ridge, evidence));
            let remaining = |i: usize| noise * correlation.solve(ridge, (0..d).map(|j| f64::from(i == j)).collect())[i];
            let mean =
                (d > SOLVED).then(|| (0..SOLVED).map(|k| remaining(k * d / SOLVED)).sum::<f64>() / SOLVED as f64);
            variances.iter_mut().enumerate().for_each(|(i, v)| *v = v.max(mean.unwrap_or_else(|| remaining(i))));
        }
        z.iter_mut().zip(diffusion).filter(|(_, diffusion)| **diffusion == 0.0).for_each(|(z, _)| *z = 0.0);
        let error = |(variance, diffusion): (f64, &f64)| (variance > 0.0 && *diffusion != 0.0).then(|| variance.sqrt());
        (z, variances.into_iter().zip(diffusion).map(error).collect())
    }
}
