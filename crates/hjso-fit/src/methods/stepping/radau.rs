//! The constants of Radau IIA collocation, computed from their definitions.
//!
//! With an even number of stages, the differentiation matrix has only complex pairs of eigenvalues. So the stages part
//! into complex systems that are all alike, and are factorised side by side in one vector register.

use std::array::from_fn;
use std::sync::LazyLock;

use faer::c64;

use super::tile::row_by_row;

/// Six stages have order 11 at a step's end, and 7 within it.
pub(super) const STAGES: usize = 6;
pub(super) const PAIRS: usize = STAGES / 2;
/// Where the defect is measured: between the middle nodes, where it is near its largest.
pub(super) const PROBE: f64 = 0.57;

pub(super) type Matrix = [[f64; STAGES]; STAGES];

/// All act on the stages' increments over the step's start, on a step of length one.
pub(super) struct Radau {
    pub nodes: [f64; STAGES],
    /// Gives the slopes at the nodes.
    pub slopes: Matrix,
    /// One eigenvalue of `slopes` from each conjugate pair.
    pub eigenvalues: [c64; PAIRS],
    /// Gives the real and the imaginary part of the component along each eigenvector.
    pub to_eigen: Matrix,
    pub from_eigen: Matrix,
    /// Gives the coefficients of the powers from the first on.
    pub powers: Matrix,
    pub probe_value: [f64; STAGES],
    pub probe_slope: [f64; STAGES],
}

pub(super) static RADAU: LazyLock<Radau> = LazyLock::new(|| {
    let nodes = nodes();
    let powers = inverse(from_fn(|i| from_fn(|k| nodes[i].powi(k as i32 + 1))));
    let slopes = nodes.map(|node| slope_weights(&nodes, node));
    // The polynomial u with u(0) = 0 and λu − u' = P, where P vanishes at the nodes, is an eigenvector: u = Σ P⁽ᵏ⁾/λᵏ⁺¹.
    let derivatives = |at: f64| {
        let mut taylor = [0.0; STAGES + 1];
        taylor[0] = 1.0;
        for node in nodes {
            taylor = from_fn(|k| taylor[k] * (at - node) + if k > 0 { taylor[k - 1] * k as f64 } else { 0.0 });
        }
        taylor
    };
    let eigenvector = |at: f64, x: c64| derivatives(at).iter().fold(c64::new(0.0, 0.0), |sum, &term| sum * x + term);
    let eigenvalues = upper_roots(|x| eigenvector(0.0, x) / derivatives(0.0)[0]);
    let from_eigen = nodes.map(|node| {
        let entries = eigenvalues.map(|x| eigenvector(node, x) / eigenvector(1.0, x));
        from_fn(|k| if k % 2 == 0 { entries[k / 2].re } else { -entries[k / 2].im })
    });
    let (probe_value, probe_slope) = (value_weights(&nodes, PROBE), slope_weights(&nodes, PROBE));
    Radau { nodes, slopes, eigenvalues, to_eigen: inverse(from_eigen), from_eigen, powers, probe_value, probe_slope }
});

/// The weights that give the polynomial's increment at `at`.
pub(super) fn value_weights(nodes: &[f64; STAGES], at: f64) -> [f64; STAGES] {
    from_fn(|j| {
        let others = (0..STAGES).filter(|&k| k != j);
        let (above, below) = others.fold((at, nodes[j]), |(a, b), k| (a * (at - nodes[k]), b * (nodes[j] - nodes[k])));
        above / below
    })
}

fn slope_weights(nodes: &[f64; STAGES], at: f64) -> [f64; STAGES] {
    from_fn(|j| {
        let (mut value, mut slope) = (at / nodes[j], 1.0 / nodes[j]);
        for k in (0..STAGES).filter(|&k| k != j) {
            let gap = nodes[j] - nodes[k];
            (value, slope) = (value * (at - nodes[k]) / gap, (slope * (at - nodes[k]) + value) / gap);
        }
        slope
    })
}

/// The roots of the difference of two successive Legendre polynomials, moved to the unit interval.
fn nodes() -> [f64; STAGES] {
    let difference = |x: f64| {
        let (mut previous, mut value) = (1.0, x);
        for j in (2..=STAGES).map(|j| j as f64) {
            (previous, value) = (value, ((2.0 * j - 1.0) * x * value - (j - 1.0) * previous) / j);
        }
        value - previous
    };
    from_fn(|k| {
        // Chebyshev's nodes of the same kind are close enough for Newton's method, here with a difference for a slope.
        let mut x = (std::f64::consts::TAU * (STAGES - 1 - k) as f64 / (2 * STAGES - 1) as f64).cos();
        for _ in 0..10 {
            x -= difference(x) * 2e-6 / (difference(x + 1e-6) - difference(x - 1e-6));
        }
        0.5 * (x + 1.0)
    })
}

/// The roots above the real axis of a monic real polynomial of degree [`STAGES`], by Weierstrass's iteration.
fn upper_roots(polynomial: impl Fn(c64) -> c64) -> [c64; PAIRS] {
    let mut roots: [c64; PAIRS] = from_fn(|k| c64::new((STAGES + 1 - k) as f64, (2 + 3 * k) as f64));
    for k in (0..PAIRS).cycle().take(20 * PAIRS) {
        let x = roots[k];
        let others = (0..PAIRS).filter(|&j| j != k).map(|j| (x - roots[j]) * (x - roots[j].conj()));
        roots[k] = x - polynomial(x) / others.fold(x - x.conj(), |product, factor| product * factor);
    }
    roots
}

fn inverse(matrix: Matrix) -> Matrix {
    let inverse = nalgebra::DMatrix::from_fn(STAGES, STAGES, |i, j| matrix[i][j]).lu().try_inverse();
    let inverse = inverse.expect("distinct nodes and eigenvalues give regular matrices");
    from_fn(|i| from_fn(|j| inverse[(i, j)]))
}

/// `matrix` times `stages`, which are numbers or tiles.
#[inline(always)]
pub(super) fn apply<T: Linear>(matrix: &Matrix, stages: &[T; STAGES]) -> [T; STAGES] {
    row_by_row();
    let mut out = *stages;
    for (out, weights) in out.iter_mut().zip(matrix) {
        *out = weigh(weights, stages);
    }
    out
}

#[inline(always)]
pub(super) fn weigh<T: Linear>(weights: &[f64; STAGES], stages: &[T; STAGES]) -> T {
    let mut sum = stages[0] * weights[0];
    for k in 1..STAGES {
        sum = sum + stages[k] * weights[k];
    }
    sum
}

pub(super) trait Linear: Copy + std::ops::Add<Output = Self> + std::ops::Mul<f64, Output = Self> {}

impl<T: Copy + std::ops::Add<Output = T> + std::ops::Mul<f64, Output = T>> Linear for T {}
