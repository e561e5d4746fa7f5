//! The POIs' covariance and Gauss–Newton step from one pass over the rows, without the Jacobian by the weights.
//!
//! What is needed is U, the POIs' columns less what the rest can imitate. With few other values, their columns are
//! summed along and eliminated. With many, a column of U is the difference between two twins of the model, which were
//! trained on with that POI held above and below its estimate. The step −(UᵀU)⁻¹Uᵀr is then Speckman's estimator (1988): the
//! network's errors enter it only as a product of two, where the plain fit has them to first order.

use nalgebra::{DMatrix, DVector};

use crate::evaluator::Evaluator;
use crate::svd::Svd;
use crate::{Data, Stop, stream, vector};

/// The share of a POI's column, squared, below which one-sided differences cannot tell that any of it is left.
const LEAST_SHARE: f64 = 1e-4;
/// The same for twins on minibatches, which never quite arrive.
const LEAST_SHARE_ON_BATCHES: f64 = 1e-3;
/// Twins that differ mostly by the jitter of their training, and by less than this share along the POI's column, show nothing.
const LEAST_ALIGNMENT: f64 = 0.3;

/// A model with other values and weights.
#[derive(Clone, Copy)]
pub(crate) struct Variant<'v> {
    pub values: &'v [f64],
    pub weights: &'v dyn Fn(),
}

impl Variant<'_> {
    pub fn enter(self, evaluator: &mut Evaluator<'_>) {
        (self.weights)();
        if !evaluator.space.frozen.is_empty() {
            evaluator.objective.write_buffers(self.values);
        }
    }

    /// Its rows in the present chunk. The problem is then put back to `own`.
    pub fn rows(self, evaluator: &mut Evaluator<'_>, own: Self) -> Result<Vec<f64>, Stop> {
        let mut rows = Vec::new();
        self.enter(evaluator);
        let outcome = evaluator.counted_rows(self.values, &mut rows);
        own.enter(evaluator);
        outcome.map(|()| rows)
    }
}

/// Sums over the rows, of columns that are the POIs' own, and then those of the few other values or of the twins.
pub(crate) struct Sandwich {
    count: usize,
    has_twins: bool,
    least_share: f64,
    /// The number of counts, and Pearson's χ² of them.
    counts: (f64, f64),
    bread: DMatrix<f64>,
    /// The score's covariance, from the data rows alone.
    meat: DMatrix<f64>,
    score: DVector<f64>,
    /// For each group of data, its rows and the sum of their squared residuals.
    pub groups: Vec<(f64, f64)>,
}

/// Lists have an entry for each POI that was summed. One that is not determined has zeros.
pub(crate) struct Solution {
    pub is_determined: Vec<bool>,
    /// The diagonal of UᵀU.
    pub information: Vec<f64>,
    pub step: DVector<f64>,
    pub covariance: DMatrix<f64>,
}

