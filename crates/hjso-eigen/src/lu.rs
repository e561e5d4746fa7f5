//! Solves with A − σI for a general matrix.

use std::cell::OnceCell;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::sparse::SparseColMat;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::{ColMut, Conj, Mat, MatMut, Par};

use crate::search::Search;
use crate::state::Pair;
use crate::{Matrix, fill, vector};

/// Factorises one matrix at any shift, and keeps the last factors.
#[derive(Default)]
pub(crate) struct Lu {
    affordable: OnceCell<bool>,
    last: Option<(f64, Factors)>,
}

impl Lu {
    /// `None` if the factors would be too large, or a pivot is missing.
    pub fn factors(&mut self, matrix: &Matrix, shift: f64) -> Option<&Factors> {
        self.last.take_if(|(last, _)| *last != shift);
        if self.last.is_none() && *self.affordable.get_or_init(|| fill::is_lu_affordable(matrix)) {
            self.last = Factors::new(&matrix.shifted(shift)).map(|factors| (shift, factors));
        }
        self.last.as_ref().map(|(_, factors)| factors)
    }

    /// Inverse iteration with the eigenvalue held. It leaves `pair` with the best vector that it met.
    pub fn polish(&mut self, search: &Search, pair: &mut Pair) {
        let (matrix, size) = (&search.matrix, pair.lambda.abs().max(1e-3 * search.floor));
        // On the eigenvalue the factors are singular, and beside a defective one the solution overflows.
        for offset in [1e-15, 1e-12, 1e-6, 1e-2, 1.0] {
            let Some(factors) = self.factors(matrix, pair.lambda + offset * size) else { continue };
            // The pair's own vector may avoid the parts of the matrix that overflow. A random one cannot be orthogonal.
            for mut v in [pair.vector.clone(), search.random(1)] {
                for _ in 0..3 {
                    let Some(next) = vector::unit(factors.solve(v)) else { break };
                    v = next.clone();
                    pair.improve(matrix, next);
                }
            }
            if search.is_eigenpair(pair) {
                break;
            }
        }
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

    /// (A − σI)⁻¹·`right`.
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
