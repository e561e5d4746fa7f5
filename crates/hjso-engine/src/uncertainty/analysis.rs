//! The linearised problem at one point: what is determined, and how well.

use nalgebra::{DMatrix, DVector};

use super::decompose::{Decomposition, Kept, decompose};
use super::noise::{self, Noise};
use super::point::{NO_MULTIPLE, Point};
use super::{eliminate, linear};
use crate::evaluator::Evaluator;
use crate::jacobian::{Columns, weigh};
use crate::weighting::Residuals;
use crate::{Quantity, Stop, vector};

/// A logit, or the logarithm of a mean, that is uncertain by more than this has run off to where its loss is flat.
const MOST_LOG_CHANGE: f64 = 10.0;

/// Even an exact Jacobian carries the error of whatever solver is behind it.
const LEAST_SINGULAR: f64 = 1e-9;

/// The linearised problem at one point. Lists have an entry for each POI.
pub(crate) struct Analysis {
    /// The Gauss–Newton step on all parameters.
    pub remaining: Vec<f64>,
    /// Why there are no standard errors.
    pub no_errors: Option<String>,
    pub(super) roles: Vec<Role>,
    /// The norm of each column of J̃.
    pub(super) norms: Vec<f64>,
    /// The projector on the directions that change no residual, with each POI in units of 1 / its norm.
    pub(super) null: DMatrix<f64>,
    /// In the same units.
    pub covariance: DMatrix<f64>,
    /// The diagonal of (J̃ᵀJ̃)⁺, in the same units.
    pub compliance: Vec<f64>,
    /// The degrees of freedom of each POI's variance.
    pub freedom: Vec<f64>,
    pub(super) noise: Vec<Noise>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Fixed, or on a bound. The others are analysed with it held there.
    Held,
    Unused,
    /// Parameters that are no POIs can stand in for it.
    Absorbed,
    /// Other POIs can.
    Entangled,
    /// It lies on a plateau, where its error is a thousand times its size and means nothing.
    Vague,
    Determined,
}

impl Analysis {
    /// Widens the error of POI `k` by the step that it is short of its optimum.
    pub fn allow_for_remaining(&mut self, k: usize) {
        self.covariance[(k, k)] += (self.remaining[k] * self.norms[k]).powi(2);
    }

    pub fn error(&self, k: usize) -> Option<f64> {
        let known = self.roles[k] == Role::Determined && self.no_errors.is_none();
        known.then(|| self.covariance[(k, k)].sqrt() / self.norms[k]).filter(|error| error.is_finite())
    }
}

