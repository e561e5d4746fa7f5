//! The chain rule through an activation, on Taylor coefficients.
//!
//! For `output = σ(input)`, the forward pass also forms the jet of `slope = σ′(input)`. Each coefficient of either
//! follows from lower ones, by `∂output = slope·∂input` and by `slope = 1 − output²` (tanh) or
//! `∂slope = −output·∂input` (sin). Since `δoutput = slope·δinput` as jets, the backward pass is the transpose of one
//! product of series, and needs no higher derivative of σ.
#![allow(unsafe_code)]

use bytemuck::{cast_slice, cast_slice_mut};

use crate::elementary::{sin_cos, tanh};
use crate::lanes::{Float, Lanes, Routine};
use crate::workspace::Tile;
use crate::{Activation, Derivatives};

/// `weight · left · right`, of two channels.
#[derive(Clone, Copy, Debug)]
struct Term<T> {
    weight: T,
    left: usize,
    right: usize,
}

/// The sums that give one channel.
#[derive(Clone, Debug)]
struct Rule<T> {
    /// Over input and slope.
    output: Vec<Term<T>>,
    /// Over output and output (tanh), or input and output (sin).
    slope: Vec<Term<T>>,
    /// Over the output's cotangent and slope; the weights are all 1.
    cotangent: Vec<Term<T>>,
}

/// The rules for all channels. No term names a channel beyond their number.
#[derive(Clone, Debug)]
pub struct Chain<T> {
    activation: Activation,
    rules: Vec<Rule<T>>,
}

impl<T: Float> Chain<T> {
    pub fn new(activation: Activation, derivatives: &Derivatives) -> Self {
        let orders = derivatives.orders();
        let mut rules = vec![Rule { output: vec![], slope: vec![], cotangent: vec![] }; orders.len()];
        for (channel, order) in orders.iter().enumerate() {
            // The input that ∂ is by. Any that occurs would do; the rarest gives the fewest terms.
            let by = (0..order.len()).filter(|&input| order[input] > 0).min_by_key(|&input| order[input]);
            for (left, right) in derivatives.splits(channel) {
                let term = |weight: f64| Term { weight: T::narrow(weight), left, right };
                rules[left].cotangent.push(Term { left: channel, ..term(1.0) });
                let Some(by) = by else { continue };
                let share = f64::from(orders[left][by]) / f64::from(order[by]);
                let rule = &mut rules[channel];
                rule.output.extend((share > 0.0).then(|| term(share)));
                rule.slope.extend(match activation {
                    Activation::Tanh => (left <= right).then(|| term(if left < right { -2.0 } else { -1.0 })),
                    Activation::Sin => (share > 0.0).then(|| term(-share)),
                });
            }
        }
        Self { activation, rules }
    }

    #[inline(always)]
    fn assert_fits(&self, tile: Tile) {
        assert!(self.rules.len() * tile.channel <= tile.stride);
    }
}

/// Vectors handled per term, to spread the cost of reading it.
const BLOCK: usize = 4;

/// Sets `N` vectors at `target` to a sum of terms.
///
/// # Safety
/// `N` vectors must be readable in every channel that the terms name, the channels lying `channel` vectors apart from
/// `left` and `right` on, and writable at `target`. They may overlap: all are read before any is written.
#[inline(always)]
unsafe fn combine<L: Lanes, const N: usize, const WEIGHTED: bool>(
    l: L,
    terms: &[Term<L::Float>],
    (left, right): (*const L::Vector, *const L::Vector),
    channel: usize,
    target: *mut L::Vector,
) {
    let mut sums = [l.constant(0.0); N];
    for term in terms {
        for (k, sum) in sums.iter_mut().enumerate() {
            // SAFETY: by this function's contract.
            let (a, b) = unsafe { (*left.add(term.left * channel + k), *right.add(term.right * channel + k)) };
            *sum = l.mul_add(if WEIGHTED { l.mul(l.splat(term.weight), a) } else { a }, b, *sum);
        }
    }
    for (k, &sum) in sums.iter().enumerate() {
        // SAFETY: by this function's contract.
        unsafe { *target.add(k) = sum };
    }
}

