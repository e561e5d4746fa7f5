//! How the noise of the data moves the parameters and the fields.
//!
//! The equations have no noise, so the covariance is not the inverse of the normal equations. It is that of the fit's
//! linear response to the data: exact for the parameters, and from random draws of the noise for the fields.

use super::descent::dot;
use super::response::Response;
use super::rows::Residuals;
use super::tensor::add_scaled;
use crate::diagnostics::summary::squares;

/// Where a smaller share of what holds a parameter comes from the data, it is the error of the basis that holds it.
const LEAST_SHARE: f64 = 2e-3;
/// And where the rest of the model can make up for all but this share of it, rounding does.
const LEAST_LEFT: f64 = 1e-9;

#[derive(Clone, Debug)]
pub(super) struct Assessment {
    /// For each value, `lanes` numbers. The covariance of two values is the product of theirs.
    pub loadings: Vec<f64>,
    pub lanes: usize,
    /// By series: the degrees of freedom that the fit leaves, and the noise level that the residuals then show.
    pub freedom: Vec<f64>,
    pub levels: Vec<f64>,
    /// By parameter: whether it is free to move, and whether the data determine it.
    pub is_free: Vec<bool>,
    pub is_determined: Vec<bool>,
}

impl Assessment {
    /// From so many `draws` of the noise.
    pub fn new(response: &Response<'_>, values: &[f64], residuals: &Residuals, draws: usize) -> Self {
        let Response { rows, reduced, weights, ref pinned, .. } = *response;
        let (problem, count) = (rows.problem, rows.problem.parameters());
        let noise = response.draw(draws);
        let freedom = response.follow(&noise, draws).left;
        let variances = problem.pooled(&residuals.gaps.iter().map(|gaps| squares(gaps)).collect::<Vec<_>>(), &freedom);
        let levels: Vec<f64> = variances.iter().map(|variance| variance.sqrt()).collect();
        let sigma = |series: usize| {
            weights.series[series]
                * if problem.statement.series[series].sigmas.is_some() { 1.0 } else { levels[series] }
        };
        let scaled = |all: &mut [Vec<f64>]| {
            all.iter_mut().enumerate().for_each(|(k, own)| own.iter_mut().for_each(|value| *value *= sigma(k)))
        };

        // The parameters feel the noise only along these directions, which are made orthonormal.
        let (mut directions, mut is_determined): (Vec<Vec<Vec<f64>>>, _) = (Vec::new(), vec![false; count]);
        let product = |a: &[Vec<f64>], b: &[Vec<f64>]| a.iter().zip(b).map(|(a, b)| dot(a, b)).sum::<f64>();
        for k in (0..count).filter(|&k| pinned[k].is_none()) {
            let (column, mut coefficients) = (response.column(k), vec![0.0; values.len() - count]);
            column
                .iter()
                .zip(&reduced.follows)
                .for_each(|(&change, follows)| add_scaled(&mut coefficients, change, follows));
            let mut direction = response.measure(&coefficients, 1);
            is_determined[k] = column[k] > 0.0
                && product(&direction, &direction) > LEAST_SHARE * column[k]
                && column[k] * reduced.diagonal[k] * LEAST_LEFT < 1.0;
            scaled(&mut direction);
            for earlier in &directions {
                let overlap = product(earlier, &direction);
                direction.iter_mut().zip(earlier).for_each(|(own, earlier)| add_scaled(own, -overlap, earlier));
            }
            let length = product(&direction, &direction).sqrt();
            direction.iter_mut().flatten().for_each(|value| *value /= length);
            directions.extend(length.is_normal().then_some(direction));
        }
        let lanes = directions.len() + draws;
        let overlap = |direction: &Vec<Vec<f64>>| {
            let mut sums = vec![0.0; draws];
            let pairs = direction.iter().flatten().zip(noise.iter().flat_map(|noise| noise.chunks_exact(draws)));
            pairs.for_each(|(&part, noise)| add_scaled(&mut sums, part, noise));
            sums
        };
        let (overlaps, share): (Vec<Vec<f64>>, _) =
            (directions.iter().map(overlap).collect(), (draws as f64).sqrt().recip());
        let mut basis: Vec<Vec<f64>> = vec![Vec::new(); noise.len()];
        for (series, basis) in basis.iter_mut().enumerate() {
            for (point, noise) in noise[series].chunks_exact(draws).enumerate() {
                let mut rest: Vec<f64> = noise.iter().map(|noise| share * noise).collect();
                directions
                    .iter()
                    .zip(&overlaps)
                    .for_each(|(direction, overlap)| add_scaled(&mut rest, -share * direction[series][point], overlap));
                basis.extend(directions.iter().map(|direction| direction[series][point]).chain(rest));
            }
        }
        scaled(&mut basis);
        Self {
            loadings: response.to(&basis, lanes),
            lanes,
            freedom,
            levels,
            is_free: pinned.iter().map(Option::is_none).collect(),
            is_determined,
        }
    }

    pub fn of(&self, value: usize) -> &[f64] {
        &self.loadings[value * self.lanes..][..self.lanes]
    }

    /// The standard error of a parameter.
    pub fn error(&self, parameter: usize) -> Option<f64> {
        self.is_determined[parameter].then(|| squares(self.of(parameter)).sqrt())
    }
}
