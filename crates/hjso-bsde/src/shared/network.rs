//! The shared network's shape and values.
//!
//! The context passes through one hidden layer, once for each path and step. Its result is the bias of the first of two
//! hidden layers that then run for each component. Components that are not alike also get a learned code each, and a
//! learned weight in the context, so that any of them can matter to any other.

use std::array::from_fn;
use std::ops::Range;

use hjso_engine::{Layout, Precision};

use crate::Equation;
use crate::random::{Purpose, Stream};

/// The units in each hidden layer, and the inputs in the context.
pub const WIDTH: usize = 16;
/// The inputs for each component.
pub const LOCAL: usize = 6;
/// The outputs for each component.
pub const HEADS: usize = 4;

const fn after(earlier: Range<usize>, len: usize) -> Range<usize> {
    earlier.end..earlier.end + len
}

// Places among the weights. Each matrix has a row for each input.
pub(super) const CONTEXT: Range<usize> = 0..WIDTH * WIDTH;
pub(super) const BRIDGE: Range<usize> = after(CONTEXT, WIDTH * WIDTH);
pub(super) const FIRST: Range<usize> = after(BRIDGE, LOCAL * WIDTH);
pub(super) const FIRST_BIAS: Range<usize> = after(FIRST, WIDTH);
pub(super) const SECOND: Range<usize> = after(FIRST_BIAS, WIDTH * WIDTH);
pub(super) const SECOND_BIAS: Range<usize> = after(SECOND, WIDTH);
pub(super) const OUTPUT: Range<usize> = after(SECOND_BIAS, WIDTH * HEADS);
pub(super) const OUTPUT_BIAS: Range<usize> = after(OUTPUT, HEADS);
/// From here on, each component that is not like the others has its code and then its weights in the context.
pub(super) const OWN: usize = OUTPUT_BIAS.end;

/// What the optimiser moves: `u0`, and then the weights.
pub fn layout(values: usize) -> Layout {
    Layout::new().with_slot("u0", &[1], Precision::Single, true).with_slot(
        "weights",
        &[values - 1],
        Precision::Single,
        true,
    )
}

/// `u0`, and weights with which z is `gain` times the guide's gradient.
pub fn initial_values(equation: &Equation, gain: f64, u0: f64, seed: u64) -> Vec<f64> {
    let own = if equation.is_symmetric() { 0 } else { 2 * WIDTH * equation.dimension() };
    let (mut values, stream) = (vec![0.0; 1 + OWN + own], Stream::new(seed, Purpose::Weights));
    for (place, limit) in [(CONTEXT, 0.8), (BRIDGE, 0.3), (FIRST, 0.8), (SECOND, 0.6)] {
        place.for_each(|k| values[1 + k] = limit * (2.0 * stream.uniform(k) - 1.0));
    }
    values[1 + OUTPUT_BIAS.start + 1] = gain / f64::from(step_size(OUTPUT_BIAS.start + 1, 1));
    values[0] = u0;
    values
}

/// The weights that training starts from, with a gain of one.
pub fn first_weights(equation: &Equation, seed: u64) -> Vec<f32> {
    Weights::new(&initial_values(equation, 1.0, 0.0, seed)[1..], equation.dimension()).all
}

/// The factor between the optimiser's value and the weight at `place`.
///
/// Adam moves all values equally fast, whatever their gradient's noise. The outputs, which start near the answer, and a
/// component's own weights, which learn from one component's share of the data, should move more slowly.
pub(super) fn step_size(place: usize, dimension: usize) -> f32 {
    let root = (dimension as f32).sqrt();
    match place {
        _ if place < OUTPUT.start => 1.0,
        _ if place < OWN => 0.2,
        _ if ((place - OWN) / WIDTH).is_multiple_of(2) => (4.0 / root).min(1.0),
        _ => 1.0 / root,
    }
}

/// The weights as the kernels use them.
pub(super) struct Weights {
    all: Vec<f32>,
    // Transposed, for the backward pass.
    pub bridge_back: [[f32; WIDTH]; WIDTH],
    pub second_back: [[f32; WIDTH]; WIDTH],
    pub output_back: [[f32; WIDTH]; HEADS],
}

impl Weights {
    pub fn new(values: &[f64], dimension: usize) -> Self {
        let all: Vec<f32> =
            values.iter().enumerate().map(|(k, &value)| value as f32 * step_size(k, dimension)).collect();
        fn transposed<const N: usize>(matrix: &[f32]) -> [[f32; WIDTH]; N] {
            from_fn(|output| from_fn(|input| matrix[input * N + output]))
        }
        let (bridge_back, second_back) = (transposed(&all[BRIDGE]), transposed(&all[SECOND]));
        Self { bridge_back, second_back, output_back: transposed(&all[OUTPUT]), all }
    }

    pub fn all(&self) -> &[f32] {
        &self.all
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    #[inline(always)]
    pub fn rows<const N: usize>(&self, place: Range<usize>) -> &[[f32; N]] {
        self.all[place].as_chunks().0
    }

    /// Each component's code and weights in the context; empty if the components are alike.
    #[inline(always)]
    pub fn own(&self) -> &[[[f32; WIDTH]; 2]] {
        self.all[OWN..].as_chunks().0.as_chunks().0
    }
}