/// [`combine`] over a whole channel.
///
/// # Safety
/// As for [`combine`], with `N` = `channel`.
#[inline(always)]
unsafe fn combine_channel<L: Lanes, const WEIGHTED: bool>(
    l: L,
    terms: &[Term<L::Float>],
    (left, right): (*const L::Vector, *const L::Vector),
    channel: usize,
    target: *mut L::Vector,
) {
    let mut k = 0;
    // SAFETY: the conditions keep each block within the channel.
    unsafe {
        while k + BLOCK <= channel {
            combine::<L, BLOCK, WEIGHTED>(l, terms, (left.add(k), right.add(k)), channel, target.add(k));
            k += BLOCK;
        }
        while k < channel {
            combine::<L, 1, WEIGHTED>(l, terms, (left.add(k), right.add(k)), channel, target.add(k));
            k += 1;
        }
    }
}

/// Adds the biases to `inputs`, and fills `outputs` and `slopes`.
pub struct Activate<'a, T> {
    pub chain: &'a Chain<T>,
    pub biases: &'a [T],
    pub inputs: &'a [T],
    pub outputs: &'a mut [T],
    pub slopes: &'a mut [T],
    pub tile: Tile,
}

impl<T: Float> Routine<T> for Activate<'_, T> {
    #[inline(always)]
    fn run<L: Lanes<Float = T>>(self, l: L) {
        let tile = self.tile.in_vectors::<L>();
        self.chain.assert_fits(tile);
        let inputs = cast_slice::<T, L::Vector>(self.inputs).chunks_exact(tile.stride);
        let outputs = cast_slice_mut::<T, L::Vector>(self.outputs).chunks_exact_mut(tile.stride);
        let slopes = cast_slice_mut::<T, L::Vector>(self.slopes).chunks_exact_mut(tile.stride);
        for (((input, output), slope), &bias) in inputs.zip(outputs).zip(slopes).zip(self.biases) {
            let values = input[..tile.channel].iter().zip(output.iter_mut().zip(slope.iter_mut()));
            match self.chain.activation {
                Activation::Tanh => {
                    for (&input, (output, slope)) in values {
                        let value = tanh(l, l.add(input, l.splat(bias)));
                        (*output, *slope) = (value, l.mul_add(l.neg(value), value, l.constant(1.0)));
                    }
                }
                Activation::Sin => {
                    for (&input, (output, slope)) in values {
                        (*output, *slope) = sin_cos(l, l.add(input, l.splat(bias)));
                    }
                }
            }
            let (input, output, slope) = (input.as_ptr(), output.as_mut_ptr(), slope.as_mut_ptr());
            let factor = if self.chain.activation == Activation::Tanh { output.cast_const() } else { input };
            for (index, rule) in self.chain.rules.iter().enumerate().skip(1) {
                let at = index * tile.channel;
                // SAFETY: each row has `stride` vectors, in which all channels fit, as asserted above.
                unsafe {
                    combine_channel::<L, true>(l, &rule.output, (input, slope), tile.channel, output.add(at));
                    combine_channel::<L, true>(l, &rule.slope, (factor, output), tile.channel, slope.add(at));
                }
            }
        }
    }
}

/// Turns the cotangents of the outputs into those of the inputs, in place.
pub struct PullBack<'a, T> {
    pub chain: &'a Chain<T>,
    pub outputs: &'a [T],
    pub slopes: &'a [T],
    pub cotangents: &'a mut [T],
    pub tile: Tile,
}

impl<T: Float> Routine<T> for PullBack<'_, T> {
    #[inline(always)]
    fn run<L: Lanes<Float = T>>(self, l: L) {
        let tile = self.tile.in_vectors::<L>();
        self.chain.assert_fits(tile);
        let slopes = cast_slice::<T, L::Vector>(self.slopes).chunks_exact(tile.stride);
        let cotangents = cast_slice_mut::<T, L::Vector>(self.cotangents).chunks_exact_mut(tile.stride);
        for (slope, cotangent) in slopes.zip(cotangents) {
            let (slope, cotangent) = (slope.as_ptr(), cotangent.as_mut_ptr());
            // A channel reads only itself and later ones, which are still those of the output.
            for (index, rule) in self.chain.rules.iter().enumerate() {
                // SAFETY: each row has `stride` vectors, in which all channels fit, as asserted above.
                unsafe {
                    let target = cotangent.add(index * tile.channel);
                    combine_channel::<L, false>(l, &rule.cotangent, (cotangent, slope), tile.channel, target);
                }
            }
        }
    }
}