impl Sandwich {
    /// `indices` are the places of `count` POIs and of any other values, and `steps` those of their differences.
    pub fn sum(
        evaluator: &mut Evaluator<'_>,
        own: Variant<'_>,
        count: usize,
        indices: &[usize],
        steps: &[f64],
        twins: &[[Variant<'_>; 2]],
    ) -> Result<Self, Stop> {
        let (width, mut moved) = (indices.len() + twins.len(), own.values.to_vec());
        let least_share =
            if evaluator.traits.is_stochastic && !twins.is_empty() { LEAST_SHARE_ON_BATCHES } else { LEAST_SHARE };
        let (bread, score) = (DMatrix::zeros(width, width), DVector::zeros(width));
        let mut sums = Self {
            count,
            has_twins: !twins.is_empty(),
            least_share,
            counts: (0.0, 0.0),
            meat: bread.clone(),
            bread,
            score,
            groups: Vec::new(),
        };
        evaluator.each_chunk(own.values, &mut |evaluator, centre| {
            let mut columns =
                stream::columns(evaluator, &mut moved, &centre, indices, steps)?.resize_horizontally(width, 0.0);
            for (k, [above, below]) in twins.iter().enumerate() {
                let span = above.values[indices[k]] - below.values[indices[k]];
                let difference =
                    DVector::from_vec(above.rows(evaluator, own)?) - DVector::from_vec(below.rows(evaluator, own)?);
                columns.set_column(indices.len() + k, &(difference / span));
            }
            sums.add(evaluator, centre, &columns);
            Ok(())
        })?;
        Ok(sums)
    }

    fn add(&mut self, evaluator: &Evaluator<'_>, rows: Vec<f64>, columns: &DMatrix<f64>) {
        let residuals = evaluator.weighting.standardise(rows);
        let (mut pulls, mut variances) = (residuals.pulls(), vec![0.0; columns.nrows()]);
        let mut curvatures: Vec<f64> = (0..columns.nrows()).map(|row| residuals.slope(row).powi(2)).collect();
        self.groups.resize(evaluator.weighting.groups.len(), (0.0, 0.0));
        for (group, totals) in evaluator.weighting.groups.iter().zip(&mut self.groups) {
            let likelihood = group.likelihood();
            for row in Data::counted(group) {
                // A prediction states its variance. A residual's is its own square, which allows for uneven noise.
                variances[row] = curvatures[row];
                if likelihood.is_of_residuals() {
                    let [_, pull, curvature] = likelihood.at(row - group.rows.start, residuals.entries[row]);
                    (pulls[row], curvatures[row]) = (pull * residuals.slope(row), curvature * curvatures[row]);
                    variances[row] = pulls[row].powi(2);
                }
                if group.is_of_counts() {
                    self.counts = (self.counts.0 + 1.0, self.counts.1 + residuals.entries[row].powi(2));
                }
                *totals = (totals.0 + 1.0, totals.1 + (residuals.entries[row] * group.sigma.unwrap_or(1.0)).powi(2));
            }
        }
        for (sum, weights) in [(&mut self.bread, curvatures), (&mut self.meat, variances)] {
            let mut weighted = columns.clone();
            weighted.row_iter_mut().zip(weights).for_each(|(mut row, weight)| row *= weight);
            *sum += columns.tr_mul(&weighted);
        }
        self.score += columns.tr_mul(&DVector::from_vec(pulls));
    }

    pub fn solve(&self) -> Option<Solution> {
        let (count, width, bread) = (self.count, self.score.len(), &self.bread);
        if !vector::all_finite(bread.as_slice()) || !vector::all_finite(self.meat.as_slice()) {
            return None;
        }
        // U as a combination of the summed columns.
        let mut mix = DMatrix::zeros(width, count);
        mix.rows_mut(if self.has_twins { count } else { 0 }, count).fill_with_identity();
        if !self.has_twins {
            let rest = bread.view((count, count), (width - count, width - count)).into_owned();
            let (inverse, _) = invert(&rest, &rest.diagonal(), LEAST_SHARE.powi(2))?;
            mix.rows_mut(count, width - count).copy_from(&-(inverse * bread.view((count, 0), (width - count, count))));
        }
        let (mut information, own) = (mix.tr_mul(&(bread * &mix)), bread.view((0, 0), (count, count)).into_owned());
        let mut is_determined = vec![true; count];
        if self.has_twins {
            // Jitter adds to uᵀu, but not to the product with the POI's own column, which is no less than the true uᵀu.
            for k in 0..count {
                is_determined[k] = bread[(k, count + k)] > LEAST_ALIGNMENT * information[(k, k)];
                information[(k, k)] =
                    if is_determined[k] { information[(k, k)].min(bread[(k, count + k)]) } else { 0.0 };
            }
            // Nor must it hide that two POIs have the same column to begin with.
            let (_, lost) = invert(&own, &own.diagonal(), LEAST_SHARE)?;
            is_determined.iter_mut().zip(lost).for_each(|(is_determined, lost)| *is_determined &= !lost);
        }
        let (mut inverse, lost) = invert(&information, &own.diagonal(), self.least_share)?;
        for k in 0..count {
            is_determined[k] &= !lost[k];
            inverse.row_mut(k).scale_mut(f64::from(is_determined[k]));
        }
        let gain = inverse * mix.transpose();
        // Counts that scatter more than Poisson's widen the errors by as much.
        let dispersion = (self.counts.1 / self.counts.0).max(1.0);
        let (step, covariance) = (-(&gain * &self.score), &gain * &self.meat * gain.transpose() * dispersion);
        Some(Solution { is_determined, information: information.diagonal().data.into(), step, covariance })
    }
}

/// The inverse of a symmetric `matrix` without the directions in which it is below `least` times `sizes`, and which
/// variables have a part in those.
fn invert(matrix: &DMatrix<f64>, sizes: &DVector<f64>, least: f64) -> Option<(DMatrix<f64>, Vec<bool>)> {
    let scales = sizes.map(|size| if size > 0.0 { size.sqrt().recip() } else { 0.0 });
    let scaling = &scales * scales.transpose();
    let Svd { u, values, v } = Svd::of(&matrix.component_mul(&scaling))?;
    let (mut inverse, mut lost) = (DMatrix::zeros(sizes.len(), sizes.len()), DVector::zeros(sizes.len()));
    for (k, value) in values.into_iter().enumerate() {
        if value * u.column(k).dot(&v.column(k)) > least {
            inverse += v.column(k) * v.column(k).transpose() / value;
        } else {
            lost += v.column(k).map(|entry| entry * entry);
        }
    }
    Some((inverse.component_mul(&scaling), lost.iter().map(|share| *share > 0.01).collect()))
}
