//! The matrix products of a dense layer, on rows of jets.
//!
//! A general matrix library would pack both operands on every call, which at widths of a few dozen costs as much as
//! the product. Here vectors run along the points, so any width fills them and the weights are read where they lie.
#![allow(unsafe_code)]

use bytemuck::{cast_slice, cast_slice_mut};

use crate::lanes::{Float, Lanes, Routine};
use crate::workspace::Tile;

/// A two-dimensional loop whose body keeps an `R` by `C` block of sums in registers.
trait Blocked<L: Lanes> {
    /// # Safety
    /// The block that starts at `(row, column)` must lie within `size`.
    unsafe fn block<const R: usize, const C: usize>(&mut self, l: L, row: usize, column: usize);

    /// Rows and columns.
    fn size(&self) -> (usize, usize);

    #[inline(always)]
    fn cover(&mut self, l: L) {
        let (columns, mut column) = (self.size().1, 0);
        // 5·C sums, C operands and one more must fit in the registers.
        while L::REGISTERS >= 32 && column + 4 <= columns {
            column = self.strip::<4>(l, column);
        }
        while column + 2 <= columns {
            column = self.strip::<2>(l, column);
        }
        if column < columns {
            self.strip::<1>(l, column);
        }
    }

    /// Covers `C` columns, and returns the next.
    #[inline(always)]
    fn strip<const C: usize>(&mut self, l: L, column: usize) -> usize {
        let ((rows, columns), mut row) = (self.size(), 0);
        assert!(column + C <= columns);
        // SAFETY: the columns were checked just above, and each condition checks the rows.
        unsafe {
            while row + 5 <= rows {
                self.block::<5, C>(l, row, column);
                row += 5;
            }
            while row + 2 <= rows {
                self.block::<2, C>(l, row, column);
                row += 2;
            }
            if row < rows {
                self.block::<1, C>(l, row, column);
            }
        }
        column + C
    }
}

/// `target[i] = Σ_k matrix[i·steps.0 + k·steps.1] · source[k]`, over whole rows. The steps choose between a layer's
/// matrix, forward, and its transpose, backward.
pub struct Multiply<'a, T, V = T> {
    pub matrix: &'a [T],
    pub steps: (usize, usize),
    pub source: &'a [V],
    pub target: &'a mut [V],
    pub tile: Tile,
}

impl<T: Float> Routine<T> for Multiply<'_, T> {
    #[inline(always)]
    fn run<L: Lanes<Float = T>>(self, l: L) {
        let Self { matrix, steps, source, target, tile } = self;
        let (rows, depth) = (target.len() / tile.stride, source.len() / tile.stride);
        assert!(tile.used <= tile.stride && rows > 0 && depth > 0);
        assert!((rows - 1) * steps.0 + (depth - 1) * steps.1 < matrix.len());
        let (source, target) = (cast_slice(source), cast_slice_mut(target));
        Checked { operands: Multiply { matrix, steps, source, target, tile: tile.in_vectors::<L>() }, rows, depth }
            .cover(l);
    }
}

/// Operands in vectors, whose lengths have been checked against these two counts.
struct Checked<O> {
    operands: O,
    rows: usize,
    depth: usize,
}

impl<L: Lanes> Blocked<L> for Checked<Multiply<'_, L::Float, L::Vector>> {
    #[inline(always)]
    fn size(&self) -> (usize, usize) {
        (self.rows, self.operands.tile.used)
    }

    #[inline(always)]
    unsafe fn block<const R: usize, const C: usize>(&mut self, l: L, row: usize, column: usize) {
        let Multiply { matrix, steps, source, ref mut target, tile } = self.operands;
        let mut sums = [[l.constant(0.0); C]; R];
        for k in 0..self.depth {
            // SAFETY: `source` has `depth` rows of `stride`, and column + C ≤ used ≤ stride.
            let vectors = unsafe { source.as_ptr().add(k * tile.stride + column).cast::<[L::Vector; C]>().read() };
            for (i, sums) in sums.iter_mut().enumerate() {
                // SAFETY: row + i < rows and k < depth, and `run` checked the largest such index.
                let weight = l.splat(unsafe { *matrix.get_unchecked((row + i) * steps.0 + k * steps.1) });
                for j in 0..C {
                    sums[j] = l.mul_add(weight, vectors[j], sums[j]);
                }
            }
        }
        for (i, sums) in sums.iter().enumerate() {
            for (j, &sum) in sums.iter().enumerate() {
                // SAFETY: `target` has `rows` rows of `stride`, row + i < rows, and column + j < stride.
                unsafe { *target.get_unchecked_mut((row + i) * tile.stride + column + j) = sum };
            }
        }
    }
}

/// Adds a layer's gradient, its matrix and then its biases, summed over the points.
pub struct Gradient<'a, T, V = T> {
    pub inputs: &'a [V],
    pub cotangents: &'a [V],
    pub gradient: &'a mut [T],
    pub tile: Tile,
}

impl<T: Float> Routine<T> for Gradient<'_, T> {
    #[inline(always)]
    fn run<L: Lanes<Float = T>>(self, l: L) {
        let tile = self.tile.in_vectors::<L>();
        let (inputs, cotangents): (&[L::Vector], &[L::Vector]) = (cast_slice(self.inputs), cast_slice(self.cotangents));
        let (rows, depth) = (inputs.len() / tile.stride, cotangents.len() / tile.stride);
        assert!(tile.used <= tile.stride);
        let (gradient, biases) = self.gradient.split_at_mut(rows * depth);
        Checked { operands: Gradient { inputs, cotangents, gradient, tile }, rows, depth }.cover(l);
        for (bias, row) in biases.iter_mut().zip(cotangents.chunks_exact(tile.stride)) {
            let mut sum = l.constant(0.0);
            for &vector in &row[..tile.channel] {
                sum = l.add(sum, vector);
            }
            *bias += l.sum(sum);
        }
    }
}

impl<L: Lanes> Blocked<L> for Checked<Gradient<'_, L::Float, L::Vector>> {
    #[inline(always)]
    fn size(&self) -> (usize, usize) {
        (self.rows, self.depth)
    }

    #[inline(always)]
    unsafe fn block<const R: usize, const C: usize>(&mut self, l: L, row: usize, column: usize) {
        let Gradient { inputs, cotangents, ref mut gradient, tile } = self.operands;
        let mut sums = [[l.constant(0.0); C]; R];
        for k in 0..tile.used {
            let mut vectors = [l.constant(0.0); C];
            for (j, vector) in vectors.iter_mut().enumerate() {
                // SAFETY: `cotangents` has `depth` rows of `stride`, column + j < depth, and k < used ≤ stride.
                *vector = unsafe { *cotangents.get_unchecked((column + j) * tile.stride + k) };
            }
            for (i, sums) in sums.iter_mut().enumerate() {
                // SAFETY: likewise, `inputs` has `rows` rows, and row + i < rows.
                let input = unsafe { *inputs.get_unchecked((row + i) * tile.stride + k) };
                for j in 0..C {
                    sums[j] = l.mul_add(input, vectors[j], sums[j]);
                }
            }
        }
        for (i, sums) in sums.iter().enumerate() {
            for (j, &sum) in sums.iter().enumerate() {
                // SAFETY: `gradient` has `rows` by `depth` entries.
                unsafe { *gradient.get_unchecked_mut((row + i) * self.depth + column + j) += l.sum(sum) };
            }
        }
    }
}
