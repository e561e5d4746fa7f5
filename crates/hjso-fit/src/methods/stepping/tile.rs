//! Eight sensitivities side by side, which the compiler keeps in vector registers.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Mul, Sub};

use pulp::Arch;

pub(crate) const WIDTH: usize = 8;

/// The length of a row that holds the derivatives by so many parameters.
pub(crate) fn lanes_for(parameters: usize) -> usize {
    parameters.next_multiple_of(WIDTH)
}

/// Runs `task`, and all that is inlined into it, in the widest vector instructions of this processor.
///
/// A closure that is handed to `dispatch` directly is called through a shim, which is not inlined and so gets none of them.
#[inline(always)]
pub(crate) fn vectorised<T>(arch: Arch, task: impl FnOnce() -> T) -> T {
    arch.dispatch(task)
}

/// Keeps the compiler from vectorising a loop across its rows, by gathers, in place of along the tiles.
#[inline(always)]
pub(super) fn row_by_row() {
    std::hint::black_box(());
}

/// Adds `factor` times `row` to `sum`. Both are rows of lanes.
#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, row: &[f64]) {
    for (sum, row) in sum.as_chunks_mut::<WIDTH>().0.iter_mut().zip(row.as_chunks::<WIDTH>().0) {
        *sum = (Tile(*sum) + Tile(*row) * factor).0;
    }
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Tile(pub [f64; WIDTH]);

impl Tile {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    /// Tile number `index` of `rows`.
    #[inline(always)]
    pub fn load(rows: &[f64], index: usize) -> Self {
        Self(rows.as_chunks().0[index])
    }

    #[inline(always)]
    pub fn store(self, rows: &mut [f64], index: usize) {
        row_by_row();
        rows.as_chunks_mut().0[index] = self.0;
    }

    /// The larger of `self` and the size of `other`, lane by lane. A NaN in `other` is dropped.
    #[inline(always)]
    pub fn max_abs(self, other: Self) -> Self {
        row_by_row();
        Self(from_fn(|k| if other.0[k].abs() > self.0[k] { other.0[k].abs() } else { self.0[k] }))
    }

    /// The largest ratio of a lane to that of `sizes`.
    #[inline(always)]
    pub fn largest_ratio(self, sizes: Self) -> f64 {
        let ratios: [f64; WIDTH] = from_fn(|k| self.0[k] / sizes.0[k]);
        ratios.into_iter().fold(0.0, |most, ratio| if ratio > most { ratio } else { most })
    }
}

impl Add for Tile {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

impl AddAssign for Tile {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        for k in 0..WIDTH {
            self.0[k] += other.0[k];
        }
    }
}

impl Sub for Tile {
    type Output = Self;

    #[inline(always)]
    fn sub(mut self, other: Self) -> Self {
        for k in 0..WIDTH {
            self.0[k] -= other.0[k];
        }
        self
    }
}

impl Mul<f64> for Tile {
    type Output = Self;

    #[inline(always)]
    fn mul(mut self, factor: f64) -> Self {
        for k in 0..WIDTH {
            self.0[k] *= factor;
        }
        self
    }
}
