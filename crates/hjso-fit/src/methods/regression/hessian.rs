//! Corrects a covariance from the Gauss–Newton matrix to the observed Hessian of the negative log-likelihood.
//!
//! The Hessian is taken by differences of the gradient along the covariance's own directions. There it is near the identity,
//! however the parameters are scaled, and one solve moves every block along a direction of its own.

use nalgebra::{Cholesky, DMatrix};

use super::arrow::Arrow;
use super::cost::Cost;
use super::covariance::{Covariance, Directions, Loadings};
use super::problem::Point;
use crate::methods::forward::Request;
use crate::methods::meter::{Halt, Meter};

/// The step of the differences, in standard errors.
const STEP: f64 = 0.02;
/// A Hessian that changes a standard error by more than this factor is not that of a regular optimum.
const MOST_FACTOR: f64 = 10.0;

struct Differences<'a> {
    /// Without constraints, whose weights would magnify the error of the differences.
    cost: Cost<'a>,
    arrow: Arrow<'a>,
    point: &'a Point,
    meter: &'a Meter,
}

impl Differences<'_> {
    /// By block: (H − JᵀJ)·`direction`, or `None` where a bound or a breakdown is in the way.
    fn excess(&self, direction: &[f64], refits_levels: bool) -> Result<Vec<Option<Vec<f64>>>, Halt> {
        let (problem, unknowns, values) = (self.cost.problem, self.arrow.unknowns, &self.point.values);
        let fits = |&place: &usize| {
            let [low, high] = unknowns.range(place);
            2.0 * STEP * direction[place].abs() <= (values[place] - low).min(high - values[place])
                || direction[place] == 0.0
        };
        let is_open: Vec<bool> = unknowns.places.iter().map(|places| places.iter().all(fits)).collect();
        let mut sides = Vec::new();
        for step in [STEP, -STEP] {
            let mut moved = values.clone();
            for (places, _) in unknowns.places.iter().zip(&is_open).filter(|(_, is_open)| **is_open) {
                places.iter().for_each(|&place| moved[place] = values[place] + step * direction[place]);
            }
            let request = Request { tolerance: self.point.tolerance, derivatives: true };
            let (there, mut cost) = (problem.solve(&moved, request, &[self.point], self.meter)?, self.cost.clone());
            // With the noise refitted, this is the Hessian of the profile, whose inverse allows for the noise being unknown.
            if refits_levels && there.solves.iter().all(|solve| solve.failure.is_none()) {
                let levels = cost.likelihood.levels(&cost.samples(&there));
                let groups = cost.likelihood.groups.iter().zip(levels).zip(&mut cost.levels);
                groups.filter(|((group, _), _)| !group.is_least_squares()).for_each(|((_, new), level)| *level = new);
            }
            sides.push(cost.gradients(&there));
        }
        let one = |(block, is_open): (usize, bool)| {
            let expected = self.arrow.blocks[block].curvature(&unknowns.gather(block, direction));
            let pairs = sides[0][block].iter().zip(&sides[1][block]).zip(expected);
            let excess: Vec<f64> = pairs.map(|((up, down), expected)| (up - down) / (2.0 * STEP) - expected).collect();
            (is_open && excess.iter().all(|entry| entry.is_finite())).then_some(excess)
        };
        Ok(is_open.into_iter().enumerate().map(one).collect())
    }
}

/// Leaves as it is any part for which the Hessian is not clearly positive definite.
pub(super) fn correct(covariance: &mut Covariance, cost: &Cost<'_>, point: &Point, meter: &Meter) -> Result<(), Halt> {
    let cost = Cost { weights: Vec::new(), ..cost.clone() };
    let differences = Differences { arrow: cost.arrow(point), cost, point, meter };
    let (unknowns, sound) = (&covariance.unknowns, &covariance.sound);
    let rank = sound.shared.ncols();
    let mut shared = DMatrix::identity(rank, rank);
    for k in 0..rank {
        let excess = differences.excess(&sound.one(unknowns, None, k), true)?;
        let parts = excess.iter().enumerate().filter_map(|(block, part)| Some((block, part.as_deref()?)));
        sound.loadings(parts).shared.iter().enumerate().for_each(|(row, entry)| shared[(row, k)] += entry);
    }
    // By block: the Hessian in its own directions, and between the shared ones and those.
    let empty = |own: &DMatrix<f64>| (DMatrix::identity(own.ncols(), own.ncols()), DMatrix::zeros(rank, own.ncols()));
    let mut blocks: Vec<(DMatrix<f64>, DMatrix<f64>)> = sound.own.iter().map(empty).collect();
    for k in 0..sound.own.iter().map(DMatrix::ncols).max().unwrap_or(0) {
        let unit: Vec<f64> = (0..=k).map(|other| f64::from(other == k)).collect();
        let everywhere =
            Loadings { shared: Vec::new(), own: (0..blocks.len()).map(|block| (block, unit.clone())).collect() };
        let excess = differences.excess(&sound.combine(unknowns, &everywhere), false)?;
        for (block, (own, across)) in blocks.iter_mut().enumerate().filter(|(_, (own, _))| k < own.ncols()) {
            let Some(part) = &excess[block] else { continue };
            let loadings = sound.loadings([(block, &part[..])]);
            loadings.own[0].1.iter().enumerate().for_each(|(row, entry)| own[(row, k)] += entry);
            loadings.shared.iter().enumerate().for_each(|(row, entry)| across[(row, k)] = *entry);
        }
    }
    if let Some(corrected) = corrected(sound.clone(), shared, blocks) {
        covariance.sound = corrected;
    }
    Ok(())
}

fn corrected(
    mut sound: Directions,
    mut shared: DMatrix<f64>,
    blocks: Vec<(DMatrix<f64>, DMatrix<f64>)>,
) -> Option<Directions> {
    for (block, (own, across)) in blocks.into_iter().enumerate() {
        let Some(root) = inverse_root(&own) else { continue };
        let coupling = (across * &root).transpose();
        shared -= coupling.transpose() * &coupling;
        sound.own[block] = &sound.own[block] * root;
        sound.followers[block] -= &sound.own[block] * coupling;
    }
    let root = inverse_root(&shared)?;
    sound.followers.iter_mut().chain([&mut sound.shared]).for_each(|directions| *directions = &*directions * &root);
    Some(sound)
}

/// L⁻ᵀ, where L·Lᵀ is the symmetric part of `hessian`.
fn inverse_root(hessian: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let lower = Cholesky::new((hessian + hessian.transpose()) * 0.5)?.unpack();
    let is_regular = (0..lower.nrows()).all(|k| (1.0 / MOST_FACTOR..MOST_FACTOR).contains(&lower[(k, k)]));
    let inverse = lower.solve_lower_triangular(&DMatrix::identity(lower.nrows(), lower.nrows()))?;
    is_regular.then(|| inverse.transpose())
}
