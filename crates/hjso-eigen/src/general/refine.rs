//! Brings one pair of a general pencil to full accuracy.

use std::ops::ControlFlow;

use hjso_engine::{Block, Control, Layout, Poi, Progress, Report, Settings, Stop};

use crate::factor::Lu;
use crate::pair::Pair;
use crate::residual::Residual;
use crate::scaled::Scaled;
use crate::search::{NAME, Search};
use crate::vector;

/// The most rows for a selective phase with the vector in its block. Beyond, inverse iteration is much cheaper.
const SIZE: usize = 300;

/// Whether the eigenvalue moves too.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lambda {
    Held,
    Free,
}

/// Levenberg–Marquardt on Av − λv with the eigenvector in the block, which doubles the right digits at each step.
///
/// Returns a pair with a smaller residual, if the block is affordable and finds one. It may be any eigenpair nearby.
pub(super) fn select(
    search: &mut Search,
    report: &mut Report,
    pair: &Pair,
    lambda: Lambda,
) -> Result<Option<Pair>, Stop> {
    let pencil = search.pencil.clone();
    if pencil.size() > SIZE || pencil.mass.is_some() {
        return Ok(None);
    }
    search.stage("refining")?;
    let mut settings = Settings::paper([NAME]).joint_steps(0).block(Block::All).selective_tolerance(f64::EPSILON);
    if lambda == Lambda::Held {
        settings = settings.poi(NAME, Poi::new().fixed()).selective_steps(30);
    }
    let layout = Layout::new().with("vector", &[pencil.size()]).with(NAME, &[1]);
    let values = [&pair.vector[..], &[pair.lambda]].concat();
    // Only a start that is not finite is refused.
    let Ok(mut run) = settings.start(layout, values, Residual::new(pencil.matrix.clone())) else { return Ok(None) };
    // The run's own eigenvalue is that of the scaled matrix, which would mean nothing to an observer.
    let relay = |_: &Progress<'_>| search.poll().map_or(ControlFlow::Break(()), ControlFlow::Continue);
    run.cycle_with(&mut Control::new().observe(relay));
    search.poll()?;
    let vector = run.values()[..pencil.size()].to_vec();
    let (done, total) = (run.finish().report, &mut report.selective);
    total.seconds += done.selective.seconds;
    total.evaluations += done.selective.evaluations;
    total.jacobians += done.selective.jacobians;
    total.steps += done.selective.steps;
    report.block = done.block.into_iter().chain(report.block).max_by_key(|block| block.columns);
    let refined = vector::unit(vector).map(|vector| match lambda {
        Lambda::Held => Pair::held(&pencil, vector, pair.lambda),
        Lambda::Free => Pair::new(&pencil, vector, pair.lambda),
    });
    Ok(refined.filter(|refined| refined.residual < pair.residual))
}

/// On the eigenvalue the factors are singular, and beside a defective one a solution overflows.
fn shifts_beside(pencil: &Scaled, lambda: f64) -> [f64; 5] {
    [1e-15, 1e-12, 1e-6, 1e-2, 1.0].map(|offset| lambda + offset * lambda.abs().max(1e-3 * pencil.floor))
}

/// Inverse iteration with the eigenvalue held. It leaves `pair` with the best vector that it met.
pub(crate) fn polish(pencil: &Scaled, lu: &mut Lu, pair: &mut Pair, random: Vec<f64>) {
    for shift in shifts_beside(pencil, pair.lambda) {
        let Some(factors) = lu.factors(pencil, shift) else { continue };
        // The pair's own vector may avoid the parts of the matrix that overflow. A random one cannot be orthogonal.
        for mut v in [pair.vector.to_vec(), random.clone()] {
            for _ in 0..3 {
                let Some(next) = pencil.unit(factors.solve(pencil.weighted(&v))) else { break };
                v = next.clone();
                pair.improve(pencil, next);
            }
        }
        if pair.is_eigenpair() {
            break;
        }
    }
}

/// Corrects `pair` with its left eigenvector y, and returns the error that remains, to first order.
///
/// The pair is exact for a pencil whose rows differ by its residual r, and that moves the eigenvalue by yᵀr/yᵀMv. A
/// defective or sensitive one has yᵀMv near zero.
pub(super) fn correct(pencil: &Scaled, lu: &mut Lu, pair: &mut Pair) -> f64 {
    /// For the terms of higher order, and the rounding of the left eigenvector.
    const SAFETY: f64 = 8.0;
    for shift in shifts_beside(pencil, pair.lambda).into_iter().skip(1).take(2) {
        let Some(factors) = lu.factors(pencil, shift) else { continue };
        let transposed = |y: Vec<f64>| {
            let mut image = y.clone();
            pencil.mass.iter().for_each(|mass| mass.multiply_transposed(&y, &mut image));
            image
        };
        let right = (0..2).try_fold(pair.vector.to_vec(), |v, _| pencil.unit(factors.solve(pencil.weighted(&v))));
        let Some(right) = right else { continue };
        let weighted = pencil.weighted(&right);
        let left = (0..3).try_fold(weighted.clone(), |y, _| vector::unit(factors.solve_transposed(transposed(y))));
        let Some(left) = left else { continue };
        let overlap = vector::dot(&left, &weighted);
        let step = vector::dot(&left, &pencil.defect(pair.lambda, &right, None)) / overlap;
        if !step.is_finite() {
            continue;
        }
        let (residual, reach) = (pencil.defect(pair.lambda + step, &right, None), pencil.reach(pair.lambda, &right));
        let rows = left
            .iter()
            .zip(residual.iter().zip(reach))
            .map(|(y, (r, reach))| y.abs() * (r.abs() + 0.125 * f64::EPSILON * reach));
        let error = SAFETY * rows.sum::<f64>() / overlap.abs();
        *pair = Pair::held(pencil, right, pair.lambda + step);
        // A long step may have led to another eigenvalue than the one whose rank is known.
        return error + if step.abs() > pair.tolerance() { step.abs() } else { 0.0 };
    }
    f64::INFINITY
}
