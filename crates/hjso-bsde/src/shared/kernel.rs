//! The shared network on a tile of paths, forwards and backwards.
//!
//! Weight gradients stay apart by lane, so that each path has its own row of the Jacobian. The rows can then be summed
//! up while the path is still running, and weighted by its mismatch at the end: no step is stored or computed twice.

use pulp::Simd;

use super::features::Inputs;
use super::network::{
    BRIDGE, CONTEXT, FIRST, FIRST_BIAS, HEADS, OUTPUT, OUTPUT_BIAS, OWN, SECOND, SECOND_BIAS, WIDTH, Weights,
};
use crate::lanes::{Lanes, vectorised};

type Layer = [Lanes; WIDTH];
const EMPTY: Layer = [Lanes::ZERO; WIDTH];
/// Components go backwards in groups of this many, whose activations fit the first cache together.
const GROUP: usize = 8;

pub(super) struct Kernel {
    context: Layer,
    first: Vec<Layer>,
    second: Vec<Layer>,
    by_first: Vec<Layer>,
    by_second: Vec<Layer>,
    by_output: Vec<[Lanes; HEADS]>,
}

impl Kernel {
    pub fn new(d: usize) -> Self {
        let (layers, by_output) = (|count| vec![EMPTY; count], vec![[Lanes::ZERO; HEADS]; GROUP]);
        Self {
            context: EMPTY,
            first: layers(d),
            second: layers(d),
            by_first: layers(GROUP),
            by_second: layers(GROUP),
            by_output,
        }
    }

    /// Computes z, in multiples of `unit`. Only with `keep` can a backward pass follow.
    pub fn forward(&mut self, weights: &Weights, inputs: &Inputs, unit: f32, keep: bool, z: &mut [Lanes]) {
        vectorised!(|simd| self.forward_with(simd, weights, inputs, unit, keep, z));
    }

    /// Adds to each path's `rows` the derivative of `cotangents`·z/unit by each weight.
    pub fn backward(&mut self, weights: &Weights, inputs: &Inputs, cotangents: &[Lanes], rows: &mut [Lanes]) {
        vectorised!(|simd| self.backward_with(simd, weights, inputs, cotangents, rows));
    }

    #[inline(always)]
    fn forward_with<S: Simd>(
        &mut self,
        simd: S,
        weights: &Weights,
        inputs: &Inputs,
        unit: f32,
        keep: bool,
        z: &mut [Lanes],
    ) {
        let (mut mixed, mut bridge) = (EMPTY, EMPTY);
        for (local, [_, mixing]) in inputs.local.iter().zip(weights.own()) {
            for (sum, &weight) in mixed.iter_mut().zip(mixing) {
                *sum = local[0].on(simd).mul_add(Lanes::splat(weight).on(simd), sum.on(simd)).lanes;
            }
        }
        let bias = |place| &weights.rows::<WIDTH>(place)[0];
        let none = &[0.0; WIDTH];
        product(simd, &inputs.context, weights.rows(CONTEXT), Start::Both(&mixed, none), End::Relu, &mut self.context);
        product(simd, &self.context, weights.rows(BRIDGE), Start::Bias(bias(FIRST_BIAS)), End::Plain, &mut bridge);
        let (second_bias, output_bias) = (bias(SECOND_BIAS), &weights.rows::<HEADS>(OUTPUT_BIAS)[0]);
        for (i, z) in z.iter_mut().enumerate() {
            let slot = if keep { i } else { 0 };
            let (first, second, mut output) = (&mut self.first[slot], &mut self.second[slot], [Lanes::ZERO; HEADS]);
            let code = weights.own().get(i).map_or(none, |[code, _]| code);
            product(simd, &inputs.local[i], weights.rows(FIRST), Start::Both(&bridge, code), End::Relu, first);
            product(simd, first, weights.rows(SECOND), Start::Bias(second_bias), End::Relu, second);
            product(simd, second, weights.rows(OUTPUT), Start::Bias(output_bias), End::Plain, &mut output);
            let mut sum = Lanes::ZERO.on(simd);
            for (output, direction) in output.iter().zip(&inputs.directions[i]) {
                sum = output.on(simd).mul_add(direction.on(simd), sum);
            }
            *z = (sum * unit).lanes;
        }
    }

