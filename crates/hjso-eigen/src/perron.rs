//! Bounds on an end of the spectrum from the signs of the entries.
//!
//! Let B have the diagonal of ±A, and the magnitudes of its other entries. No eigenvalue of ±A lies to the right of B's
//! rightmost one, ρ, which is real. If Bw ≤ σw for some w > 0, then ρ ≤ σ; if Bw ≥ σw for some w ≥ 0 but 0, then ρ ≥ σ
//! (Collatz and Wielandt). For graphs, Markov chains and diffusion, B is similar to ±A and the eigenvector is nearly a w.

use hjso_engine::Stop;

use crate::factor::Lu;
use crate::pair::Pair;
use crate::scaled::Scaled;
use crate::search::Search;
use crate::vector;

const SWEEPS: usize = 100;

/// Gershgorin's bound in this `direction`, by rows or by columns, whichever is nearer. The columns of a Markov chain's
/// generator sum to its eigenvalue 0.
pub(crate) fn outer_bound(pencil: &Scaled, direction: f64) -> f64 {
    let by_rows = direction * pencil.bounds[usize::from(direction > 0.0)];
    if pencil.mass.is_some() {
        // A full mass matrix may be several times smaller than its diagonal.
        return direction * (by_rows + if pencil.is_bounded { 0.0 } else { 4.0 * pencil.norm });
    }
    let mut sums = vec![0.0; pencil.size()];
    pencil.matrix.triplets().for_each(|(i, j, a)| sums[j] += if i == j { direction * a } else { a.abs() });
    direction * by_rows.min(sums.into_iter().fold(f64::NEG_INFINITY, f64::max) + 8.0 * f64::EPSILON * pencil.norm)
}

/// A margin beyond `pair`'s eigenvalue, in `direction`, past which no eigenvalue lies.
pub(crate) fn outer_margin(
    search: &mut Search,
    pair: &Pair,
    direction: f64,
    mut lu: Option<&mut Lu>,
) -> Result<Option<f64>, Stop> {
    let gershgorin = direction * (outer_bound(&search.pencil, direction) - pair.lambda);
    for margin in margins(pair) {
        if gershgorin <= margin || has_weights(search, pair, direction, margin, lu.as_deref_mut())? {
            return Ok(Some(margin));
        }
    }
    Ok(None)
}

/// A margin short of `pair`'s eigenvalue that the last eigenvalue in `direction` reaches. It shows that one to be real.
pub(crate) fn inner_margin(
    search: &mut Search,
    pair: &Pair,
    direction: f64,
    mut lu: Option<&mut Lu>,
) -> Result<Option<f64>, Stop> {
    if search.pencil.matrix.triplets().all(|(row, column, value)| row == column || direction * value > 0.0) {
        for margin in margins(pair) {
            if has_weights(search, pair, direction, -margin, lu.as_deref_mut())? {
                return Ok(Some(margin));
            }
        }
    }
    Ok(None)
}

fn margins(pair: &Pair) -> [f64; 3] {
    // Each stays above the rounding of the inequalities themselves.
    let (tolerance, rounding) = (pair.tolerance(), 64.0 * f64::EPSILON * pair.scale);
    [1e-5, 1e-3, 1.0].map(|share| (share * tolerance).max(rounding))
}

/// Looks for the w of σ = λ + `margin`. The small entries of the eigenvector are mostly rounding, so each entry that
/// breaks its inequality is moved just past it, until none does.
fn has_weights(
    search: &mut Search,
    pair: &Pair,
    direction: f64,
    margin: f64,
    lu: Option<&mut Lu>,
) -> Result<bool, Stop> {
    let matrix = search.pencil.matrix.clone();
    let gaps: Vec<f64> = (0..matrix.size()).map(|i| direction * (pair.lambda - matrix.get(i, i)) + margin).collect();
    if gaps.iter().any(|gap| *gap <= 0.0) {
        // ρ is at least every diagonal entry of B.
        return Ok(margin < 0.0);
    }
    let slack = 1e-3 * f64::EPSILON * margin.signum();
    let mut weights: Vec<f64> = pair.vector.iter().map(|v| (v.abs() + slack).max(0.0)).collect();
    // Sweeps spread a correction slowly. With factors at hand, (σ − B)⁻¹ of a positive vector is a w at once.
    if let Some(factors) = lu.and_then(|lu| lu.factors(&search.pencil, pair.lambda + direction * margin)) {
        let solved = factors.solve(weights.iter().map(|weight| weight + f64::EPSILON).collect());
        let solved = solved.into_iter().map(|w| (-direction * margin.signum() * w).max(0.0)).collect();
        weights = vector::unit(solved).filter(|w| margin < 0.0 || !w.contains(&0.0)).unwrap_or(weights);
    }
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
