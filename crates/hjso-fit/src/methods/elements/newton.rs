//! Newton's method on one level of a system, and the derivatives of what it finds.

use super::assembly::{Assembly, Matrices, State};
use super::space::{LEAST_SHARE, Space};
use crate::methods::basis::Factor;
use crate::methods::meter::{Halt, Meter};

const MOST_STEPS: usize = 60;
/// A step that must be shortened further leads nowhere.
const LEAST_DAMPING: f64 = 1e-4;
/// A correction of this relative size leaves an error near rounding, since errors are squared.
const SETTLED: f64 = 1e-6;
/// A correction that no longer shrinks is rounding, if it is this small.
const ROUNDING: f64 = 1e-5;

/// By field, the root mean square of `values` over the functions that lie mostly inside the domain.
pub(super) fn norms(space: &Space, values: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; space.fields];
    for (values, share) in values.chunks_exact(space.fields).zip(&space.shares) {
        // The coefficients of the faintest are huge, and all but cancel.
        let share = share * (share / LEAST_SHARE).min(1.0);
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += share * value * value);
    }
    sums.iter().map(|sum| (sum / space.shares.len() as f64).sqrt()).collect()
}

/// The largest ratio of a field's norm to its size. A NaN counts as infinite.
pub(super) fn relative(space: &Space, values: &[f64], sizes: &[f64]) -> f64 {
    let ratio = |(norm, size): (&f64, &f64)| if *norm == 0.0 { 0.0 } else { norm / size };
    norms(space, values)
        .iter()
        .zip(sizes)
        .map(ratio)
        .fold(0.0, |most, one| if one.is_nan() { f64::INFINITY } else { most.max(one) })
}

/// The work of a factorisation in real numbers.
pub(super) fn factor_work(space: &Space) -> f64 {
    0.06 * space.pattern.factor_cost() + 4.0 * space.pattern.filled() + 200.0 * space.size() as f64
}

/// Solves for `level`, with the other levels as `blocks` gives them. A block is the coefficients, and then their
/// derivatives in each lane; that of `level` is a guess, and is overwritten. `false` if there is no solution near it.
pub(super) fn solve(
    assembly: &mut Assembly<'_>,
    level: usize,
    blocks: State<'_>,
    own: &mut [f64],
    meter: &Meter,
) -> Result<bool, Halt> {
    let (space, size) = (assembly.space, assembly.space.size());
    let (x, lanes) = own.split_at_mut(size);
    let others = blocks.map(|block| &block[..size.min(block.len())]);
    fn with<'a>(mut state: State<'a>, level: usize, x: &'a [f64]) -> State<'a> {
        state[level] = x;
        state
    }
    let guess = x.to_vec();
    let mut linearised: Option<(Matrices, Factor<f64>)> = None;
    let (mut damping, mut is_settled) = (1.0_f64, false);
    for _ in 0..MOST_STEPS {
        if linearised.is_none() || !assembly.system.is_linear {
            let matrices = assembly.jacobians(with(others, level, x));
            meter.spend(std::mem::take(&mut assembly.work) + factor_work(space))?;
            let factor = Some(&matrices[level])
                .filter(|entries| !entries.is_empty())
                .and_then(|entries| Factor::new(&space.pattern, entries));
            linearised = factor.map(|factor| (matrices, factor));
        }
        let Some((matrices, factor)) = &linearised else { return Ok(false) };
        let mut correction = |x: &[f64]| {
            let mut out = vec![0.0; size];
            assembly.add_residual(with(others, level, x), None, &mut out);
            // Faint functions are held to the guess, as the factors assume. Otherwise they would creep on for ever.
            let away: Vec<f64> = x.iter().zip(&guess).map(|(x, guess)| x - guess).collect();
            space.pattern.add_firming(&matrices[level], &away, &mut out);
            factor.solve(&mut out);
            out
        };
        let step = correction(x);
        let moved = |share: f64| x.iter().zip(&step).map(|(x, step)| x - share * step).collect::<Vec<f64>>();
        let mut sizes: Vec<f64> =
            norms(space, x).iter().zip(norms(space, &moved(1.0))).map(|(a, b)| a.max(b)).collect();
        // A field that vanishes by symmetry has no size of its own.
        let least = 1e-10 * sizes.iter().fold(0.0, |most: f64, &size| most.max(size));
        sizes.iter_mut().for_each(|size| *size = size.max(least));
        let length = relative(space, &step, &sizes);
        damping = (4.0 * damping).min(1.0);
        // Deuflhard's test: the next correction, with the same matrix, must be the smaller.
        let (next, left) = loop {
            let next = correction(&moved(damping));
            let left = relative(space, &next, &sizes);
            if left <= (1.0 - 0.25 * damping) * length || left < ROUNDING {
                break (next, left);
            }
            damping *= 0.4;
            if damping < LEAST_DAMPING {
                return Ok(false);
            }
        };
        x.iter_mut().zip(&step).for_each(|(x, step)| *x -= damping * step);
        // The derivatives take the last matrix, so a nonlinear system goes on until that is from next to the solution.
        is_settled = if assembly.system.is_linear {
            left < ROUNDING
        } else {
            length < SETTLED || (length < ROUNDING && left > 0.1 * length)
        };
        if is_settled {
            x.iter_mut().zip(next).for_each(|(x, next)| *x -= next);
            break;
        }
    }
    let Some((matrices, factor)) = linearised.filter(|_| is_settled) else { return Ok(false) };
    if !lanes.is_empty() {
        lanes.fill(0.0);
        assembly.add_forcing(with(others, level, x), None, lanes);
        for (other, entries) in
            matrices.iter().enumerate().filter(|&(other, entries)| other != level && !entries.is_empty())
        {
            for (out, known) in lanes.chunks_exact_mut(size).zip(blocks[other].chunks_exact(size).skip(1)) {
                space.pattern.add_product(entries, known, 1.0, out);
            }
        }
        factor.solve(lanes);
        lanes.iter_mut().for_each(|value| *value = -*value);
    }
    meter.spend(std::mem::take(&mut assembly.work))?;
    Ok(true)
}
