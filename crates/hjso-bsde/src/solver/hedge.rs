//! z at time 0, refined on the paths that give u0.
//!
//! Where the network's z is off by c, each path's estimate of u0 is off by c·dW in the first step. So the estimates'
//! covariance with that dW is C·c·dt, with the correlation C. That measures c well in one direction, but in each of a
//! hundred its noise can exceed z itself. The size of z is therefore fitted freely, and its shape only as far as the
//! paths show that it is wrong.

use crate::Equation;
use crate::correlation::{Correlation, dot};
use crate::tally::Tally;

/// Refines the network's `z`. A component without `diffusion` keeps its zero.
pub(super) fn refine(equation: &Equation, tally: &Tally, mut z: Vec<f64>, diffusion: &[f64]) -> Vec<f64> {
    let (correlation, d, dt) = (&*equation.correlation, z.len(), equation.dt());
    let mut evidence: Vec<f64> = tally.covariances().iter().map(|covariance| covariance / dt).collect();
    // The evidence has this times C as its covariance.
    let noise = tally.variance() / (tally.paths() * dt);
    if !noise.is_finite() {
        return z;
    }
    let shape = if equation.is_symmetric() { diffusion.to_vec() } else { z.clone() };
    let coupled = correlation.times(&shape);
    // Along a direction in which the noise cancels, the paths say nothing.
    if dot(&shape, &coupled) > 1e-3 * dot(&shape, &shape) {
        let factor = dot(&shape, &evidence) / dot(&shape, &coupled);
        add_scaled(&mut z, factor, &shape);
        add_scaled(&mut evidence, -factor, &coupled);
    }
    // The variance of the remaining errors, from how much the evidence exceeds its noise (empirical Bayes).
    let errors = (dot(&evidence, &evidence) - noise * d as f64) / correlation.squares(d);
    if errors > 0.0 && !equation.is_symmetric() {
        let correction = solve(correlation, (noise / errors).max(1e-6), evidence);
        (0..d).filter(|&i| diffusion[i] != 0.0).for_each(|i| z[i] += correction[i]);
    }
    z
}

/// (C + ridge·I)⁻¹ times `right`, by conjugate gradients.
fn solve(correlation: &Correlation, ridge: f64, right: Vec<f64>) -> Vec<f64> {
    let (mut solution, mut direction, mut residual) = (vec![0.0; right.len()], right.clone(), right);
    let mut squares = dot(&residual, &residual);
    let enough = 1e-8 * squares;
    for _ in 0..100 {
        let mut image = correlation.times(&direction);
        add_scaled(&mut image, ridge, &direction);
        let step = squares / dot(&direction, &image);
        add_scaled(&mut solution, step, &direction);
        add_scaled(&mut residual, -step, &image);
        let earlier = std::mem::replace(&mut squares, dot(&residual, &residual));
        if squares <= enough {
            break;
        }
        direction.iter_mut().zip(&residual).for_each(|(entry, r)| *entry = r + squares / earlier * *entry);
    }
    solution
}

fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}
