//! A layer's gradient at each point alone.
//!
//! Vectors run along the points and Jacobian rows along the weights, so square blocks are turned over in registers.
#![allow(unsafe_code)]

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};

use crate::lanes::{Float, Lanes, Routine, floats};
use crate::workspace::Tile;

/// The most lanes of any vector: a [`Line`](crate::workspace::Line) of f32.
const LANES: usize = 16;

/// A square of floats in its first `L::COUNT` vectors.
type Square<L> = [<L as Lanes>::Vector; LANES];

/// Adds a layer's gradient at each point to `rows[point · stride..]`.
pub struct JacobianRows<'a, T> {
    pub inputs: &'a [T],
    pub cotangents: &'a [T],
    pub rows: &'a mut [T],
    pub stride: usize,
    pub tile: Tile,
}

impl<T: Float> Routine<T> for JacobianRows<'_, T> {
    #[inline(always)]
    fn run<L: Lanes<Float = T>>(mut self, l: L) {
        let tile = self.tile.in_vectors::<L>();
        let (inputs, cotangents): (&[L::Vector], &[L::Vector]) = (cast_slice(self.inputs), cast_slice(self.cotangents));
        let (width, outputs) = (inputs.len() / tile.stride, cotangents.len() / tile.stride);
        assert!(tile.used <= tile.stride && width > 0 && outputs > 0);
        let weights = width * outputs;
        for vector in 0..tile.points.div_ceil(L::COUNT) {
            let (mut input, mut output) = (0, 0);
            for column in (0..weights).step_by(L::COUNT) {
                // The rows that each column multiplies. Those past the last column are never stored.
                let mut pairs = [(0, 0); LANES];
                for pair in &mut pairs[..L::COUNT] {
                    *pair = (input.min(width - 1) * tile.stride, output * tile.stride);
                    (input, output) = if output + 1 < outputs { (input, output + 1) } else { (input + 1, 0) };
                }
                let (mut square, mut k) = ([l.constant(0.0); LANES], vector);
                while k < tile.used {
                    for (sum, pair) in square.iter_mut().zip(&pairs[..L::COUNT]) {
                        // SAFETY: each of the pair is the start of a whole row, and k < used ≤ stride.
                        let (a, b) =
                            unsafe { (inputs.get_unchecked(pair.0 + k), cotangents.get_unchecked(pair.1 + k)) };
                        *sum = l.mul_add(*a, *b, *sum);
                    }
                    k += tile.channel;
                }
                self.add(l, square, vector, column, weights - column);
            }
            for first in (0..outputs).step_by(L::COUNT) {
                let mut square = [l.constant(0.0); LANES];
                for (k, entry) in square[..L::COUNT].iter_mut().enumerate() {
                    *entry = cotangents[(first + k).min(outputs - 1) * tile.stride + vector];
                }
                self.add(l, square, vector, weights + first, outputs - first);
            }
        }
    }
}

impl<T: Float> JacobianRows<'_, T> {
    /// Adds at most `columns` columns, from `first` on, to the rows of one vector of points.
    #[inline(always)]
    fn add<L: Lanes<Float = T>>(&mut self, l: L, square: Square<L>, vector: usize, first: usize, columns: usize) {
        let (square, points) = (transpose::<L>(square), self.tile.points - vector * L::COUNT);
        let start = vector * L::COUNT * self.stride + first;
        if points >= L::COUNT && columns >= L::COUNT {
            for (lane, &entries) in square[..L::COUNT].iter().enumerate() {
                let row = &mut self.rows[start + lane * self.stride..][..L::COUNT];
                let sum = l.add(pod_read_unaligned(cast_slice(row)), entries);
                row.copy_from_slice(floats::<L>(&sum));
            }
        } else {
            // A copy, so that indexing it by a variable does not keep `square` itself out of registers.
            let ragged = std::hint::black_box(square);
            for (lane, entries) in ragged[..points.min(L::COUNT)].iter().enumerate() {
                let row = &mut self.rows[start + lane * self.stride..][..columns.min(L::COUNT)];
                row.iter_mut().zip(floats::<L>(entries)).for_each(|(sum, &entry)| *sum += entry);
            }
        }
    }
}

/// `pulp` has no portable transpose; the compiler turns each vector of these perfect shuffles into one instruction.
#[inline(always)]
fn transpose<L: Lanes>(mut square: Square<L>) -> Square<L> {
    for _ in 0..L::COUNT.ilog2() {
        let before = square;
        for (k, vector) in square[..L::COUNT].iter_mut().enumerate() {
            for (lane, entry) in cast_slice_mut::<_, L::Float>(std::slice::from_mut(vector)).iter_mut().enumerate() {
                *entry = floats::<L>(&before[k / 2 + lane % 2 * (L::COUNT / 2)])[k % 2 * (L::COUNT / 2) + lane / 2];
            }
        }
    }
    square
}
