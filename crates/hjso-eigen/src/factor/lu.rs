//! Solves with A − σM for a general pencil.

use std::cell::OnceCell;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::sparse::SparseColMat;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::{ColMut, Conj, Mat, MatMut, Par};

use super::fill;
use crate::Matrix;
use crate::scaled::Scaled;

/// Factorises one pencil at any shift, and keeps the last factors.
#[derive(Default)]
pub(crate) struct Lu {
    affordable: OnceCell<bool>,
    last: Option<(f64, Factors)>,
}

impl Lu {
    pub fn is_affordable(&self, pencil: &Scaled) -> bool {
        *self.affordable.get_or_init(|| fill::is_lu_affordable(&pencil.matrix))
    }

    /// `None` if the factors would be too large, or a pivot is missing.
    pub fn factors(&mut self, pencil: &Scaled, shift: f64) -> Option<&Factors> {
        self.last.take_if(|(last, _)| *last != shift);
        if self.last.is_none() && self.is_affordable(pencil) {
            self.last = Factors::new(&pencil.shifted(shift)).map(|factors| (shift, factors));
        }
        self.last.as_ref().map(|(_, factors)| factors)
    }
}

pub(crate) enum Factors {
    Dense(DenseLu),
    Sparse(Box<(SymbolicLu<usize>, NumericLu<usize, f64>)>),
}

impl Factors {
    fn new(matrix: &Matrix) -> Option<Self> {
        if matrix.is_dense() {
            return Some(Self::Dense(DenseLu::new(matrix.to_dense())));
        }
        let columns: SparseColMat<usize, f64> = matrix.transposed_view().transpose().to_col_major().ok()?;
        let symbolic = factorize_symbolic_lu(columns.symbolic(), Default::default()).ok()?;
        let scratch = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let (mut numeric, mut memory) = (NumericLu::new(), MemBuffer::try_new(scratch).ok()?);
        let stack = MemStack::new(&mut memory);
        symbolic.factorize_numeric_lu(&mut numeric, columns.as_ref(), Par::Seq, stack, Default::default()).ok()?;
        Some(Self::Sparse(Box::new((symbolic, numeric))))
    }

    /// (A − σM)⁻¹·`right`.
    pub fn solve(&self, mut right: Vec<f64>) -> Vec<f64> {
        let column = ColMut::from_slice_mut(&mut right).as_mat_mut();
        match self {
            Self::Dense(factors) => factors.solve(column),
            Self::Sparse(factors) => {
                let (symbolic, numeric) = &**factors;
                let mut memory = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
                let stack = MemStack::new(&mut memory);
                LuRef::new_unchecked(symbolic, numeric).solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
            }
        }
        right
    }

    /// The same with the transpose.
    pub fn solve_transposed(&self, mut right: Vec<f64>) -> Vec<f64> {
        let column = ColMut::from_slice_mut(&mut right).as_mat_mut();
        match self {
            Self::Dense(DenseLu { factors, pivots }) => {
                let (size, factors) = (column.nrows(), factors.as_ref());
                let pivots = PermRef::new_checked(&pivots[0], &pivots[1], size);
                let mut memory =
                    MemBuffer::new(solve::solve_transpose_in_place_scratch::<usize, f64>(size, 1, Par::Seq));
                solve::solve_transpose_in_place(factors, factors, pivots, column, Par::Seq, MemStack::new(&mut memory));
            }
            Self::Sparse(factors) => {
                let (symbolic, numeric) = &**factors;
                let mut memory = MemBuffer::new(symbolic.solve_transpose_in_place_scratch::<f64>(1, Par::Seq));
                let (factors, stack) = (LuRef::new_unchecked(symbolic, numeric), MemStack::new(&mut memory));
                factors.solve_transpose_in_place_with_conj(Conj::No, column, Par::Seq, stack);
            }
        }
        right
    }
}

/// `faer`'s own wrapper takes the global thread count, on which the last bits would then depend.
pub(crate) struct DenseLu {
    factors: Mat<f64>,
    pivots: [Vec<usize>; 2],
}

impl DenseLu {
    pub fn new(mut factors: Mat<f64>) -> Self {
        let size = factors.nrows();
        let (mut forward, mut inverse) = (vec![0; size], vec![0; size]);
        let scratch = factor::lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default());
        let mut memory = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut memory);
        factor::lu_in_place(factors.as_mut(), &mut forward, &mut inverse, Par::Seq, stack, Default::default());
        Self { factors, pivots: [forward, inverse] }
    }

    pub fn solve(&self, right: MatMut<'_, f64>) {
        let (size, factors) = (right.nrows(), self.factors.as_ref());
        let pivots = PermRef::new_checked(&self.pivots[0], &self.pivots[1], size);
        let mut memory = MemBuffer::new(solve::solve_in_place_scratch::<usize, f64>(size, right.ncols(), Par::Seq));
        solve::solve_in_place(factors, factors, pivots, right, Par::Seq, MemStack::new(&mut memory));
    }
}
