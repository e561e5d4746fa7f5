//! Bounds on an end of the spectrum that need no factorisation.
//!
//! Let M have the diagonal of ±A, and the magnitudes of its other entries. No eigenvalue of ±A lies to the right of M's
//! rightmost one, ρ, which is real. If Mw ≤ σw for some w > 0, then ρ ≤ σ; if Mw ≥ σw for some w ≥ 0 but 0, then ρ ≥ σ
//! (Collatz and Wielandt). For graphs, Markov chains and diffusion, M is similar to ±A and the eigenvector is nearly a w.

use hjso_engine::Stop;

use crate::search::Search;
use crate::state::Pair;

const SWEEPS: usize = 100;

/// A margin beyond `pair`'s eigenvalue, in `direction`, past which no eigenvalue lies.
pub(crate) fn outer_margin(search: &mut Search, pair: &Pair, direction: f64) -> Result<Option<f64>, Stop> {
    let gershgorin = direction * (search.bounds[usize::from(direction > 0.0)] - pair.lambda);
    for margin in margins(search, pair) {
        if gershgorin <= margin || has_weights(search, pair, direction, margin)? {
            return Ok(Some(margin));
        }
    }
    Ok(None)
}

/// A margin short of `pair`'s eigenvalue that the last eigenvalue in `direction` reaches. It shows that one to be real.
pub(crate) fn inner_margin(search: &mut Search, pair: &Pair, direction: f64) -> Result<Option<f64>, Stop> {
    if search.matrix.triplets().all(|(row, column, value)| row == column || direction * value > 0.0) {
        for margin in margins(search, pair) {
            if has_weights(search, pair, direction, -margin)? {
                return Ok(Some(margin));
            }
        }
    }
    Ok(None)
}

fn margins(search: &Search, pair: &Pair) -> [f64; 3] {
    // Each stays above the rounding of the inequalities themselves.
    let (tolerance, rounding) = (search.tolerance(pair), 64.0 * f64::EPSILON * search.scale(pair));
    [1e-5, 1e-3, 1.0].map(|share| (share * tolerance).max(rounding))
}

/// Looks for the w of σ = λ + `margin`. The small entries of the eigenvector are mostly rounding, so each entry that
/// breaks its inequality is moved just past it, until none does.
fn has_weights(search: &mut Search, pair: &Pair, direction: f64, margin: f64) -> Result<bool, Stop> {
    let matrix = search.matrix.clone();
    let gaps: Vec<f64> = (0..matrix.size()).map(|i| direction * (pair.lambda - matrix.get(i, i)) + margin).collect();
    if gaps.iter().any(|gap| *gap <= 0.0) {
        // ρ is at least every diagonal entry of M.
        return Ok(margin < 0.0);
    }
    let slack = 1e-3 * f64::EPSILON * margin.signum();
    let mut weights: Vec<f64> = pair.vector.iter().map(|v| (v.abs() + slack).max(0.0)).collect();
    for _ in 0..SWEEPS {
        search.poll()?;
        let mut moved = 0.0;
        for (row, gap) in gaps.iter().enumerate() {
            let needed = matrix.neighbours(row).map(|(column, a)| a.abs() * weights[column]).sum::<f64>() / gap;
            if margin.signum() * (needed - weights[row]) > 0.0 {
                let weight = (needed * (1.0 + 4.0 * f64::EPSILON * margin.signum()) + slack).max(0.0);
                moved += (weight - std::mem::replace(&mut weights[row], weight)).abs();
            }
        }
        if moved == 0.0 {
            return Ok(weights.iter().any(|weight| *weight > 0.0));
        }
        if moved > 1.0 {
            break;
        }
    }
    Ok(false)
}
