//! The triangular factors of `λ/h − J`, for all of Radau's eigenvalues `λ` at once.

use super::layout::Layout;
use super::radau::{PAIRS, RADAU, STAGES};
use super::tile::Tile;

const SLOTS: usize = PAIRS.next_power_of_two();

/// A complex number for each eigenvalue.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Entry {
    re: [f64; SLOTS],
    im: [f64; SLOTS],
}

impl Entry {
    /// From the real and the imaginary part of each in turn.
    #[inline(always)]
    pub fn from_parts(parts: [f64; STAGES]) -> Self {
        let mut entry = Self::default();
        for k in 0..SLOTS {
            (entry.re[k], entry.im[k]) = (parts[2 * (k % PAIRS)], parts[2 * (k % PAIRS) + 1]);
        }
        entry
    }

    #[inline(always)]
    pub fn parts(&self) -> [f64; STAGES] {
        let mut parts = [0.0; STAGES];
        for k in 0..PAIRS {
            (parts[2 * k], parts[2 * k + 1]) = (self.re[k], self.im[k]);
        }
        parts
    }

    #[inline(always)]
    fn times(mut self, other: &Self) -> Self {
        for k in 0..SLOTS {
            let (re, im) = (self.re[k], self.im[k]);
            (self.re[k], self.im[k]) = (re * other.re[k] - im * other.im[k], re * other.im[k] + im * other.re[k]);
        }
        self
    }

    #[inline(always)]
    fn subtract(&mut self, other: Self) {
        for k in 0..SLOTS {
            self.re[k] -= other.re[k];
            self.im[k] -= other.im[k];
        }
    }

    #[inline(always)]
    fn inverse(mut self) -> Self {
        for k in 0..SLOTS {
            let scale = 1.0 / (self.re[k] * self.re[k] + self.im[k] * self.im[k]);
            (self.re[k], self.im[k]) = (self.re[k] * scale, -self.im[k] * scale);
        }
        self
    }

    /// Number `k` times a tile of complex numbers.
    #[inline(always)]
    fn scale(&self, k: usize, re: Tile, im: Tile) -> (Tile, Tile) {
        (re * self.re[k] - im * self.im[k], im * self.re[k] + re * self.im[k])
    }
}

pub(super) struct Factors {
    lower: Vec<Entry>,
    upper: Vec<Entry>,
    /// The inverses of the pivots.
    pivots: Vec<Entry>,
    row: Vec<Entry>,
}

impl Factors {
    pub fn new(layout: &Layout) -> Self {
        let zeros = |count| vec![Entry::default(); count];
        let (lower, upper, n) = (layout.lower.entries(), layout.upper.entries(), layout.states());
        Self { lower: zeros(lower), upper: zeros(upper), pivots: zeros(n), row: zeros(n) }
    }

    #[inline(always)]
    pub fn factorise(&mut self, layout: &Layout, jacobian: &[f64], length: f64) {
        let eigenvalues = RADAU.eigenvalues.map(|x| [x.re / length, x.im / length]);
        let shift = Entry::from_parts(std::array::from_fn(|k| eigenvalues[k / 2][k % 2]));
        let row = &mut self.row[..];
        for &state in &layout.order {
            row[state] = shift;
            for (column, &value) in layout.pattern.row(state, jacobian) {
                row[column].subtract(Entry { re: [value; SLOTS], im: [0.0; SLOTS] });
            }
            for (pivot, entry) in layout.lower.columns(state).zip(&mut self.lower[layout.lower.range(state)]) {
                let factor = std::mem::take(&mut row[pivot]).times(&self.pivots[pivot]);
                for (column, above) in layout.upper.row(pivot, &self.upper) {
                    row[column].subtract(factor.times(above));
                }
                *entry = factor;
            }
            self.pivots[state] = std::mem::take(&mut row[state]).inverse();
            for (column, entry) in layout.upper.columns(state).zip(&mut self.upper[layout.upper.range(state)]) {
                *entry = std::mem::take(&mut row[column]);
            }
        }
    }

    /// Solves in place, with one right side for each eigenvalue.
    #[inline(always)]
    pub fn solve(&self, layout: &Layout, x: &mut [Entry]) {
        for &state in &layout.order {
            let mut sum = x[state];
            for (column, entry) in layout.lower.row(state, &self.lower) {
                sum.subtract(entry.times(&x[column]));
            }
            x[state] = sum;
        }
        for &state in layout.order.iter().rev() {
            let mut sum = x[state];
            for (column, entry) in layout.upper.row(state, &self.upper) {
                sum.subtract(entry.times(&x[column]));
            }
            x[state] = sum.times(&self.pivots[state]);
        }
    }

    /// Solves in place, with a tile of right sides for each of the first `PARTS / 2` eigenvalues.
    #[inline(always)]
    pub fn solve_tiles<const PARTS: usize>(&self, layout: &Layout, x: &mut [[Tile; PARTS]]) {
        #[inline(always)]
        fn subtract<const PARTS: usize>(sum: &mut [Tile; PARTS], entry: &Entry, x: &[Tile; PARTS]) {
            for k in 0..PARTS / 2 {
                let (re, im) = entry.scale(k, x[2 * k], x[2 * k + 1]);
                (sum[2 * k], sum[2 * k + 1]) = (sum[2 * k] - re, sum[2 * k + 1] - im);
            }
        }
        for &state in &layout.order {
            let mut sum = x[state];
            for (column, entry) in layout.lower.row(state, &self.lower) {
                subtract(&mut sum, entry, &x[column]);
            }
            x[state] = sum;
        }
        for &state in layout.order.iter().rev() {
            let mut sum = x[state];
            for (column, entry) in layout.upper.row(state, &self.upper) {
                subtract(&mut sum, entry, &x[column]);
            }
            for k in 0..PARTS / 2 {
                (sum[2 * k], sum[2 * k + 1]) = self.pivots[state].scale(k, sum[2 * k], sum[2 * k + 1]);
            }
            x[state] = sum;
        }
    }
}
