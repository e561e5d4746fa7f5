//! The coefficients of Radau IIA with four stages: collocation of order 7, which damps all that it cannot resolve.

use std::sync::LazyLock;

use faer::c64;

pub(super) const STAGES: usize = 4;
/// The zeros of P₄ − P₃ on [0, 1], with Legendre's polynomials.
pub(super) const NODES: [f64; STAGES] =
    [0.088_587_959_512_703_95, 0.409_466_864_440_734_7, 0.787_659_461_760_847_1, 1.0];
/// The eigenvalues of [`Tableau::slopes`] in the upper half-plane: the poles of Padé's (3, 4) form of the exponential.
pub(super) const POLES: [c64; 2] =
    [c64::new(4.787_193_103_128_466, 1.567_476_416_895_208), c64::new(3.212_806_896_871_534, 4.773_087_433_276_642)];

pub(super) struct Tableau {
    /// Gives the rates at the stages from the changes since the step began, for a step of length one.
    pub slopes: [[f64; STAGES]; STAGES],
    /// For each pole, a left and a right eigenvector of `slopes`, whose product is one.
    pub left: [[c64; STAGES]; 2],
    pub right: [[c64; STAGES]; 2],
}

pub(super) static TABLEAU: LazyLock<Tableau> = LazyLock::new(|| {
    let slopes = NODES.map(|node| weights(node, 1));
    let all = [POLES[0], POLES[1], POLES[0].conj(), POLES[1].conj()];
    // The product of (slopes − other)/(own − other) over the other eigenvalues leaves only this eigenvector.
    let project = |own: usize, entry: &dyn Fn(usize, usize) -> f64| {
        let last = std::array::from_fn(|i| c64::from(f64::from(i + 1 == STAGES)));
        (0..STAGES).filter(|&other| other != own).fold(last, |x: [c64; STAGES], other| {
            std::array::from_fn(|i| {
                ((0..STAGES).map(|j| x[j] * entry(i, j)).sum::<c64>() - all[other] * x[i]) / (all[own] - all[other])
            })
        })
    };
    let right = [0, 1].map(|own| project(own, &|i, j| slopes[i][j]));
    let left = [0, 1].map(|own| project(own, &|i, j| slopes[j][i]).map(|value| value / right[own][STAGES - 1]));
    Tableau { slopes, left, right }
});

/// The weights of the stages' changes in a derivative of the collocation polynomial, at this `share` of the step.
pub(super) fn weights(share: f64, order: usize) -> [f64; STAGES] {
    std::array::from_fn(|own| {
        // Taylor's coefficients about `share`, of the polynomial that is one at this node and zero at the start and the rest.
        let mut taylor = [1.0, 0.0, 0.0, 0.0, 0.0];
        for root in (0..STAGES).map(|k| if k == own { 0.0 } else { NODES[k] }) {
            for k in (0..=STAGES).rev() {
                taylor[k] =
                    (taylor[k] * (share - root) + if k > 0 { taylor[k - 1] } else { 0.0 }) / (NODES[own] - root);
            }
        }
        taylor[order] * (1..=order).product::<usize>() as f64
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_poles_and_their_vectors_rebuild_the_slopes() {
        let Tableau { slopes, left, right } = &*TABLEAU;
        for (i, j) in (0..STAGES * STAGES).map(|k| (k / STAGES, k % STAGES)) {
            let rebuilt: f64 = (0..2).map(|k| 2.0 * (right[k][i] * POLES[k] * left[k][j]).re).sum();
            assert!((rebuilt - slopes[i][j]).abs() < 1e-11);
        }
    }
}
