//! How the noise of the data moves the parameters and the fields.
//!
//! The equations have no noise, so the covariance is not the inverse of the normal equations. It is that of the fit's
//! linear response to the data: exact for the parameters, and from random draws of the noise for the fields.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::descent::{Reduced, dot, parameter_step, pins};
use super::rows::{Residuals, Rows, Weights};
use super::tensor::add_scaled;
use crate::diagnostics::summary::squares;
use crate::methods::meter::Meter;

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
    pub fn new(
        rows: &Rows<'_>,
        reduced: &Reduced,
        values: &[f64],
        residuals: &Residuals,
        weights: &Weights,
        draws: usize,
        meter: &Meter,
    ) -> Self {
        let (problem, count) = (rows.problem, rows.problem.parameters());
        let pinned = pins(rows, values, &reduced.slopes(&rows.gradient(residuals, weights, None, meter)));
        let inverse = |slopes: &[f64]| -> Vec<f64> {
            parameter_step(reduced, slopes, &vec![0.0; count], &pinned).iter().map(|step| -step).collect()
        };
        let scale = |series: usize, lanes: usize, values: &mut [f64]| {
            for (values, precision) in values.chunks_exact_mut(lanes).zip(&rows.data[series].1) {
                values.iter_mut().for_each(|value| *value *= precision * weights.series[series]);
            }
        };
        // From coefficients to weighted measurements, series by series, with the lanes interleaved.
        let measure = |coefficients: &[f64], lanes: usize| {
            let one = |series: usize| {
                let mut values = rows.data[series]
                    .0
                    .values(&coefficients[rows.range(problem.fields[series]).start * lanes..], lanes);
                scale(series, lanes, &mut values);
                values
            };
            (0..rows.data.len()).map(one).collect::<Vec<_>>()
        };
        // From noise on those to the change of all values.
        let respond = |noise: &[Vec<f64>], lanes: usize| {
            let mut sides = vec![0.0; (values.len() - count) * lanes];
            for (series, noise) in noise.iter().enumerate() {
                let mut noise = noise.clone();
                scale(series, lanes, &mut noise);
                rows.data[series].0.add_transposed(
                    &noise,
                    lanes,
                    &mut sides[rows.range(problem.fields[series]).start * lanes..],
                );
                meter.book((noise.len() * rows.data[series].0.offsets.len()) as f64);
            }
            let slope = |lane: usize, follows: &Vec<f64>| {
                sides[lane..].iter().step_by(lanes).zip(follows).map(|(a, b)| a * b).sum::<f64>()
            };
            let changes: Vec<Vec<f64>> = (0..lanes)
                .map(|lane| inverse(&reduced.follows.iter().map(|follows| slope(lane, follows)).collect::<Vec<_>>()))
                .collect();
            let parameters: Vec<f64> = (0..count).flat_map(|k| changes.iter().map(move |change| change[k])).collect();
            reduced.blocks.solve(&mut sides, lanes, meter);
            for (follows, changes) in reduced.follows.iter().zip(parameters.chunks_exact(lanes)) {
                sides
                    .chunks_exact_mut(lanes)
                    .zip(follows)
                    .for_each(|(side, &follows)| add_scaled(side, follows, changes));
            }
            [parameters, sides].concat()
        };
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut draw = |series: usize| {
            (0..rows.data[series].0.len() * draws).map(|_| if random.random() { 1.0 } else { -1.0 }).collect()
        };
        let noise: Vec<Vec<f64>> = (0..rows.data.len()).map(&mut draw).collect();
        let drawn = respond(&noise, draws);
        let left = |(noise, fitted): (&Vec<f64>, Vec<f64>)| {
            noise.iter().zip(fitted).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / draws as f64
        };
        let freedom: Vec<f64> = noise.iter().zip(measure(&drawn[count * draws..], draws)).map(left).collect();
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
            let (column, mut coefficients) = (
                inverse(&(0..count).map(|own| f64::from(own == k)).collect::<Vec<_>>()),
                vec![0.0; values.len() - count],
            );
            column
                .iter()
                .zip(&reduced.follows)
                .for_each(|(&change, follows)| add_scaled(&mut coefficients, change, follows));
            let mut direction = measure(&coefficients, 1);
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
            loadings: respond(&basis, lanes),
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
