//! Removes from some vectors all that the parameters other than the POIs can imitate.

use faer::{MatMut, MatRef};
use nalgebra::DMatrix;

use crate::evaluator::{Evaluator, MOST_STORED};
use crate::jacobian::{Columns, Sink, Stored};
use crate::selective::{Normal, Sparse};
use crate::{Stop, vector};

/// The most other parameters that are eliminated, unless the Jacobian is sparse: 400 MB and a few seconds.
const MOST_ELIMINATED: usize = 5000;

pub(super) fn obstacle(evaluator: &Evaluator<'_>) -> Option<String> {
    let (rest, traits) = (evaluator.space.rest_len(), evaluator.traits);
    if traits.is_sparse {
        None
    } else if rest > MOST_ELIMINATED {
        Some(format!("the model has {rest} further trained values, and at most {MOST_ELIMINATED} can be allowed for"))
    } else if !traits.is_exact() && rest * evaluator.rows > 4 * MOST_STORED {
        Some(format!("a Jacobian of {} by {rest} is too large to form by differences", evaluator.rows))
    } else {
        None
    }
}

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
        let mut sparse = Sparse::new(width);
        evaluator.jacobian(values, &columns, factors, &mut sparse)?;
        let ridge = ridge(&sparse.diagonal(), 1e-26);
        let given = MatRef::from_column_major_slice(sides.as_slice(), rows, count);
        let solved = sparse.factorise(&ridge, count).map(|mut qr| qr.least_squares(given));
        let Some(solved) = solved else { return Ok(false) };
        let fitted: Vec<f64> = (0..width * count).map(|k| solved[(k / count, k % count)]).collect();
        let mut remainder = Remainder::new(sides, width);
        remainder.fitted = fitted;
        sparse.replay(&mut remainder);
        return Ok(remainder.store(sides));
    }

    let stored =
        (rows * width <= MOST_STORED).then(|| evaluator.stored_jacobian(values, &columns, factors)).transpose()?;
    let accuracy = super::accuracy(evaluator);
    let mut pass = |sink: &mut dyn Sink| match &stored {
        Some(stored) => {
            Stored::replay(stored, sink);
            Ok(())
        }
        None => evaluator.jacobian(values, &columns, factors, sink),
    };
    let mut normal = Normal::new(width);
    pass(&mut normal)?;
    let diagonal = normal.diagonal();
    // A network's Jacobian is singular. Directions weaker than its own error, or than Cholesky resolves, are left out.
    let least = (10.0 * accuracy).powi(2).max(1e-13);
    if ![1.0, 1e2, 1e4].iter().any(|more| normal.factorise(&ridge(&diagonal, least * more)).is_some()) {
        return Ok(false);
    }
    // The second solve refines the first, which has lost half its digits to the normal equations.
    let mut remainder = Remainder::new(sides, width);
    pass(&mut remainder)?;
    for _ in 0..2 {
        std::mem::swap(&mut remainder.fitted, &mut remainder.overlap);
        remainder.overlap = vec![0.0; width * count];
        normal.solve(MatMut::from_row_major_slice_mut(&mut remainder.fitted, width, count));
        pass(&mut remainder)?;
    }
    Ok(remainder.store(sides))
}

/// `share` of each diagonal entry, or infinity for a parameter that nothing depends on.
fn ridge(diagonal: &[f64], share: f64) -> Vec<f64> {
    diagonal.iter().map(|&entry| if entry > 0.0 { share * entry } else { f64::INFINITY }).collect()
}

/// In one pass over J, subtracts J·`fitted` from the sides, and forms Jᵀ of what remains. All are row-major.
struct Remainder {
    count: usize,
    sides: Vec<f64>,
    /// Empty for nothing.
    fitted: Vec<f64>,
    overlap: Vec<f64>,
}

impl Remainder {
    fn new(sides: &DMatrix<f64>, width: usize) -> Self {
        let count = sides.ncols();
        Self { count, sides: sides.transpose().data.into(), fitted: Vec::new(), overlap: vec![0.0; width * count] }
    }

    fn store(self, sides: &mut DMatrix<f64>) -> bool {
        *sides = DMatrix::from_row_slice(sides.nrows(), self.count, &self.sides);
        vector::all_finite(&self.sides)
    }

    #[inline(always)]
    fn row(&mut self, row: usize, entries: impl Iterator<Item = (usize, f64)> + Clone) {
        let count = self.count;
        let side = &mut self.sides[row * count..][..count];
        if !self.fitted.is_empty() {
            for (column, entry) in entries.clone() {
                side.iter_mut().zip(&self.fitted[column * count..]).for_each(|(side, fitted)| *side -= entry * fitted);
            }
        }
        for (column, entry) in entries {
            self.overlap[column * count..].iter_mut().zip(&*side).for_each(|(overlap, side)| *overlap += entry * side);
        }
    }
}

impl Sink for Remainder {
    fn dense(&mut self, row: usize, entries: &[f64]) {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || self.row(row, entries.iter().copied().enumerate()),
        );
    }

    fn sparse(&mut self, row: usize, entries: &[(usize, f64)]) {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || self.row(row, entries.iter().copied()),
        );
    }
}
