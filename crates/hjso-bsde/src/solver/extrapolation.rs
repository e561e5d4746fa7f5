//! The limit for short steps, from means on grids that each halve the step of the one before.
//!
//! The error on a step h is taken to be a sum of powers of h with unknown factors, plus a small part that follows no
//! rule. Several such laws are weighed by how well they explain the means (Bayesian model averaging). So the order is
//! measured where the means show it, and where they do not, the doubt about it is part of the standard error.

use crate::dense::{Cholesky, dot};

/// The paths that ran on two neighbouring grids.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    /// The mean on the finer grid, and how far that lies above the mean on the coarser.
    pub means: [f64; 2],
    /// For one path: the variances of those two, and their covariance.
    pub moments: [f64; 3],
    pub paths: f64,
}

struct Law {
    /// Each power of the step, with the likely size of its factor. The first is the order.
    terms: &'static [(f64, f64)],
    /// How far the order may lie from that, as a standard deviation.
    latitude: f64,
    /// The power and the size of the part that follows no rule.
    erratic: (f64, f64),
    /// How likely the law is beforehand, for smooth coefficients and for rough ones.
    chances: [f64; 2],
}

/// Euler's error has whole powers where the coefficients are smooth, whatever the payoff (Bally and Talay, 1996). Kinks
/// and exercise add a power of 3/2, and a switch between two steps an erratic first order. A barrier has the order 1/2,
/// and a root that reaches zero any order below one.
const LAWS: [Law; 10] = [
    Law::exact(&[(1.0, 1.0), (2.0, 0.5), (3.0, 0.25)], (2.0, 0.02), [0.55, 0.12]),
    Law::exact(&[(1.0, 1.0), (1.5, 0.5), (2.0, 0.5)], (2.0, 0.1), [0.39, 0.15]),
    Law::exact(&[(1.0, 1.0), (2.0, 0.5)], (1.0, 0.3), [0.04, 0.05]),
    Law::exact(&[(0.5, 1.0), (1.0, 0.7), (1.5, 0.5)], (2.0, 0.05), [0.005, 0.32]),
    Law::near(&[(0.875, 1.0), (1.0, 1.0), (1.75, 0.5)], [0.005, 0.08]),
    Law::near(&[(0.75, 1.0), (1.0, 1.0), (1.5, 0.5)], [0.005, 0.08]),
    Law::near(&[(0.625, 1.0), (1.0, 1.0), (1.25, 0.5)], [0.002, 0.06]),
    Law::near(&[(0.5, 1.0), (1.0, 0.7), (1.5, 0.5)], [0.001, 0.06]),
    Law::near(&[(0.375, 1.0), (0.75, 0.5), (1.0, 1.0)], [0.001, 0.04]),
    Law::near(&[(0.25, 1.0), (0.5, 0.5), (1.0, 1.0)], [0.001, 0.04]),
];
/// The error's overall size is tried in this many steps, evenly on a log scale. Each counts in proportion to the size:
/// equal weights would take an error that the noise hides for none at all.
const SIZES: usize = 24;

pub(super) struct Limit {
    pub value: f64,
    /// Its variance, and the part of that which is the paths' own noise.
    pub variance: f64,
    pub sampling: f64,
    pub order: f64,
    /// For each law, its weight times the square of the error's size.
    weights: [f64; LAWS.len()],
    rounding: f64,
}

/// The best mean under one covariance of the grids' errors.
struct Fit {
    value: f64,
    variance: f64,
    sampling: f64,
    log_likelihood: f64,
}

impl Law {
    const fn exact(terms: &'static [(f64, f64)], erratic: (f64, f64), chances: [f64; 2]) -> Self {
        Self { terms, latitude: 0.0, erratic, chances }
    }

    /// A law that also stands for the orders halfway to its neighbours.
    const fn near(terms: &'static [(f64, f64)], chances: [f64; 2]) -> Self {
        Self { terms, latitude: 0.0625, erratic: (2.0, 0.05), chances }
    }

    /// The covariance of the errors on two grids, counted from the coarsest.
    fn covariance(&self, a: usize, b: usize) -> f64 {
        let term = |&(power, size): &(f64, f64)| size * size * (-power * (a + b) as f64).exp2();
        // A change of the order adds the first term times the logarithm of the step.
        let drift = (self.latitude * std::f64::consts::LN_2).powi(2) * (a * b) as f64 * term(&self.terms[0]);
        drift + self.terms.iter().map(term).sum::<f64>() + if a == b { term(&self.erratic) } else { 0.0 }
    }

    fn table(&self, grids: usize) -> Vec<Vec<f64>> {
        (0..grids).map(|a| (0..grids).map(|b| self.covariance(a, b)).collect()).collect()
    }
}

