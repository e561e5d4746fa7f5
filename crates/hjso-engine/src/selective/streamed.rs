//! Levenberg–Marquardt in as few passes over the rows as it can do with, for models in which a pass is dear.

use nalgebra::DVector;

use super::phase::SelectivePhase;
use crate::stream::{self, Sums};
use crate::{Stop, vector};

/// μ for each try at a step, relative to the diagonal. The first only keeps off directions that differences cannot resolve.
const DAMPING: [f64; 5] = [1e-7, 1e-3, 0.3, 10.0, 300.0];

/// Moves the values at `indices`, and leaves their loss in `phase`. `steps` are those of [`stream::linearise`].
pub(super) fn minimise(
    phase: &mut SelectivePhase<'_, '_, '_>,
    indices: &[usize],
    steps: &mut Vec<f64>,
) -> Result<(), Stop> {
    let mut loss = phase.loss;
    while phase.steps < phase.most_steps {
        let sums = stream::linearise(phase.evaluator, phase.values, indices, steps)?;
        let negligible = phase.tolerance.max(phase.evaluator.space.epsilon()) * sums.cost;
        let before = loss;
        for mu in DAMPING {
            let Some(step) = solve(phase, indices, &sums, mu) else { continue };
            if -step.dot(&sums.gradient) <= negligible {
                break;
            }
            let mut moved = phase.values.clone();
            for (&index, step) in indices.iter().zip(&step) {
                let axis = phase.evaluator.space.axis(index);
                moved[index] = axis.moved(moved[index], 1.0, step / axis.slope(moved[index], 1.0));
            }
            let reached = phase.evaluator.loss(&moved)?;
            if reached < loss {
                (*phase.values, loss, phase.reached) = (moved, reached, Some(reached));
                break;
            } else if -step.dot(&sums.gradient) <= 100.0 * negligible {
                break; // Rounding has hidden the gain.
            }
        }
        if loss == before {
            break;
        }
        phase.steps += 1;
        phase.watch.step(phase.steps, &phase.evaluator.space.interest_values(phase.values), loss)?;
    }
    Ok(())
}

/// The damped step. A value is held if nothing depends on it, or if it is on a bound and pulled across.
fn solve(phase: &SelectivePhase<'_, '_, '_>, indices: &[usize], sums: &Sums, mu: f64) -> Option<DVector<f64>> {
    let scale = |(column, &index): (usize, &usize)| {
        let is_held = phase.evaluator.space.axis(index).blocks(phase.values[index], -sums.gradient[column]);
        Some(sums.gram[(column, column)].sqrt().recip()).filter(|scale| scale.is_finite() && !is_held).unwrap_or(0.0)
    };
    let scales = DVector::from_iterator(indices.len(), indices.iter().enumerate().map(scale));
    let mut damped = sums.gram.component_mul(&(&scales * scales.transpose()));
    damped.fill_diagonal(1.0 + mu);
    let step = -damped.cholesky()?.solve(&sums.gradient.component_mul(&scales)).component_mul(&scales);
    vector::all_finite(step.as_slice()).then_some(step)
}
