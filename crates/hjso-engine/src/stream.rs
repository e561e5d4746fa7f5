//! The normal equations of a few values, summed over chunks of rows at one more evaluation for each value.

use nalgebra::{DMatrix, DVector};

use crate::evaluator::Evaluator;
use crate::{Quantity, Stop, vector};

/// A difference changes the residual by this share of itself: far above rounding, and too little to meet a bend.
const CHANGE: f64 = 0.01;
/// The factor by which a difference's step may miss that.
const SLACK: f64 = 30.0;
/// Passes in search of the steps. Each may change a step 1,000 times.
const MOST_PASSES: usize = 4;

pub(crate) struct Sums {
    /// JᵀJ and Jᵀr, of the working residuals r.
    pub gram: DMatrix<f64>,
    pub gradient: DVector<f64>,
    /// ‖r‖².
    pub squares: f64,
    pub cost: f64,
}

impl Sums {
    /// The change of a value that would cancel the residual, if that lay along its column.
    pub fn reach(&self, column: usize) -> f64 {
        (self.squares / self.gram[(column, column)]).sqrt()
    }
}

/// The derivatives of the present chunk, which is `centre` at `values`, by the values at `indices`.
pub(crate) fn columns(
    evaluator: &mut Evaluator<'_>,
    values: &mut [f64],
    centre: &[f64],
    indices: &[usize],
    steps: &[f64],
) -> Result<DMatrix<f64>, Stop> {
    let (mut columns, mut reached) = (DMatrix::zeros(centre.len(), indices.len()), Vec::new());
    for (column, (&index, step)) in indices.iter().zip(steps).enumerate() {
        let (axis, value) = (evaluator.space.axis(index), values[index]);
        values[index] =
            axis.admit(if axis.max - value >= step.min(value - axis.min) { value + step } else { value - step });
        let outcome = evaluator.counted_rows(values, &mut reached);
        let step = std::mem::replace(&mut values[index], value) - value;
        outcome?;
        for (entry, (reached, centre)) in columns.column_mut(column).iter_mut().zip(reached.iter().zip(centre)) {
            *entry = if step == 0.0 { 0.0 } else { (reached - centre) / step };
        }
    }
    Ok(columns)
}

/// `steps` are those of the differences. They carry over from one call to the next, so that one pass is the rule.
pub(crate) fn linearise(
    evaluator: &mut Evaluator<'_>,
    values: &[f64],
    indices: &[usize],
    steps: &mut Vec<f64>,
) -> Result<Sums, Stop> {
    let epsilon = evaluator.space.epsilon();
    let first = |index: usize| epsilon.sqrt() * if values[index] == 0.0 { 1.0 } else { values[index].abs() };
    if steps.len() != indices.len() {
        *steps = indices.iter().map(|&index| first(index)).collect();
    }
    let mut passes = 0;
    loop {
        let (sums, mut is_sound) = (pass(evaluator, values, indices, steps)?, true);
        passes += 1;
        for (column, (step, &index)) in steps.iter_mut().zip(indices).enumerate() {
            let (size, least) = (sums.gram[(column, column)], 100.0 * epsilon * values[index].abs());
            let wanted = if size.is_finite() { (CHANGE * sums.reach(column)).max(least) } else { least };
            is_sound &= sums.squares == 0.0 || (size.is_finite() && (*step / SLACK..=*step * SLACK).contains(&wanted));
            // Where nothing depends on a value, its step must not grow from one call to the next.
            *step = if size == 0.0 && passes == MOST_PASSES {
                first(index)
            } else {
                wanted.clamp(1e-3 * *step, 1e3 * *step)
            };
        }
        if is_sound || passes == MOST_PASSES {
            return Ok(sums);
        }
    }
}

fn pass(evaluator: &mut Evaluator<'_>, values: &[f64], indices: &[usize], steps: &[f64]) -> Result<Sums, Stop> {
    let (width, mut moved) = (indices.len(), values.to_vec());
    let mut sums =
        Sums { gram: DMatrix::zeros(width, width), gradient: DVector::zeros(width), squares: 0.0, cost: 0.0 };
    if width == 0 {
        return Ok(sums);
    }
    evaluator.jacobians += 1;
    evaluator.each_chunk(values, &mut |evaluator, centre| {
        let mut columns = columns(evaluator, &mut moved, &centre, indices, steps)?;
        let residuals = evaluator.weighting.transform(centre);
        columns.row_iter_mut().zip(&residuals.slopes).for_each(|(mut row, slope)| row *= *slope);
        sums.cost += residuals.cost();
        sums.squares += vector::dot(&residuals.entries, &residuals.entries);
        sums.gram += columns.tr_mul(&columns);
        sums.gradient += columns.tr_mul(&DVector::from_vec(residuals.entries));
        Ok(())
    })?;
    if sums.cost.is_finite() { Ok(sums) } else { Err(Stop::non_finite(Quantity::Residual)) }
}