impl Limit {
    /// From `pairs` that start at the coarsest grid. No mean is known better than its `rounding`.
    pub fn new(pairs: &[Pair], is_rough: bool, rounding: f64) -> Option<Self> {
        let noise = |pair: &Pair| (pair.moments[1] / pair.paths).sqrt() + rounding;
        let smallest = 0.5 * pairs.iter().map(noise).fold(f64::INFINITY, f64::min);
        let largest = 30.0 * pairs.iter().map(|pair| pair.means[1].abs() + noise(pair)).fold(0.0, f64::max);
        let mut fits = Vec::new();
        for (index, law) in LAWS.iter().enumerate() {
            let table = law.table(pairs.len() + 1);
            for size in (0..SIZES).map(|k| smallest * (largest / smallest).powf(k as f64 / (SIZES - 1) as f64)) {
                let fit = Fit::new(pairs, rounding, |a, b| size * size * table[a][b]);
                fits.extend(fit.map(|fit| {
                    (fit.log_likelihood + (size * law.chances[usize::from(is_rough)]).ln(), index, size, fit)
                }));
            }
        }
        let best = fits.iter().map(|fit| fit.0).reduce(f64::max)?;
        let total: f64 = fits.iter().map(|fit| (fit.0 - best).exp()).sum();
        fits.iter_mut().for_each(|fit| fit.0 = (fit.0 - best).exp() / total);
        let value = fits.iter().map(|(weight, .., fit)| weight * fit.value).sum();
        let mut limit = Self { value, variance: 0.0, sampling: 0.0, order: 0.0, weights: [0.0; LAWS.len()], rounding };
        for (weight, law, size, fit) in fits {
            limit.variance += weight * (fit.variance + (fit.value - value).powi(2));
            limit.sampling += weight * fit.sampling;
            limit.order += weight * LAWS[law].terms[0].0;
            limit.weights[law] += weight * size * size;
        }
        Some(limit).filter(|limit| limit.variance.is_finite())
    }

    /// Roughly the variance that these `pairs` would leave, whatever their means turn out to be.
    pub fn variance_with(&self, pairs: &[Pair]) -> f64 {
        let mixed =
            |a, b| LAWS.iter().zip(self.weights).map(|(law, weight)| weight * law.covariance(a, b)).sum::<f64>();
        let table: Vec<Vec<f64>> =
            (0..=pairs.len()).map(|a| (0..=pairs.len()).map(|b| mixed(a, b)).collect()).collect();
        Fit::new(pairs, self.rounding, |a, b| table[a][b]).map_or(f64::INFINITY, |fit| fit.variance)
    }
}

impl Fit {
    /// Generalised least squares, on a row for each of the pairs' two means.
    fn new(pairs: &[Pair], rounding: f64, errors: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let size = 2 * pairs.len();
        let noise = |i: usize, j: usize| match &pairs[i / 2] {
            pair if i == j => pair.moments[i % 2] / pair.paths + rounding * rounding,
            pair if i / 2 == j / 2 => pair.moments[2] / pair.paths,
            _ => 0.0,
        };
        // A row is the finer grid's value, less the coarser one's if it is odd.
        let grids = |row: usize| [(row / 2 + 1, 1.0), (row / 2, -((row % 2) as f64))];
        let error = |i, j| grids(i).iter().flat_map(|&(a, s)| grids(j).map(|(b, t)| s * t * errors(a, b))).sum::<f64>();
        let root = Cholesky::new(size, |i, j| error(i, j) + noise(i, j))?;
        let levels: Vec<f64> = (0..size).map(|row| f64::from(row % 2 == 0)).collect();
        let weights = root.solve(levels.clone());
        let variance = dot(&weights, &levels).recip();
        let means: Vec<f64> = pairs.iter().flat_map(|pair| pair.means).collect();
        let value = variance * dot(&weights, &means);
        let residuals: Vec<f64> = means.iter().zip(&levels).map(|(mean, level)| mean - value * level).collect();
        let misfit = dot(&residuals, &root.solve(residuals.clone()));
        let sampling: f64 =
            (0..size).map(|i| weights[i] * (weights[i] * noise(i, i) + weights[i ^ 1] * noise(i, i ^ 1))).sum();
        let log_likelihood = -0.5 * (root.log_determinant() - variance.ln() + misfit);
        log_likelihood.is_finite().then_some(Self {
            value,
            variance,
            sampling: sampling * variance * variance,
            log_likelihood,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_measured_and_the_limit_lies_within_its_error() {
        // The formulas are called smooth even for the order 1/2, so that the means alone must show it.
        for (order, is_rough) in [(1.0, false), (1.0, true), (0.5, false), (0.5, true), (0.3, true)] {
            let at = |grid: usize| 7.0 + (-order * grid as f64).exp2() - 0.3 * (-2.0 * order * grid as f64).exp2();
            let pair = |k| Pair { means: [at(k + 1), at(k + 1) - at(k)], moments: [1.0, 0.5, 0.0], paths: 1e7 };
            let limit = Limit::new(&(0..7).map(pair).collect::<Vec<_>>(), is_rough, 1e-7).unwrap();
            let error = limit.variance.sqrt();
            assert!(
                (limit.value - 7.0).abs() < 2.0 * error && error < 0.3 * (at(7) - 7.0),
                "{order}: {} ± {error}",
                limit.value
            );
            assert!((limit.order - order).abs() < 0.1, "{order}: {}", limit.order);
        }
    }
}
