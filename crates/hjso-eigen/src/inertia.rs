//! A − σI = LDLᵀ for a symmetric matrix. By Sylvester's law, D has as many negative eigenvalues as A has below σ.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::lblt;
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    IntranodeLbltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{ColMut, ColRef, Conj, Mat, Par, Side};

use crate::{Matrix, fill, vector};

/// Up to this size, a sparse factorisation that proves unstable is done again densely, with full freedom to pivot.
const DENSE: usize = 2500;

/// Factorises one matrix at any shift, and keeps the last factor.
pub(crate) struct Inertia {
    matrix: Matrix,
    /// `None` for a dense matrix.
    symbolic: Option<Arc<SymbolicCholesky<usize>>>,
    last: Option<Factor>,
}

impl Inertia {
    /// `None` if a factor would be too large.
    pub fn new(matrix: &Matrix) -> Option<Self> {
        let symbolic = if matrix.is_dense() {
            None
        } else {
            let (order, pattern) = (fill::symmetric_order(matrix)?, matrix.transposed_view().symbolic());
            let order = SymmetricOrdering::Custom(order.as_ref());
            Some(Arc::new(factorize_symbolic_cholesky(pattern, Side::Lower, order, Default::default()).ok()?))
        };
        Some(Self { matrix: matrix.clone(), symbolic, last: None })
    }

    /// The factor at `shift`, unless rounding may have changed its inertia.
    pub fn factor(&mut self, shift: f64) -> Option<&Factor> {
        self.last.take_if(|last| last.shift != shift);
        if self.last.is_none() {
            let shifted = self.matrix.shifted(shift);
            let attempt = |symbolic| Some(Factor::new(&shifted, shift, symbolic)).filter(|f| f.is_faithful(&shifted));
            let retry = self.symbolic.is_some() && shifted.size() <= DENSE;
            self.last = attempt(self.symbolic.clone()).or_else(|| if retry { attempt(None) } else { None });
        }
        self.last.as_ref()
    }

    /// The number of eigenvalues below `shift`, if it is certain.
    pub fn count(&mut self, shift: f64) -> Option<usize> {
        self.factor(shift).map(Factor::negatives)
    }
}

/// D has blocks of one or two rows.
pub(crate) struct Factor {
    shift: f64,
    /// L, with the diagonal of D in place of its own.
    lower: Lower,
    subdiagonal: Vec<f64>,
    pivots: [Vec<usize>; 2],
}

enum Lower {
    Dense(Mat<f64>),
    Sparse(Arc<SymbolicCholesky<usize>>, Vec<f64>),
}

impl Factor {
    fn new(shifted: &Matrix, shift: f64, symbolic: Option<Arc<SymbolicCholesky<usize>>>) -> Self {
        let size = shifted.size();
        let (mut subdiagonal, mut forward, mut inverse) = (vec![0.0; size], vec![0; size], vec![0; size]);
        let lower = if let Some(symbolic) = symbolic {
            let mut values = vec![0.0; symbolic.len_val()];
            let scratch = symbolic.factorize_numeric_intranode_lblt_scratch::<f64>(Par::Seq, Default::default());
            symbolic.factorize_numeric_intranode_lblt(
                &mut values,
                &mut subdiagonal,
                &mut forward,
                &mut inverse,
                shifted.transposed_view(),
                Side::Lower,
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(scratch)),
                Default::default(),
            );
            Lower::Sparse(symbolic, values)
        } else {
            let mut values = shifted.to_dense();
            let scratch = lblt::factor::cholesky_in_place_scratch::<usize, f64>(size, Par::Seq, Default::default());
            lblt::factor::cholesky_in_place(
                values.as_mut(),
                ColMut::from_slice_mut(&mut subdiagonal).as_diagonal_mut(),
                &mut forward,
                &mut inverse,
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(scratch)),
                Default::default(),
            );
            Lower::Dense(values)
        };
        Self { shift, lower, subdiagonal, pivots: [forward, inverse] }
    }

    /// (A − σI)⁻¹·`right`.
    pub fn solve(&self, mut right: Vec<f64>) -> Vec<f64> {
        let size = right.len();
        let pivots = PermRef::new_checked(&self.pivots[0], &self.pivots[1], size);
        let column = ColMut::from_slice_mut(&mut right).as_mat_mut();
        match &self.lower {
            Lower::Sparse(symbolic, values) => {
                let mut memory = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
                let factor = IntranodeLbltRef::new(symbolic, values, &self.subdiagonal, pivots);
                factor.solve_in_place_with_conj(Conj::No, column, Par::Seq, MemStack::new(&mut memory));
            }
            Lower::Dense(values) => {
                let mut memory = MemBuffer::new(lblt::solve::solve_in_place_scratch::<usize, f64>(size, 1, Par::Seq));
                let (diagonal, below) = (values.diagonal(), ColRef::from_slice(&self.subdiagonal).as_diagonal());
                let stack = MemStack::new(&mut memory);
                lblt::solve::solve_in_place(values.as_ref(), diagonal, below, pivots, column, Par::Seq, stack);
            }
        }
        right
    }

    /// Whether the computed factors M have the inertia of K = A − σI.
    ///
    /// Sparse pivoting is limited, so M may be far from K. If z ↦ z − M⁻¹Kz is a contraction, no matrix between M and K
    /// is singular, and so no eigenvalue changes sign on the way. A random z has a part along every direction.
    fn is_faithful(&self, shifted: &Matrix) -> bool {
        let mut z = vector::random(shifted.size(), self.shift.to_bits(), 0);
        let goal = 1e-8 / (z.len() as f64).sqrt();
        for _ in 0..20 {
            let solved = self.solve(shifted.shifted_product(0.0, &z));
            vector::add(&mut z, -1.0, &solved);
            match vector::norm(&z) {
                left if left <= goal => return true,
                left if left < 1e3 => {}
                _ => return false,
            }
        }
        false
    }

    fn negatives(&self) -> usize {
        let diagonal = self.diagonal();
        let (mut row, mut count) = (0, 0);
        while row < diagonal.len() {
            let (first, beside) = (diagonal[row], self.subdiagonal[row]);
            let single = usize::from(first < 0.0);
            count += match beside {
                0.0 => single,
                _ if (first / beside) * (diagonal[row + 1] / beside) < 1.0 => 1,
                _ => 2 * single,
            };
            row += if beside == 0.0 { 1 } else { 2 };
        }
        count
    }

    fn diagonal(&self) -> Vec<f64> {
        match &self.lower {
            Lower::Dense(values) => (0..values.nrows()).map(|i| values[(i, i)]).collect(),
            Lower::Sparse(symbolic, values) => match symbolic.raw() {
                SymbolicCholeskyRaw::Simplicial(raw) => {
                    raw.col_ptr()[..raw.ncols()].iter().map(|&k| values[k]).collect()
                }
                SymbolicCholeskyRaw::Supernodal(raw) => {
                    let nodes =
                        (0..raw.n_supernodes()).map(|node| SupernodalLdltRef::new(raw, values).supernode(node).val());
                    nodes.flat_map(|node| (0..node.ncols()).map(move |i| node[(i, i)])).collect()
                }
            },
        }
    }
}
