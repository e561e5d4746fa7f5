//! Sparse matrices whose entries lie near the diagonal, and their block LU factors.
//!
//! Splines of high degree on a few dozen intervals leave nothing for nested dissection to gain, so the factors fill the
//! band, and all arithmetic is done in dense products. Rows are exchanged only within a block. That suffices for the
//! matrices of Galerkin's method, whose leading parts are problems of the same kind on a part of the domain.

use std::ops::{Div, Mul, Sub};

use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::ComplexField;
use faer::{Accum, Mat, MatMut, MatRef, Par, c64};

/// With a unit diagonal, a smaller pivot is rounding.
const LEAST_PIVOT: f64 = 1e-13;

/// The places of a square matrix's entries, by rows. It is symmetric, and has the whole diagonal.
#[derive(Debug)]
pub(crate) struct Pattern {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    /// For each entry, the one across the diagonal.
    mirrors: Vec<u32>,
    diagonal: Vec<usize>,
    /// For each block of rows: its first, one past its last, and one past the last that its elimination touches.
    blocks: Vec<[usize; 3]>,
    /// By row, the share by which its diagonal is raised in the factors.
    pub firming: Vec<f64>,
}

impl Pattern {
    /// The `columns` of each row ascend.
    pub fn new(starts: Vec<usize>, columns: Vec<u32>) -> Self {
        let size = starts.len() - 1;
        let mut next = starts.clone();
        let mirror = |&column: &u32| {
            next[column as usize] += 1;
            next[column as usize] as u32 - 1
        };
        let mirrors: Vec<u32> = columns.iter().map(mirror).collect();
        let diagonal = (0..mirrors.len()).filter(|&entry| mirrors[entry] as usize == entry).collect();
        let reach = |row: usize| columns[starts[row + 1] - 1] as usize + 1;
        let step = match (0..size).map(|row| reach(row) - row).max().unwrap_or(0) {
            0..24 => 8,
            24..200 => 16,
            _ => 40,
        };
        let mut end = 0;
        let block = |first: usize| {
            let last = size.min(first + step);
            end = (first..last).map(reach).fold(end, usize::max);
            [first, last, end]
        };
        let blocks = (0..size).step_by(step).map(block).collect();
        Self { starts, columns, mirrors, diagonal, blocks, firming: vec![0.0; size] }
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries of the factors.
    pub fn filled(&self) -> f64 {
        self.blocks.iter().map(|[first, last, end]| (2 * (last - first) * (end - first)) as f64).sum()
    }

    /// The multiplications of one factorisation.
    pub fn factor_cost(&self) -> f64 {
        self.blocks.iter().map(|[first, last, end]| (last - first) as f64 * ((end - first) as f64).powi(2)).sum()
    }

    /// Adds `factor` times the product of the matrix with these `entries` and `x` to `out`.
    pub fn add_product(&self, entries: &[f64], x: &[f64], factor: f64, out: &mut [f64]) {
        for (out, range) in out.iter_mut().zip(self.starts.windows(2)) {
            let (entries, entries_left) = entries[range[0]..range[1]].as_chunks::<4>();
            let (columns, columns_left) = self.columns[range[0]..range[1]].as_chunks::<4>();
            let mut sums = [0.0; 4];
            for (entries, columns) in entries.iter().zip(columns) {
                (0..4).for_each(|k| sums[k] += entries[k] * x[columns[k] as usize]);
            }
            let rest: f64 = entries_left.iter().zip(columns_left).map(|(entry, &at)| entry * x[at as usize]).sum();
            *out += factor * ((sums[0] + sums[1]) + (sums[2] + sums[3]) + rest);
        }
    }

    /// Adds what the [firming](Self::firming) adds to that product.
    pub fn add_firming(&self, entries: &[f64], x: &[f64], out: &mut [f64]) {
        for (row, share) in self.firming.iter().enumerate().filter(|(_, share)| **share > 0.0) {
            out[row] += share * entries[self.diagonal[row]] * x[row];
        }
    }
}

/// A real or a complex number.
pub(crate) trait Number:
    ComplexField + Copy + From<f64> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn size(self) -> f64;
}

