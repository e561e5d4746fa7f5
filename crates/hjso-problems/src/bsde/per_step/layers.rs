//! One step's network, forwards and backwards.
//!
//! Activations lie unit by unit, each with its tiles in a row. Batch norm then reads and writes each unit once, while it
//! is in registers or the first cache, and the products need no transposed copies.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use pulp::Simd;

use super::model::{EPSILON, PerUnit, Shape};
use hjso_bsde::lanes::{LANES, Lanes, vectorised};

/// What the forward pass of one network leaves for the backward pass.
#[derive(Clone)]
pub(super) struct Activations {
    /// The input of each batch norm, standardised in place.
    standardised: Vec<Lanes>,
    /// The mean and variance of each unit.
    pub moments: Vec<[f32; 2]>,
}

/// One network's part of the gradient.
pub(super) struct Gradient<'a> {
    pub weights: [&'a mut [f32]; 3],
    pub scales: [&'a mut [f32]; 4],
    pub shifts: [&'a mut [f32]; 4],
}

/// One network of all that are in `values`, on a batch of `tiles` tiles.
#[derive(Clone, Copy)]
pub(super) struct Network<'a> {
    pub shape: Shape,
    pub values: &'a [f32],
    pub index: usize,
    pub tiles: usize,
}

impl Activations {
    pub fn new(shape: Shape, tiles: usize) -> Self {
        Self { standardised: Lanes::zeros(shape.units(4) * tiles), moments: vec![[0.0; 2]; shape.units(4)] }
    }

    /// Where the network's input goes.
    pub fn input(&mut self) -> &mut [Lanes] {
        &mut self.standardised
    }
}

impl<'a> Network<'a> {
    /// Leaves z at the start of `out`, which has room for the widest layer. Unless `training`, batch norm uses the
    /// running averages.
    pub fn forward(&self, activations: &mut Activations, training: bool, out: &mut [Lanes]) {
        for layer in 0..4 {
            let units = self.shape.units(layer)..self.shape.units(layer + 1);
            let rows = &mut activations.standardised[units.start * self.tiles..units.end * self.tiles];
            if layer > 0 {
                let (input, weights) = (self.matrix(out, layer - 1), self.weights(layer - 1));
                matmul(self.matrix_mut(rows, layer), Accum::Replace, input, weights, 1.0, Par::Seq);
            }
            let moments = &mut activations.moments[units];
            if !training {
                let [means, variances] = [PerUnit::Mean, PerUnit::Variance].map(|field| self.per_unit(field, layer));
                moments.iter_mut().enumerate().for_each(|(unit, pair)| *pair = [means[unit], variances[unit]]);
            }
            vectorised!(|simd| {
                if training {
                    self.measure(simd, rows, moments);
                }
                self.standardise(simd, rows, moments);
                self.activate(simd, layer, rows, out);
            });
        }
    }

    /// Overwrites `gradient`. `cotangents` starts as the loss's derivative by z; it and `scratch` hold the widest layer.
    pub fn backward(
        &self,
        activations: &Activations,
        cotangents: &mut [Lanes],
        scratch: &mut [Lanes],
        gradient: &mut Gradient,
    ) {
        let (mut cotangents, mut scratch) = (cotangents, scratch);
        let rows = |layer: usize| &activations.standardised[self.shape.units(layer) * self.tiles..];
        for layer in (0..4).rev() {
            let moments = &activations.moments[self.shape.units(layer)..self.shape.units(layer + 1)];
            vectorised!(|simd| self.pull_back(simd, layer, rows(layer), moments, cotangents, gradient));
            let Some(below) = layer.checked_sub(1) else { break };
            // Computing the layer's input again is cheaper than fetching a stored copy from the last cache.
            vectorised!(|simd| self.activate(simd, below, rows(below), scratch));
            let (outputs, inputs) = (self.shape.widths[layer], self.shape.widths[below]);
            let by_weights = MatMut::from_column_major_slice_mut(gradient.weights[below], outputs, inputs);
            let by_output = self.matrix(cotangents, layer);
            matmul(by_weights, Accum::Replace, by_output.transpose(), self.matrix(scratch, below), 1.0, Par::Seq);
            let weights = self.weights(below).transpose();
            matmul(self.matrix_mut(scratch, below), Accum::Replace, by_output, weights, 1.0, Par::Seq);
            std::mem::swap(&mut cotangents, &mut scratch);
        }
    }

    #[inline(always)]
    fn measure<S: Simd>(&self, simd: S, rows: &[Lanes], moments: &mut [[f32; 2]]) {
        let (zero, share) = (Lanes::ZERO.on(simd), 1.0 / (self.tiles * LANES) as f32);
        // Two loops, so that the sums across lanes of many units overlap.
        for (unit, moments) in rows.chunks_exact(self.tiles).zip(moments.iter_mut()) {
            let mut sum = zero;
            for &row in unit {
                sum = sum + row;
            }
            moments[0] = sum.total() * share;
        }
        for (unit, moments) in rows.chunks_exact(self.tiles).zip(moments) {
            let mut squares = zero;
            for row in unit {
                let centred = row.on(simd) - moments[0];
                squares = centred.mul_add(centred, squares);
            }
            moments[1] = squares.total() * share;
        }
    }

    #[inline(always)]
    fn standardise<S: Simd>(&self, simd: S, rows: &mut [Lanes], moments: &[[f32; 2]]) {
        for (unit, &[mean, variance]) in rows.chunks_exact_mut(self.tiles).zip(moments) {
            let factor = 1.0 / (variance + EPSILON).sqrt();
            for row in unit {
                *row = ((row.on(simd) - mean) * factor).lanes;
            }
        }
    }

    /// Scale, shift, and what follows batch norm in this layer.
    #[inline(always)]
    fn activate<S: Simd>(&self, simd: S, layer: usize, rows: &[Lanes], out: &mut [Lanes]) {
        let (floor, factor) = self.after_norm(layer);
        let floor = Lanes::splat(floor).on(simd);
        let affine = self.per_unit(PerUnit::Scale, layer).iter().zip(self.per_unit(PerUnit::Shift, layer));
        for ((unit, out), (&scale, &shift)) in
            rows.chunks_exact(self.tiles).zip(out.chunks_exact_mut(self.tiles)).zip(affine)
        {
            let (scale, shift) = (floor.splat(scale * factor), floor.splat(shift * factor));
            for (row, out) in unit.iter().zip(out) {
                *out = floor.max(row.on(simd).mul_add(scale, shift)).lanes;
            }
        }
    }

    /// Takes `cotangents` from after the layer's activation to before its batch norm.
    #[inline(always)]
    fn pull_back<S: Simd>(
        &self,
        simd: S,
        layer: usize,
        rows: &[Lanes],
        moments: &[[f32; 2]],
        cotangents: &mut [Lanes],
        gradient: &mut Gradient,
    ) {
        let (zero, share) = (Lanes::ZERO.on(simd), 1.0 / (self.tiles * LANES) as f32);
        let (floor, factor) = self.after_norm(layer);
        let (scales, shifts) = (self.per_unit(PerUnit::Scale, layer), self.per_unit(PerUnit::Shift, layer));
        let (by_scale, by_shift) = (&mut *gradient.scales[layer], &mut *gradient.shifts[layer]);
        for (k, unit) in cotangents.chunks_exact_mut(self.tiles).take(moments.len()).enumerate() {
            let (mut plain, mut weighted) = (zero, zero);
            for (cotangent, row) in unit.iter_mut().zip(&rows[k * self.tiles..]) {
                let output = row.on(simd).mul_add(zero.splat(scales[k]), zero.splat(shifts[k]));
                let passed = zero.splat(floor).if_less(output, cotangent.on(simd) * factor, zero);
                (plain, weighted) = (plain + passed, passed.mul_add(row.on(simd), weighted));
                *cotangent = passed.lanes;
            }
            (by_shift[k], by_scale[k]) = (plain.total(), weighted.total());
        }
        if layer == 0 {
            return;
        }
        for (k, (unit, [_, variance])) in cotangents.chunks_exact_mut(self.tiles).zip(moments).enumerate() {
            let (gain, slope) = (scales[k] / (variance + EPSILON).sqrt(), zero.splat(-by_scale[k] * share));
            for (cotangent, row) in unit.iter_mut().zip(&rows[k * self.tiles..]) {
                *cotangent = (row.on(simd).mul_add(slope, cotangent.on(simd) - by_shift[k] * share) * gain).lanes;
            }
        }
    }

    /// The least output of a layer, which is ReLU's zero in the hidden ones, and a factor on it.
    #[inline(always)]
    fn after_norm(&self, layer: usize) -> (f32, f32) {
        match layer {
            0 => (f32::NEG_INFINITY, 1.0),
            3 => (f32::NEG_INFINITY, 1.0 / self.shape.widths[0] as f32),
            _ => (0.0, 1.0),
        }
    }

    fn per_unit(&self, field: PerUnit, layer: usize) -> &'a [f32] {
        &self.values[self.shape.per_unit(field, layer, self.index)]
    }

    fn weights(&self, layer: usize) -> MatRef<'a, f32> {
        let weights = &self.values[self.shape.weights(layer, self.index)];
        MatRef::from_row_major_slice(weights, self.shape.widths[layer], self.shape.widths[layer + 1])
    }

    /// Paths by units.
    fn matrix<'b>(&self, rows: &'b [Lanes], layer: usize) -> MatRef<'b, f32> {
        let width = self.shape.widths[layer];
        MatRef::from_column_major_slice(bytemuck::cast_slice(&rows[..width * self.tiles]), self.tiles * LANES, width)
    }

    fn matrix_mut<'b>(&self, rows: &'b mut [Lanes], layer: usize) -> MatMut<'b, f32> {
        let width = self.shape.widths[layer];
        let entries = bytemuck::cast_slice_mut(&mut rows[..width * self.tiles]);
        MatMut::from_column_major_slice_mut(entries, self.tiles * LANES, width)
    }
}
