//! Lehmann's bounds: how far the eigenvalues on each side of a shift μ can be from the Rayleigh quotients there.
//!
//! With orthonormal vectors V, quotients Θ and residuals R, the Ritz values of (A − μM)⁻¹M on V are those of
//! (Θ − μ − G)⁻¹, for G ≈ Rᵀ(A − μM)⁻¹R. Each Ritz value τ shows one more eigenvalue between μ and μ + 1/τ. So the
//! bounds go with the square of the residuals, need no inverse of M, and hold far below the rounding of the entries.

use crate::factor::Factor;
use crate::pair::Pair;
use crate::scaled::Scaled;
use crate::vector;

/// A faithful factor gives G to a factor of 2, and the terms of higher order that are left out add as much again.
const SAFETY: f64 = 4.0;
/// The most of a pair's distance from the shift that G may amount to, for those terms to stay so small.
const MAX_SHARE: f64 = 0.25;
/// Bounds that are within this share of their eigenvalues are not worth a solve for each pair.
const TIGHT: f64 = 1e-10;

/// A bound for each pair, or `None` if one is too inaccurate for a shift so near.
pub(super) fn errors(pencil: &Scaled, factor: &Factor, shift: f64, pairs: &[Pair]) -> Option<Vec<f64>> {
    let count = pairs.len();
    let roots: Vec<f64> = pairs.iter().map(|pair| (pair.lambda - shift).abs().sqrt()).collect();
    // Without a mass matrix, Temple's form has RᵀR over the distances from the shift for G, which needs only lengths.
    let by_lengths = |i: usize, j: usize| {
        let (a, b) = (pairs[i].residual, pairs[j].residual);
        (a * b / roots[i] / roots[j], if i == j { 0.0 } else { a.max(b) })
    };
    let is_tight =
        |errors: &Vec<f64>| errors.iter().zip(pairs).all(|(error, pair)| *error <= TIGHT * pair.lambda.abs());
    if let Some(errors) = pencil.mass.is_none().then(|| bounds(pairs, &roots, &by_lengths)).flatten().filter(is_tight) {
        return Some(errors);
    }
    let residuals: Vec<_> = pairs.iter().map(|pair| pencil.defect(pair.lambda, &pair.vector, None)).collect();
    let (vectors, all) = (Vec::from_iter(pairs.iter().map(|pair| &*pair.vector)), vector::slices(&residuals));
    // What VᵀAV has beside its diagonal.
    let coupling = vector::products(&vectors, &all);
    let mut g = Vec::with_capacity(count * count);
    let mut solved = vec![Vec::new(); count.min(4)];
    for group in residuals.chunks(4) {
        solved.truncate(group.len());
        solved.iter_mut().zip(group).for_each(|(solved, residual)| solved.clone_from(residual));
        factor.solve(&mut solved);
        g.extend(vector::products(&vector::slices(&solved), &all));
    }

    bounds(pairs, &roots, &|i, j| {
        (g[i * count + j].abs(), coupling[i * count + j].abs().max(coupling[j * count + i].abs()))
    })
}

/// `sizes` bounds an entry of G and one of the coupling. `roots` are those of the pairs' distances from the shift.
fn bounds(pairs: &[Pair], roots: &[f64], sizes: &dyn Fn(usize, usize) -> (f64, f64)) -> Option<Vec<f64>> {
    let count = pairs.len();
    let share = |i: usize| (0..count).map(|j| sizes(i, j).0 / roots[i] / roots[j]).sum::<f64>();
    if !(0..count).all(|i| share(i) <= MAX_SHARE) {
        return None;
    }
    // An entry beside the diagonal moves an eigenvalue by its size at most, and by its square over the gap.
    let effect = |i: usize, j: usize| {
        let entry = sizes(i, j).0 + sizes(i, j).1;
        entry.min(entry * entry / (pairs[i].lambda - pairs[j].lambda).abs())
    };
    let own: Vec<f64> = (0..count).map(|i| SAFETY * (0..count).map(|j| effect(i, j)).sum::<f64>()).collect();
    // Pairs whose bounds overlap may trade places.
    let overlap = |i: usize, j: &usize| (pairs[i].lambda - pairs[*j].lambda).abs() <= own[i] + own[*j];
    Some((0..count).map(|i| (0..count).filter(|j| overlap(i, j)).map(|j| own[j]).fold(0.0, f64::max)).collect())
}
