//! The solution within one step.

use std::ops::Range;

use super::tile::{Tile, WIDTH};

/// A polynomial for each number of a block.
#[derive(Clone, Debug, Default)]
pub(crate) struct Piece {
    /// The step starts at `origin + offset`, a sum that may have more digits than a number.
    pub(super) origin: f64,
    pub(super) offset: f64,
    pub(super) length: f64,
    pub(super) width: usize,
    /// A block for each power of the fraction of the step, from the zeroth on.
    pub(super) powers: Vec<f64>,
}

impl Piece {
    /// A piece that is `block` at all times.
    pub fn constant(time: f64, block: &[f64]) -> Self {
        let mut piece = Self::default();
        piece.hold(time, block);
        piece
    }

    /// Makes it [`Self::constant`].
    pub fn hold(&mut self, time: f64, block: &[f64]) {
        (self.origin, self.offset, self.length, self.width) = (time, 0.0, 1.0, block.len());
        block.clone_into(&mut self.powers);
    }

    pub fn is_constant(&self) -> bool {
        self.powers.len() == self.width
    }

    pub fn start(&self) -> f64 {
        self.origin + self.offset
    }

    #[inline(always)]
    fn fraction(&self, time: f64) -> f64 {
        ((time - self.origin) - self.offset) / self.length
    }

    /// Overwrites `out` with the numbers of the block from `first` on.
    #[inline(always)]
    pub fn values(&self, time: f64, first: usize, out: &mut [f64]) {
        let (fraction, count) = (self.fraction(time), out.len());
        let mut end = self.powers.len() - self.width + first;
        out.copy_from_slice(&self.powers[end..][..count]);
        while end >= self.width {
            end -= self.width;
            for (out, coefficient) in out.iter_mut().zip(&self.powers[end..][..count]) {
                *out = *out * fraction + coefficient;
            }
        }
    }

    /// The same for a row of lanes.
    #[inline(always)]
    pub fn row(&self, time: f64, first: usize, out: &mut [f64]) {
        let fraction = self.fraction(time);
        for tile in 0..out.len() / WIDTH {
            let mut at = self.powers.len() - self.width + first;
            let mut sum = Tile::load(&self.powers[at..], tile);
            while at >= self.width {
                at -= self.width;
                sum = sum * fraction + Tile::load(&self.powers[at..], tile);
            }
            sum.store(out, tile);
        }
    }

    /// Number `index` of the block.
    #[inline(always)]
    pub fn value(&self, time: f64, index: usize) -> f64 {
        self.value_and_slope(time, index).0
    }

    /// Number `index` of the block, and its derivative by time.
    #[inline(always)]
    pub fn value_and_slope(&self, time: f64, index: usize) -> (f64, f64) {
        let (fraction, mut at) = (self.fraction(time), self.powers.len() - self.width + index);
        let (mut value, mut slope) = (self.powers[at], 0.0);
        while at >= self.width {
            at -= self.width;
            (value, slope) = (value * fraction + self.powers[at], slope * fraction + value);
        }
        (value, slope / self.length)
    }

    /// The piece for a block that is made of these parts of this one.
    pub fn select(&self, parts: &[Range<usize>]) -> Self {
        let mut powers = Vec::new();
        for block in self.powers.chunks_exact(self.width) {
            parts.iter().for_each(|part| powers.extend_from_slice(&block[part.clone()]));
        }
        Self { width: parts.iter().map(Range::len).sum(), powers, ..*self }
    }

    /// The numbers that it holds.
    pub fn size(&self) -> usize {
        self.powers.len()
    }
}
