//! Predicts what a factorisation would cost, before any memory is spent on it.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::Perm;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::Matrix;

/// The most entries in a factor: 800 MB.
const ENTRIES: f64 = 1e8;
/// The most multiplications in one factorisation: some ten seconds.
const WORK: f64 = 2e11;
/// The same for LU, which has two factors, and whose pivots keep the prediction from being tight.
const LU_ENTRIES: f64 = 4e7;
const LU_WORK: f64 = 5e10;

/// An order of elimination for a sparse symmetric matrix and its multiplications, unless its factor would be too large.
pub(crate) fn symmetric_order(matrix: &Matrix) -> Option<(Perm<usize>, f64)> {
    let (order, cost) = order(matrix.transposed_view().symbolic())?;
    (cost.n_div <= ENTRIES && cost.n_mult_subs_ldl <= WORK).then_some((order, cost.n_mult_subs_ldl))
}

/// Whether LU of `matrix` stays within the limits, whatever the pivots.
pub(crate) fn is_lu_affordable(matrix: &Matrix) -> bool {
    let size = matrix.size();
    if matrix.is_dense() || size <= 2500 {
        return true;
    }
    // L and U have at most the fill of the Cholesky factor of AᵀA, in which every row of A is a clique. One full row
    // would make that pattern itself too large to form.
    if (0..size).map(|row| (matrix.row(row).0.len() as f64).powi(2)).sum::<f64>() > LU_ENTRIES {
        return false;
    }
    let Ok(by_column) = matrix.transposed_view().symbolic().to_row_major() else { return false };
    let (mut starts, mut rows, mut seen) = (vec![0], Vec::new(), vec![usize::MAX; size]);
    for column in 0..size {
        for &other in by_column.col_idx_of_row_raw(column).iter().flat_map(|&row| matrix.row(row).0) {
            if other < column && std::mem::replace(&mut seen[other], column) != column {
                rows.push(other);
            }
        }
        starts.push(rows.len());
    }
    let pattern = SymbolicSparseColMatRef::new_unsorted_checked(size, size, &starts, None, &rows);
    order(pattern).is_some_and(|(_, cost)| cost.n_div <= LU_ENTRIES && cost.n_mult_subs_lu <= LU_WORK)
}

fn order(pattern: SymbolicSparseColMatRef<'_, usize>) -> Option<(Perm<usize>, amd::FlopCount)> {
    let size = pattern.nrows();
    let (mut forward, mut inverse) = (vec![0; size], vec![0; size]);
    let mut memory =
        MemBuffer::try_new(amd::order_maybe_unsorted_scratch::<usize>(size, pattern.compute_nnz())).ok()?;
    let stack = MemStack::new(&mut memory);
    let cost = amd::order_maybe_unsorted(&mut forward, &mut inverse, pattern, amd::Control::default(), stack).ok()?;
    Some((Perm::new_checked(forward.into(), inverse.into(), size), cost))
}