    #[inline(always)]
    fn backward_with<S: Simd>(
        &mut self,
        simd: S,
        weights: &Weights,
        inputs: &Inputs,
        cotangents: &[Lanes],
        rows: &mut [Lanes],
    ) {
        let (rows, own) = rows.split_at_mut(OWN);
        let own: &mut [[Layer; 2]] = own.as_chunks_mut().0.as_chunks_mut().0;
        let (none, mut by_bridge, mut by_context) = (Start::Bias(&[0.0; WIDTH]), EMPTY, EMPTY);
        for start in (0..cotangents.len()).step_by(GROUP) {
            let group = start..cotangents.len().min(start + GROUP);
            for (k, i) in group.clone().enumerate() {
                let (by_output, by_second) = (&mut self.by_output[k], &mut self.by_second[k]);
                for (out, &direction) in by_output.iter_mut().zip(&inputs.directions[i]) {
                    *out = (cotangents[i].on(simd) * direction).lanes;
                }
                product(simd, by_output, &weights.output_back, none, End::Where(&self.second[i]), by_second);
                product(simd, by_second, &weights.second_back, none, End::Where(&self.first[i]), &mut self.by_first[k]);
                if let Some([code, _]) = own.get_mut(i) {
                    add_up(simd, &self.by_first[k..=k], code);
                }
            }
            let n = group.len();
            outer(simd, &self.second[group.clone()], &self.by_output[..n], &mut rows[OUTPUT]);
            add_up(simd, &self.by_output[..n], &mut rows[OUTPUT_BIAS]);
            outer(simd, &self.first[group.clone()], &self.by_second[..n], &mut rows[SECOND]);
            add_up(simd, &self.by_second[..n], &mut rows[SECOND_BIAS]);
            outer(simd, &inputs.local[group], &self.by_first[..n], &mut rows[FIRST]);
            add_up(simd, &self.by_first[..n], &mut by_bridge);
        }
        use std::slice::from_ref;
        add_up(simd, from_ref(&by_bridge), &mut rows[FIRST_BIAS]);
        outer(simd, from_ref(&self.context), from_ref(&by_bridge), &mut rows[BRIDGE]);
        product(simd, &by_bridge, &weights.bridge_back, none, End::Where(&self.context), &mut by_context);
        outer(simd, from_ref(&inputs.context), from_ref(&by_context), &mut rows[CONTEXT]);
        for (local, [_, mixing]) in inputs.local.iter().zip(own) {
            for (row, by_unit) in mixing.iter_mut().zip(&by_context) {
                *row = local[0].on(simd).mul_add(by_unit.on(simd), row.on(simd)).lanes;
            }
        }
    }
}

/// What a product is added to.
#[derive(Clone, Copy)]
enum Start<'a, const N: usize> {
    Bias(&'a [f32; N]),
    Both(&'a [Lanes; N], &'a [f32; N]),
}

/// What is then done to it.
#[derive(Clone, Copy)]
enum End<'a, const N: usize> {
    Plain,
    Relu,
    /// Zero, but where these activations are positive.
    Where(&'a [Lanes; N]),
}

/// `out = end(start + input·weights)`, with eight sums in registers: enough to hide the latency, and few enough for AVX2.
#[inline(always)]
fn product<S: Simd, const N: usize>(
    simd: S,
    input: &[Lanes],
    weights: &[[f32; N]],
    start: Start<N>,
    end: End<N>,
    out: &mut [Lanes; N],
) {
    let (zero, block) = (simd.splat_f32s(0.0), N.min(8));
    for part in 0..Lanes::parts::<S>() {
        for first in 0..N / block {
            let (first, mut sums) = (first * block, [zero; 8]);
            for (j, sum) in sums[..block].iter_mut().enumerate() {
                *sum = match start {
                    Start::Bias(bias) => simd.splat_f32s(bias[first + j]),
                    Start::Both(lanes, bias) => {
                        simd.add_f32s(lanes[first + j].part::<S>(part), simd.splat_f32s(bias[first + j]))
                    }
                };
            }
            for (input, row) in input.iter().zip(weights) {
                let input = input.part::<S>(part);
                for (j, sum) in sums[..block].iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f32s(input, simd.splat_f32s(row[first + j]), *sum);
                }
            }
            for (j, &sum) in sums[..block].iter().enumerate() {
                let value = match end {
                    End::Plain => sum,
                    End::Relu => simd.max_f32s(sum, zero),
                    End::Where(active) => {
                        simd.select_f32s(simd.less_than_f32s(zero, active[first + j].part::<S>(part)), sum, zero)
                    }
                };
                out[first + j].set_part::<S>(part, value);
            }
        }
    }
}

/// `out[a][b] += Σ left[·][a]·right[·][b]`, lane by lane. `A` is a multiple of 2, and `B` of 4.
#[inline(always)]
fn outer<S: Simd, const A: usize, const B: usize>(
    simd: S,
    left: &[[Lanes; A]],
    right: &[[Lanes; B]],
    out: &mut [Lanes],
) {
    let out = &mut out[..A * B];
    for part in 0..Lanes::parts::<S>() {
        for tile in 0..A * B / 8 {
            let (a, b) = (tile / (B / 4) * 2, tile % (B / 4) * 4);
            let mut sums = [simd.splat_f32s(0.0); 8];
            for (k, sum) in sums.iter_mut().enumerate() {
                *sum = out[(a + k / 4) * B + b + k % 4].part::<S>(part);
            }
            for (left, right) in left.iter().zip(right) {
                for (k, sum) in sums.iter_mut().enumerate() {
                    *sum = simd.mul_add_e_f32s(left[a + k / 4].part::<S>(part), right[b + k % 4].part::<S>(part), *sum);
                }
            }
            for (k, &sum) in sums.iter().enumerate() {
                out[(a + k / 4) * B + b + k % 4].set_part::<S>(part, sum);
            }
        }
    }
}

/// `out += Σ terms`.
#[inline(always)]
fn add_up<S: Simd, const N: usize>(simd: S, terms: &[[Lanes; N]], out: &mut [Lanes]) {
    for (j, out) in out[..N].iter_mut().enumerate() {
        let mut sum = out.on(simd);
        for term in terms {
            sum = sum + term[j];
        }
        *out = sum.lanes;
    }
}
