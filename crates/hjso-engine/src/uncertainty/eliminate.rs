//! Removes from some vectors all that the parameters other than the POIs can imitate.

use faer::{MatMut, MatRef};
use nalgebra::DMatrix;

use crate::evaluator::Evaluator;
use crate::jacobian::{Columns, Sink, Stored};
use crate::limits::MOST_STORED;
use crate::selective::{Normal, Sparse};
use crate::{Stop, vector};

/// The share of its diagonal that keeps a sparse QR factorisation off exact zeros, and changes nothing else.
pub(super) const SPARSE_RIDGE: f64 = 1e-26;

/// Replaces each column b of `sides` by b − J·J⁺·b, for the Jacobian J of the rest. Returns whether that succeeded.
pub(super) fn project(
    evaluator: &mut Evaluator<'_>,
    values: &[f64],
    factors: &[f64],
    sides: &mut DMatrix<f64>,
) -> Result<bool, Stop> {
    let columns = Columns::new(evaluator.space.rest_indices().collect(), values.len());
    let (width, (rows, count)) = (columns.len(), sides.shape());
    if width == 0 || count == 0 {
        return Ok(true);
    }
    if evaluator.traits.is_sparse {
        let mut sparse = Sparse::new(width, evaluator.stopper.clone());
        evaluator.jacobian(values, &columns, factors, &mut sparse)?;
        let ridge = ridge(&sparse.diagonal(), SPARSE_RIDGE);
        let given = MatRef::from_column_major_slice(sides.as_slice(), rows, count);
        let solved = sparse.factorise(&ridge).map(|mut qr| qr.least_squares(given));
        evaluator.stopper.check()?;
        let Some(solved) = solved else { return Ok(false) };
        let fitted = solved.col_iter().flat_map(|side| side.iter().copied()).collect();
        let mut remainder = Remainder { fitted, ..Remainder::new(sides, width) };
        sparse.replay(&mut remainder);
        return Ok(remainder.store(sides));
    }

    let stored =
        (rows * width <= MOST_STORED).then(|| evaluator.stored_jacobian(values, &columns, factors)).transpose()?;
    let (accuracy, stopper) = (evaluator.accuracy(), evaluator.stopper.clone());
    let mut pass = |sink: &mut dyn Sink| match &stored {
        Some(stored) => {
            Stored::replay(stored, sink);
            Ok(())
        }
        None => evaluator.jacobian(values, &columns, factors, sink),
    };
    let mut remainder = Remainder { overlap: vec![0.0; width * count], ..Remainder::new(sides, width) };
    pass(&mut remainder)?;
    if stored.as_ref().is_some_and(|stored| is_orthogonal(stored, sides, &remainder.overlap)) {
        return Ok(true);
    }
    let mut normal = Normal::new(width, stopper.clone());
    match &stored {
        Some(stored) => normal.add_rows(&stored.entries),
        None => pass(&mut normal)?,
    }
    let diagonal = normal.diagonal();
    // A network's Jacobian is singular. Directions weaker than its own error, or than Cholesky resolves, are left out.
    let least = (10.0 * accuracy).powi(2).max(1e-13);
    if ![1.0, 1e2, 1e4].iter().any(|more| normal.factorise(&ridge(&diagonal, least * more)).is_some()) {
        return stopper.check().map(|()| false);
    }
    // The second solve refines the first, which has lost half its digits to the normal equations.
    for next in [vec![0.0; width * count], Vec::new()] {
        remainder.fitted = std::mem::replace(&mut remainder.overlap, next);
        normal.solve(MatMut::from_column_major_slice_mut(&mut remainder.fitted, width, count));
        pass(&mut remainder)?;
    }
    Ok(remainder.store(sides))
}

/// Whether each side's `overlap` with each column is only rounding, so that there is nothing to remove. That saves the
/// factorisation where the POIs have all data rows to themselves, and for an eigenvalue of a symmetric matrix.
fn is_orthogonal(jacobian: &Stored, sides: &DMatrix<f64>, overlap: &[f64]) -> bool {
    let mut squares = vec![0.0; jacobian.width];
    for row in jacobian.entries.chunks_exact(jacobian.width) {
        squares.iter_mut().zip(row).for_each(|(square, entry)| *square += entry * entry);
    }
    sides.column_iter().zip(overlap.chunks_exact(jacobian.width)).all(|(side, overlap)| {
        let rounding = 1e-13 * side.norm();
        overlap.iter().zip(&squares).all(|(overlap, square)| overlap.abs() <= rounding * square.sqrt())
    }) && vector::all_finite(&squares)
}

/// `share` of each diagonal entry, or infinity for a parameter that nothing depends on.
pub(super) fn ridge(diagonal: &[f64], share: f64) -> Vec<f64> {
    diagonal.iter().map(|&entry| if entry > 0.0 { share * entry } else { f64::INFINITY }).collect()
}

/// In one pass over J, subtracts J·`fitted` from the sides, and forms Jᵀ of what remains.
///
/// The sides are row-major, and the other two column-major, so that a dense row meets only whole vectors.
struct Remainder {
    count: usize,
    width: usize,
    sides: Vec<f64>,
    /// Either is empty where it is not wanted.
    fitted: Vec<f64>,
    overlap: Vec<f64>,
}

impl Remainder {
    fn new(sides: &DMatrix<f64>, width: usize) -> Self {
        let (fitted, overlap) = (Vec::new(), Vec::new());
        Self { count: sides.ncols(), width, sides: sides.transpose().data.into(), fitted, overlap }
    }

    fn store(self, sides: &mut DMatrix<f64>) -> bool {
        *sides = DMatrix::from_row_slice(sides.nrows(), self.count, &self.sides);
        vector::all_finite(&self.sides)
    }

    /// For a row that is given by its `dot` product with a vector, and by how to `add` a multiple of it to one.
    fn row(&mut self, row: usize, dot: impl Fn(&[f64]) -> f64, add: impl Fn(&mut [f64], f64)) {
        let sides = &mut self.sides[row * self.count..][..self.count];
        sides.iter_mut().zip(self.fitted.chunks_exact(self.width)).for_each(|(side, fitted)| *side -= dot(fitted));
        self.overlap.chunks_exact_mut(self.width).zip(sides).for_each(|(overlap, side)| add(overlap, *side));
    }
}

impl Sink for Remainder {
    fn dense(&mut self, row: usize, entries: &[f64]) {
        self.row(row, |other| vector::dot(entries, other), |sum, factor| vector::add_scaled(sum, factor, entries));
    }

    fn sparse(&mut self, row: usize, entries: &[(usize, f64)]) {
        self.row(
            row,
            |other| entries.iter().map(|&(column, entry)| entry * other[column]).sum(),
            |sum, factor| entries.iter().for_each(|&(column, entry)| sum[column] += factor * entry),
        );
    }
}
