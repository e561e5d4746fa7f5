//! The learned value of going on, at which the driver is linearised and against which an offer is weighed.
//!
//! At each of its times it is a spline in one summary of the state, plus each further summary times a coarser spline.

use crate::lanes::{Lanes, vectorised};

/// The splines cover this many deviations of the first summary to either side, and are constant beyond.
const REACH: f32 = 3.5;
/// No summary lies more deviations out than this.
const LIMIT: f32 = 20.0;
/// The intervals of the coarse splines.
const COARSE: usize = 3;

/// The functions of the summaries that the value is a sum of.
#[derive(Clone, Copy)]
pub(super) struct Basis {
    pub summaries: usize,
    intervals: usize,
}

/// The value at one time.
#[derive(Default)]
pub(super) struct Knot {
    /// Each summary's mean, and one over its deviation.
    pub scales: Vec<[f32; 2]>,
    pub weights: Vec<f32>,
    pub mean: f32,
    /// The least and the greatest value that any path had.
    pub range: [f32; 2],
}

pub(crate) struct Value {
    pub(super) basis: Basis,
    /// At equal steps from time 0, short of the horizon.
    pub(super) knots: Vec<Knot>,
}

impl Basis {
    pub fn new(summaries: usize, dimension: usize) -> Self {
        // In one dimension the first summary is all there is to know, so that a finer spline pays.
        Self { summaries, intervals: if dimension == 1 { 24 } else { 14 } }
    }

    pub fn len(self) -> usize {
        self.intervals + 3 + (self.summaries - 1) * (COARSE + 3)
    }

    /// Writes the functions to every `stride`-th place of `out`.
    pub fn expand(self, scales: &[[f32; 2]], summaries: &[Lanes], out: &mut [Lanes], stride: usize) {
        vectorised!(|simd| {
            let first = ((summaries[0].on(simd) - scales[0][0]) * scales[0][1]).within(LIMIT);
            let (zero, place) = (first.splat(0.0), first.within(REACH) * (0.5 / REACH) + 0.5);
            // The quadratic B-spline `j` of those on this many intervals.
            macro_rules! bump {
                ($intervals:expr, $j:expr) => {{
                    let distance = (place * $intervals as f32 - ($j as f32 - 0.5)).abs();
                    let (outer, inner) = ((-distance + 1.5).max(zero), (-distance + 0.5).max(zero));
                    outer * outer * 0.5 - inner * inner * 1.5
                }};
            }
            let (mut next, mut coarse) = (0, [zero; COARSE + 2]);
            macro_rules! push {
                ($function:expr) => {
                    out[next] = $function.lanes;
                    next += stride;
                };
            }
            push!(first);
            for j in 0..self.intervals + 2 {
                push!(bump!(self.intervals, j));
            }
            for (j, slot) in coarse.iter_mut().enumerate() {
                *slot = bump!(COARSE, j);
            }
            for (summary, &[centre, factor]) in summaries.iter().zip(scales).skip(1) {
                let other = ((summary.on(simd) - centre) * factor).within(LIMIT);
                push!(other * other * 0.1);
                for &bump in &coarse {
                    push!(bump * other);
                }
            }
        });
    }
}

impl Knot {
    /// The value, from the functions at every `stride`-th place.
    pub fn combine(&self, functions: &[Lanes], stride: usize) -> Lanes {
        vectorised!(|simd| {
            let mut sum = Lanes::ZERO.on(simd);
            for (k, &weight) in self.weights.iter().enumerate() {
                sum = functions[k * stride].on(simd).mul_add(sum.splat(weight), sum);
            }
            (sum + self.mean).max(sum.splat(self.range[0])).min(sum.splat(self.range[1])).lanes
        })
    }
}

impl Value {
    /// The value at the knot nearest to `step` of `steps`.
    pub(super) fn at(&self, step: usize, steps: usize, summaries: &[Lanes], scratch: &mut Vec<Lanes>) -> Lanes {
        let count = self.knots.len();
        let knot = &self.knots[((2 * step * count + steps) / (2 * steps)).min(count - 1)];
        scratch.resize(self.basis.len(), Lanes::ZERO);
        self.basis.expand(&knot.scales, summaries, scratch, 1);
        knot.combine(scratch, 1)
    }
}
