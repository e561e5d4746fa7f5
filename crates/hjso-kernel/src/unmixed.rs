//! The chain rule through tanh for first and unmixed second derivatives, which is all that most equations need.
//!
//! The slope's coefficients are then so cheap to get from the output's that they are never stored, and each pass reads
//! and writes every vector once. [`chain`](crate::chain) has the rule for all other cases.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::chain::{Activate, PullBack};
use crate::elementary::tanh;
use crate::lanes::{Float, Lanes, Routine};
use crate::{Activation, Derivatives};

/// The channels of the derivatives by one input.
#[derive(Clone, Copy, Debug)]
pub struct Direction {
    first: usize,
    second: Option<usize>,
}

/// The directions that make up `derivatives`, if this rule applies.
pub fn directions(activation: Activation, derivatives: &Derivatives) -> Option<Vec<Direction>> {
    let direction = |(_, first): (usize, usize)| Direction {
        first,
        second: derivatives.channel(derivatives.orders()[first].map(|count| 2 * count)),
    };
    let directions: Vec<Direction> = derivatives.first_derivatives().map(direction).collect();
    let channels = 1 + directions.len() + directions.iter().filter_map(|direction| direction.second).count();
    (activation == Activation::Tanh && channels == derivatives.channels()).then_some(directions)
}

/// [`Activate`] or [`PullBack`], by this rule.
pub struct Unmixed<'a, R>(pub &'a [Direction], pub R);

impl<T: Float> Routine<T> for Unmixed<'_, Activate<'_, T>> {
    #[inline(always)]
    fn run<L: Lanes<Float = T>>(self, l: L) {
        let Unmixed(directions, Activate { biases, inputs, outputs, tile, .. }) = self;
        let (tile, one) = (tile.in_vectors::<L>(), l.constant(1.0));
        let inputs = cast_slice::<T, L::Vector>(inputs).chunks_exact(tile.stride);
        let outputs = cast_slice_mut::<T, L::Vector>(outputs).chunks_exact_mut(tile.stride);
        for ((input, output), &bias) in inputs.zip(outputs).zip(biases) {
            for (&input, output) in input[..tile.channel].iter().zip(&mut *output) {
                *output = tanh(l, l.add(input, l.splat(bias)));
            }
            for k in 0..tile.channel {
                let minus = l.neg(output[k]);
                let slope = l.mul_add(minus, output[k], one);
                for direction in directions {
                    let at = direction.first * tile.channel + k;
                    let (inner, outer) = (input[at], l.mul(slope, input[at]));
                    output[at] = outer;
                    if let Some(second) = direction.second {
                        let at = second * tile.channel + k;
                        output[at] = l.mul_add(l.mul(minus, inner), outer, l.mul(slope, input[at]));
                    }
                }
            }
        }
    }
}

impl<T: Float> Routine<T> for Unmixed<'_, PullBack<'_, T>> {
    #[inline(always)]
    fn run<L: Lanes<Float = T>>(self, l: L) {
        let Unmixed(directions, PullBack { outputs, cotangents, tile, .. }) = self;
        let (tile, one) = (tile.in_vectors::<L>(), l.constant(1.0));
        let outputs = cast_slice::<T, L::Vector>(outputs).chunks_exact(tile.stride);
        let cotangents = cast_slice_mut::<T, L::Vector>(cotangents).chunks_exact_mut(tile.stride);
        for (output, cotangent) in outputs.zip(cotangents) {
            for k in 0..tile.channel {
                // The coefficients of 1 − output² are `slope`, `first_slope` and `second_slope`.
                let minus = l.neg(output[k]);
                let (slope, factor) = (l.mul_add(minus, output[k], one), l.add(minus, minus));
                let mut of_value = l.mul(slope, cotangent[k]);
                for direction in directions {
                    let at = direction.first * tile.channel + k;
                    let (first, first_slope) = (output[at], l.mul(factor, output[at]));
                    of_value = l.mul_add(first_slope, cotangent[at], of_value);
                    let mut of_first = l.mul(slope, cotangent[at]);
                    if let Some(second) = direction.second {
                        let at = second * tile.channel + k;
                        let second_slope = l.mul_add(l.neg(first), first, l.mul(factor, output[at]));
                        of_value = l.mul_add(second_slope, cotangent[at], of_value);
                        of_first = l.mul_add(first_slope, cotangent[at], of_first);
                        cotangent[at] = l.mul(slope, cotangent[at]);
                    }
                    cotangent[at] = of_first;
                }
                cotangent[k] = of_value;
            }
        }
    }
}