impl Number for f64 {
    fn size(self) -> f64 {
        self.abs()
    }
}

impl Number for c64 {
    fn size(self) -> f64 {
        self.re.abs() + self.im.abs()
    }
}

/// The factors of a matrix.
pub(crate) struct Factor<T> {
    /// What brings the diagonal to one, from both sides.
    scales: Vec<f64>,
    blocks: Vec<Block<T>>,
}

struct Block<T> {
    first: usize,
    /// The multiples of the block's rows that are taken from those below.
    lower: Mat<T>,
    /// Gives the block's unknowns from its right sides and the later unknowns.
    back: Mat<T>,
}

impl<T: Number> Factor<T> {
    /// `None` if the matrix is singular, or not finite.
    pub fn new(pattern: &Pattern, entries: &[T]) -> Option<Self> {
        let scale = |&entry: &usize| Some(entries[entry].size()).filter(|&size| size > 0.0).map_or(1.0, f64::sqrt);
        let scales: Vec<f64> = pattern.diagonal.iter().map(|entry| scale(entry).recip()).collect();
        // The rows and columns from `origin` on. It has room for several blocks, and then moves down the diagonal.
        let (mut window, mut origin, mut reached) = (Mat::<T>::new(), 0, 0);
        let mut blocks = Vec::with_capacity(pattern.blocks.len());
        for &[first, last, end] in &pattern.blocks {
            let (own, size) = (last - first, end - first);
            if end > origin + window.nrows() {
                let room = (size + (size / 2).max(4 * own)).min(pattern.size() - first);
                let (mut next, from, kept) = (Mat::<T>::zeros(room, room), first - origin, reached - first);
                next.submatrix_mut(0, 0, kept, kept).copy_from(window.submatrix(from, from, kept, kept));
                (window, origin) = (next, first);
            }
            let mut front = window.submatrix_mut(first - origin, first - origin, size, size);
            reached = end;
            for row in first..last {
                for entry in pattern.diagonal[row]..pattern.starts[row + 1] {
                    let column = pattern.columns[entry] as usize;
                    let (i, j, scale) = (row - first, column - first, T::from(-scales[row] * scales[column]));
                    front[(i, j)] -= scale * entries[entry];
                    if i != j {
                        front[(j, i)] -= scale * entries[pattern.mirrors[entry] as usize];
                    } else {
                        front[(i, i)] -= scale * entries[entry] * T::from(pattern.firming[row]);
                    }
                }
            }
            let (corner, right, below, rest) = front.split_at_mut(own, own);
            let [of_upper, of_lower] = triangular_inverses(corner)?;
            let product = |out: MatMut<'_, T>, left: MatRef<'_, T>, right: MatRef<'_, T>, factor: f64| {
                matmul(out, Accum::Replace, left, right, T::from(factor), Par::Seq);
            };
            let (mut columns, mut rows) = (Mat::zeros(size - own, own), Mat::zeros(own, size));
            product(columns.as_mut(), below.rb(), of_upper.as_ref(), 1.0);
            rows.subcols_mut(0, own).copy_from(&of_lower);
            product(rows.subcols_mut(own, size - own), of_lower.as_ref(), right.rb(), -1.0);
            matmul(rest, Accum::Add, columns.as_ref(), rows.subcols(own, size - own), T::from(1.0), Par::Seq);
            let (mut lower, mut back) = (Mat::zeros(size - own, own), Mat::zeros(own, size));
            product(lower.as_mut(), columns.as_ref(), of_lower.as_ref(), 1.0);
            product(back.as_mut(), of_upper.as_ref(), rows.as_ref(), 1.0);
            blocks.push(Block { first, lower, back });
        }
        Some(Self { scales, blocks })
    }

    /// Overwrites the right sides, which stand one after another, with the solutions.
    pub fn solve(&self, sides: &mut [T]) {
        let (size, count) = (self.scales.len(), sides.len() / self.scales.len());
        let scale = |sides: &mut [T]| {
            for side in sides.chunks_exact_mut(size) {
                side.iter_mut().zip(&self.scales).for_each(|(value, &scale)| *value *= T::from(scale));
            }
        };
        scale(sides);
        let mut x = MatMut::from_column_major_slice_mut(sides, size, count);
        for Block { first, lower, .. } in &self.blocks {
            let reached = x.rb_mut().subrows_mut(*first, lower.ncols() + lower.nrows());
            let (own, later) = reached.split_at_row_mut(lower.ncols());
            matmul(later, Accum::Add, lower.as_ref(), own.rb(), T::from(-1.0), Par::Seq);
        }
        let mut found = Mat::<T>::zeros(self.blocks[0].back.nrows(), count);
        for Block { first, back, .. } in self.blocks.iter().rev() {
            let (mut found, reached) = (found.subrows_mut(0, back.nrows()), x.rb().subrows(*first, back.ncols()));
            matmul(found.rb_mut(), Accum::Replace, back.as_ref(), reached, T::from(1.0), Par::Seq);
            x.rb_mut().subrows_mut(*first, back.nrows()).copy_from(found.rb());
        }
        scale(sides);
    }
}

