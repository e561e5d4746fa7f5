//! The singular value decomposition. It is `faer`'s, since `nalgebra`'s can be wrong for nearly singular matrices.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::{ColMut, MatMut, MatRef, Par};
use nalgebra::DMatrix;

/// U·diag(values)·Vᵀ, with the values descending.
pub struct Svd {
    /// The left singular vectors, as columns.
    pub u: DMatrix<f64>,
    /// The singular values.
    pub values: Vec<f64>,
    /// The right singular vectors, as columns.
    pub v: DMatrix<f64>,
}

impl Svd {
    /// The thin decomposition, on one thread so that its bits repeat. `None` if `matrix` is not finite.
    pub fn of(matrix: &DMatrix<f64>) -> Option<Self> {
        let (rows, columns) = matrix.shape();
        let count = rows.min(columns);
        let mut parts =
            Self { u: DMatrix::zeros(rows, count), values: vec![0.0; count], v: DMatrix::zeros(columns, count) };
        if !crate::vector::all_finite(matrix.as_slice()) {
            return None;
        } else if count > 0 {
            let thin = ComputeSvdVectors::Thin;
            let mut memory =
                MemBuffer::new(svd::svd_scratch::<f64>(rows, columns, thin, thin, Par::Seq, Default::default()));
            svd::svd(
                MatRef::from_column_major_slice(matrix.as_slice(), rows, columns),
                ColMut::from_slice_mut(&mut parts.values).as_diagonal_mut(),
                Some(MatMut::from_column_major_slice_mut(parts.u.as_mut_slice(), rows, count)),
                Some(MatMut::from_column_major_slice_mut(parts.v.as_mut_slice(), columns, count)),
                Par::Seq,
                MemStack::new(&mut memory),
                Default::default(),
            )
            .ok()?;
        }
        Some(parts)
    }
}
