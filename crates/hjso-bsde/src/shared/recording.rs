//! A batch of paths as plain arrays, for a network that runs elsewhere.

use super::features::Inputs;
use crate::lanes::{LANES, Lanes};

/// What the network is given and what its z is worth, by tile, step and lane, and then by component.
///
/// X does not depend on the network but through the tilt, which training holds fixed. So a path's mismatch is its offset
/// plus the sum of the cotangents times z, exactly for a driver that is linear in z, and otherwise to first order.
#[derive(Default)]
pub struct Recording {
    pub tiles: usize,
    pub dimension: usize,
    pub context: Vec<f32>,
    pub local: Vec<f32>,
    pub directions: Vec<f32>,
    pub cotangents: Vec<f32>,
    /// By tile and lane, in the network's unit.
    pub offsets: Vec<f32>,
}

/// Runs the network's passes in training, in place of the CPU kernels.
pub trait Trainer: Sync {
    /// The gradient by the `weights` of the paths' mean squared mismatch, which goes on straight beyond `largest`.
    fn gradient(&self, weights: &[f32], batch: &Recording, largest: f32) -> Vec<f32>;
}

impl Recording {
    pub(super) fn push(&mut self, inputs: &Inputs, cotangents: &[Lanes]) {
        for (out, rows) in [
            (&mut self.context, &inputs.context[..]),
            (&mut self.local, inputs.local.as_flattened()),
            (&mut self.directions, inputs.directions.as_flattened()),
            (&mut self.cotangents, cotangents),
        ] {
            let finite = |value: f32| if value.is_finite() { value } else { 0.0 };
            (0..LANES).for_each(|lane| out.extend(rows.iter().map(|row| finite(row.0[lane]))));
        }
    }

    /// Ends the tile whose cotangents began at `start`. A path without an offset broke down, and counts for nothing.
    pub(super) fn close(&mut self, start: usize, offsets: [f64; LANES]) {
        for (row, cotangents) in self.cotangents[start..].chunks_mut(self.dimension).enumerate() {
            if !offsets[row % LANES].is_finite() {
                cotangents.fill(0.0);
            }
        }
        self.offsets.extend(offsets.map(|offset| if offset.is_finite() { offset as f32 } else { 0.0 }));
        self.tiles += 1;
    }
}