/// Two matrices whose product is the inverse: those of the triangular factors, by Gauss's elimination on the columns.
/// Eliminating with the inverse itself would square the condition of the block, which is poor where a cell is cut.
fn triangular_inverses<T: Number>(matrix: MatMut<'_, T>) -> Option<[Mat<T>; 2]> {
    let size = matrix.nrows();
    // Each column of the matrix, with that of the identity below it.
    let entry = |i: usize, j: usize| if i < size { matrix[(i, j)] } else { T::from(f64::from(i - size == j)) };
    let mut columns: Vec<Vec<T>> = (0..size).map(|j| (0..2 * size).map(|i| entry(i, j)).collect()).collect();
    let mut of_lower: Vec<T> = (0..size * size).map(|k| T::from(f64::from(k % (size + 1) == 0))).collect();
    for k in 0..size {
        let best = (k..size).max_by(|&a, &b| columns[a][k].size().total_cmp(&columns[b][k].size()))?;
        columns.swap(k, best);
        let (pivot, later) = columns[k..].split_first_mut()?;
        if !(LEAST_PIVOT..f64::INFINITY).contains(&pivot[k].size()) {
            return None;
        }
        let scale = T::from(1.0) / pivot[k];
        pivot[k..].iter_mut().for_each(|value| *value *= scale);
        let clear = |column: &mut [T], from: usize| {
            let multiple = column[k];
            column[from..].iter_mut().zip(&pivot[from..]).for_each(|(value, &pivot)| *value -= multiple * pivot);
        };
        later.iter_mut().for_each(|column| clear(column, k));
        of_lower.chunks_exact_mut(size).take(k + 1).for_each(|column| clear(column, k + 1));
    }
    Some([
        Mat::from_fn(size, size, |i, j| columns[j][size + i]),
        Mat::from_fn(size, size, |i, j| of_lower[j * size + i]),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factors_undo_a_product_at_any_bandwidth() {
        for (size, reach) in [(5, 1), (50, 3), (120, 30_usize)] {
            let row = |i: usize| {
                (i.saturating_sub(reach)..size.min(i + reach + 1)).filter(move |j| (i + j) % 7 != 3 || i == *j)
            };
            let starts = (0..=size).map(|i| (0..i).map(|i| row(i).count()).sum()).collect();
            let pattern = Pattern::new(starts, (0..size).flat_map(row).map(|j| j as u32).collect());
            let entry = |i: usize, j: usize| ((3 * i + 7 * j) as f64).sin() + if i == j { 8.0 } else { 0.0 };
            let entries: Vec<f64> = (0..size).flat_map(|i| row(i).map(move |j| entry(i, j))).collect();
            let x: Vec<f64> = (0..size).map(|i| (i as f64).cos()).collect();
            let mut side = vec![0.0; size];
            pattern.add_product(&entries, &x, 1.0, &mut side);
            Factor::new(&pattern, &entries).unwrap().solve(&mut side);
            assert!(side.iter().zip(x).all(|(found, x)| (found - x).abs() < 1e-11));
            assert!(Factor::new(&pattern, &vec![0.0; entries.len()]).is_none());
        }
    }
}