/// The inner error says why there is no analysis.
pub(crate) fn analyse(evaluator: &mut Evaluator<'_>, state: &Point<'_>) -> Result<Result<Analysis, String>, Stop> {
    let (values, rows) = (state.values, evaluator.rows);
    evaluator.rounding = None;
    let mut residuals = Vec::new();
    evaluator.raw_residuals(values, &mut residuals)?;
    let Residuals { entries: mut residuals, slopes: factors, .. } = evaluator.weighting.standardise(residuals);
    if !vector::all_finite(&residuals) {
        return Err(Stop::non_finite(Quantity::Residual));
    }
    if evaluator.weighting.is_plain() && !state.is_multiple_of(vector::cost(&residuals), evaluator.space.epsilon()) {
        return Ok(Err(NO_MULTIPLE.into()));
    }
    let free = Columns::new(evaluator.space.free_indices(), values.len());
    let jacobian = evaluator.stored_jacobian(values, &free, &factors)?;
    if !vector::all_finite(&jacobian.entries) {
        return Ok(Err("the Jacobian is not finite".into()));
    }

    let count = evaluator.space.interest.len();
    let mut roles = vec![Role::Held; count];
    let (mut active, mut columns) = (Vec::new(), Vec::new());
    for (column, (k, poi)) in evaluator.space.free().enumerate() {
        let norm = jacobian.column_norm(column);
        if norm == 0.0 {
            roles[k] = Role::Unused;
        } else if !poi.axis.is_on_bound(values[poi.index]) {
            columns.extend(jacobian.column(column).map(|entry| entry / norm));
            active.push((k, norm));
        }
    }
    // The probes are projected along with the columns, and show how much of the noise the rest of the model absorbs.
    let probes = noise::probes(evaluator);
    columns.extend(probes.iter());
    let mut projected = DMatrix::from_vec(rows, active.len() + probes.ncols(), columns);
    if !eliminate::project(evaluator, values, &factors, &mut projected)? {
        return Ok(Err("the Jacobian of the other parameters cannot be factorised".into()));
    }

    let accuracy = evaluator.accuracy();
    let (mut norms, mut kept) = (vec![0.0; count], Vec::new());
    for (column, &(k, norm)) in active.iter().enumerate() {
        let left = projected.column(column).norm();
        norms[k] = norm * left;
        roles[k] = if left <= (10.0 * accuracy).max(if evaluator.traits.is_sparse { 1e-12 } else { 1e-10 }) {
            Role::Absorbed
        } else {
            Role::Determined
        };
        if roles[k] == Role::Determined {
            kept.push(Kept { poi: k, column, left });
        }
    }
    let mut parts = decompose(&projected, &kept, count, [accuracy, LEAST_SINGULAR]);
    let is_lost = |k: usize| parts.as_ref().is_some_and(|parts| parts.null[(k, k)] > accuracy.sqrt().max(1e-4));
    let suspects: Vec<&Kept> = kept.iter().filter(|kept| is_lost(kept.poi)).collect();
    // POIs that are only far from their origin, as in a line against milliseconds since 1970, look alike to nine digits
    // and more. Where they enter linearly, their columns can be had to the last digit, which tells.
    if evaluator.space.rest.is_empty() && !suspects.is_empty() {
        let pois: Vec<usize> = suspects.iter().map(|kept| kept.poi).collect();
        if let Some(columns) = linear::columns(evaluator, values, &factors, &pois)? {
            for (kept, column) in suspects.iter().zip(columns) {
                projected
                    .column_mut(kept.column)
                    .iter_mut()
                    .zip(column)
                    .for_each(|(to, from)| *to = from / active[kept.column].1);
            }
            parts = decompose(&projected, &kept, count, [100.0 * evaluator.space.epsilon(), 0.0]);
        }
    }
    let Some(Decomposition { basis, inverse, null }) = parts else {
        return Ok(Err("the Jacobian has no singular value decomposition".into()));
    };
    for k in (0..count).filter(|&k| null[(k, k)] > accuracy.sqrt().max(1e-4)) {
        roles[k] = Role::Entangled;
    }

    let noise = noise::estimate(evaluator, &mut residuals, &basis, projected.columns(active.len(), probes.ncols()));
    let step = &inverse * basis.tr_mul(&DVector::from_vec(residuals));
    let (covariance, freedom) = noise::propagate(&noise, &inverse);
    let compliance = inverse.row_iter().map(|row| row.norm_squared()).collect();
    let no_errors = noise::obstacle(&noise);
    let mut analysis =
        Analysis { remaining: vec![0.0; count], no_errors, roles, norms, null, covariance, compliance, freedom, noise };
    for Kept { poi: k, .. } in kept {
        let (poi, error) = (&evaluator.space.interest[k], analysis.error(k).unwrap_or(0.0));
        // An error far above the value is either a value near zero, which is fine, or a plateau. Moving the POI tells.
        if error > 1e3 * values[poi.index].abs()
            && error > 1e-6 * state.sizes[k]
            && !is_linear(evaluator, values, &factors, k, error, &active)?
        {
            analysis.roles[k] = Role::Vague;
        } else {
            analysis.remaining[k] = -step[k] / analysis.norms[k];
        }
    }
    Ok(Ok(analysis))
}

/// Whether moving POI `k` by `error` changes the residual by roughly what its column predicts, on both sides.
fn is_linear(
    evaluator: &mut Evaluator<'_>,
    values: &[f64],
    factors: &[f64],
    k: usize,
    error: f64,
    norms: &[(usize, f64)],
) -> Result<bool, Stop> {
    let (poi, mut moved) = (evaluator.space.interest[k].clone(), values.to_vec());
    let norm = norms.iter().find(|(poi, _)| *poi == k).map_or(0.0, |(_, norm)| *norm);
    let (mut here, mut there) = (Vec::new(), Vec::new());
    evaluator.raw_residuals(values, &mut here)?;
    for step in [error, -error] {
        moved[poi.index] = poi.axis.admit(values[poi.index] + step);
        evaluator.raw_residuals(&moved, &mut there)?;
        there.iter_mut().zip(&here).for_each(|(there, here)| *there -= here);
        if evaluator.weighting.has_predictions() && vector::largest(&there) > MOST_LOG_CHANGE {
            return Ok(false);
        }
        there.iter_mut().zip(factors).for_each(|(change, factor)| *change = weigh(*factor, *change));
        let (found, predicted) = (vector::norm(&there), norm * (moved[poi.index] - values[poi.index]).abs());
        if !(0.1 * predicted..=10.0 * predicted).contains(&found) {
            return Ok(false);
        }
    }
    Ok(true)
}
