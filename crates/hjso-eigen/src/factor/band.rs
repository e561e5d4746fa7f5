//! LDLᵀ of a matrix whose entries lie close to its diagonal. Ordering and analysing such a matrix as a sparse one would
//! take several times as long as all that is done with its factors.

use crate::Matrix;

/// Beyond this width, products of dense blocks are faster.
const MAX_WIDTH: usize = 32;

/// The width of the band below the diagonal, if it is narrow and no more than half empty.
pub(super) fn width(matrix: &Matrix) -> Option<usize> {
    let width = (0..matrix.size()).map(|row| row - matrix.row(row).0[0]).max()?.max(1);
    (width <= MAX_WIDTH && width * matrix.size() <= matrix.entries().len()).then_some(width)
}

pub(super) struct Band {
    width: usize,
    /// For each column, the inverse of its pivot and then `width` entries of L.
    columns: Vec<f64>,
}

impl Band {
    /// Of `matrix` − `shift`·I. There is no pivoting.
    pub fn new(matrix: &Matrix, shift: f64, width: usize) -> Self {
        let (size, stride) = (matrix.size(), width + 1);
        let mut columns = vec![0.0; (size + width) * stride];
        for (row, column) in columns.chunks_exact_mut(stride).take(size).enumerate() {
            let (places, entries) = matrix.row(row);
            for (&place, &entry) in places.iter().zip(entries).filter(|(place, _)| (row..=row + width).contains(place))
            {
                column[place - row] = entry;
            }
            column[0] -= shift;
        }
        if width == 1 {
            let mut update = 0.0;
            for [pivot, below] in columns.as_chunks_mut::<2>().0 {
                *pivot = (*pivot - update).recip();
                update = *below * *below * *pivot;
                *below *= *pivot;
            }
        }
        for row in 0..if width == 1 { 0 } else { size } {
            let (column, later) = columns[row * stride..].split_at_mut(stride);
            column[0] = column[0].recip();
            for (k, other) in (1..stride).zip(later.chunks_exact_mut(stride)) {
                let multiplier = column[k] * column[0];
                other.iter_mut().zip(&column[k..]).for_each(|(entry, above)| *entry -= multiplier * above);
                column[k] = multiplier;
            }
        }
        columns.truncate(size * stride);
        Self { width, columns }
    }

    /// `None` if a pivot is zero.
    pub fn negatives(&self) -> Option<usize> {
        let mut inverses = self.columns.iter().step_by(self.width + 1);
        inverses.try_fold(0, |count, inverse| inverse.is_finite().then(|| count + usize::from(*inverse < 0.0)))
    }

    /// Solves for `W` right sides, which lie side by side.
    #[inline(always)]
    pub fn solve<const W: usize>(&self, x: &mut [[f64; W]]) {
        let less = |a: [f64; W], factor: f64, b: [f64; W]| std::array::from_fn(|lane| a[lane] - factor * b[lane]);
        if self.width == 1 {
            // Each step waits for the last, so its result stays in a register.
            let (columns, mut last, mut above) = (self.columns.as_chunks::<2>().0, [0.0; W], 0.0);
            for (x, column) in x.iter_mut().zip(columns) {
                (last, above) = (less(*x, above, last), column[1]);
                *x = last;
            }
            for (x, column) in x.iter_mut().zip(columns).rev() {
                last = less(x.map(|x| x * column[0]), column[1], last);
                *x = last;
            }
            return;
        }
        let columns = self.columns.chunks_exact(self.width + 1).enumerate();
        for (row, column) in columns.clone() {
            let known = x[row];
            x[row + 1..].iter_mut().zip(&column[1..]).for_each(|(x, &entry)| *x = less(*x, entry, known));
        }
        for (row, column) in columns.rev() {
            // The nearest comes last, since it is the one still under way.
            let terms = x[row + 1..].iter().zip(&column[1..]).rev();
            x[row] = terms.fold(x[row].map(|x| x * column[0]), |sum, (x, &entry)| less(sum, entry, *x));
        }
    }
}
