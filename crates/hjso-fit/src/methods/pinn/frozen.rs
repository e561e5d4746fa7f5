//! The rows that hold a POI, with the fields frozen.

use std::borrow::{Borrow, BorrowMut};
use std::ops::Range;

use hjso_engine::Frozen;

use super::rows::{Rows, Slot};
use super::tile::Tile;

/// The fields are frozen, so they and their derivatives are evaluated once for the whole selective phase.
pub struct Reduced<R, T> {
    rows: R,
    tile: T,
    /// Each tile of each block that holds a POI, with its channels.
    pieces: Vec<(usize, Range<usize>, Vec<f64>)>,
}

impl<R: Borrow<Rows>, T: BorrowMut<Tile>> Reduced<R, T> {
    /// `None` if no row holds a POI.
    pub fn new(rows: R, mut tile: T, values: &[f64]) -> Option<Self> {
        let mut pieces = Vec::new();
        let (all, scratch) = (rows.borrow(), tile.borrow_mut());
        for (index, block) in all.blocks.iter().enumerate().filter(|(_, block)| block.term.formula.has_parameter()) {
            for span in scratch.spans(all, block.site) {
                scratch.forward(all, values, block.site, &span, Some(block));
                pieces.push((index, span, scratch.channels.clone()));
            }
        }
        (!pieces.is_empty()).then_some(Self { rows, tile, pieces })
    }
}

impl<R: Borrow<Rows>, T: BorrowMut<Tile>> Frozen for Reduced<R, T> {
    fn residuals(&mut self, interest: &[f64], out: &mut Vec<f64>) {
        let (rows, tile) = (self.rows.borrow(), self.tile.borrow_mut());
        for (index, span, channels) in &self.pieces {
            let block = &rows.blocks[*index];
            tile.channels.clone_from(channels);
            tile.run(block, &block.value, interest, span);
            block.term.weigh(span.start, &mut tile.outputs);
            out.extend_from_slice(&tile.outputs);
        }
    }

    fn jacobian(&mut self, interest: &[f64], out: &mut [f64]) -> bool {
        let (rows, tile) = (self.rows.borrow(), self.tile.borrow_mut());
        out.fill(0.0);
        let mut out = out.chunks_exact_mut(rows.interest);
        for (index, span, channels) in &self.pieces {
            let block = &rows.blocks[*index];
            tile.channels.clone_from(channels);
            tile.run(block, &block.partials, interest, span);
            for (k, row) in out.by_ref().take(span.len()).enumerate() {
                let weight = block.term.weight * block.term.factor(span.start + k);
                for (slot, slopes) in block.slopes(&tile.outputs, span.len()) {
                    if let Slot::Parameter(index) = slot {
                        row[index] = weight * slopes[k];
                    }
                }
            }
        }
        true
    }
}
