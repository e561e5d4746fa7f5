//! The paper's first experiment: the largest eigenvalue of the 200 × 200 Lehmer matrix, A_ij = min(i, j)/max(i, j).
//!
//! A run is `paper().start_objective(start(&device, FloatDType::F64), problem())?.fit()`.

use burn::tensor::{Device, FloatDType};
use hjso::Hjso;

use super::{Eigenpair, Matrix, Residual};

const SIZE: usize = 200;

/// The largest eigenvalue, from power iteration in 40 digits, to judge runs by. No solver reads it.
pub const REFERENCE: f64 = 109.251_596_904_892_98;

/// The matrix.
pub fn matrix() -> Matrix {
    Matrix::from_fn(SIZE, |i, j| (i.min(j) + 1) as f64 / (i.max(j) + 1) as f64).expect("the entries are finite")
}

/// Its eigenproblem.
pub fn problem() -> Residual {
    Residual::new(matrix())
}

/// The paper's start: λ = 120, and a unit vector of equal entries.
pub fn start(device: &Device, dtype: FloatDType) -> Eigenpair {
    Eigenpair::new(&[(SIZE as f64).sqrt().recip(); SIZE], 120.0, device, dtype)
}

/// The paper's settings: 200 cycles of 50 steps of steepest descent and 10 LM iterations.
pub fn paper() -> Hjso {
    Hjso::paper(Eigenpair::interest()).cycles(200).step_tolerance(1e-12)
}

/// The library's defaults, `hjso+`.
pub fn plus() -> Hjso {
    Hjso::new(Eigenpair::interest())
}

/// The eigenvector of [`REFERENCE`] by power iteration, positive and of unit length.
pub fn reference_vector() -> Vec<f64> {
    // The second eigenvalue is below a third of the first, so 64 steps leave only rounding.
    let matrix = matrix();
    let step = |v: Vec<f64>, _| {
        let image: Vec<f64> = (0..SIZE).map(|i| (0..SIZE).map(|j| matrix.get(i, j) * v[j]).sum()).collect();
        let length = image.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        image.iter().map(|entry| entry / length).collect()
    };
    (0..64).fold(vec![1.0; SIZE], step)
}
