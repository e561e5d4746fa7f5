//! Tells when to change between the explicit and the implicit method.
//!
//! It goes by the Jacobian's largest eigenvalue. The usual estimate from the stages of an explicit step misses it at tight
//! tolerances, where the fast states deviate by less than the stages do from the slow ones.

use super::layout::Pattern;

/// A step's length times the fastest rate. Explicit steps are unstable beyond 3.3, and lose accuracy well before.
const STIFF: f64 = 0.7;
const NOT_STIFF: f64 = 2.0;
/// The explicit steps from one look at the Jacobian to the next. The number doubles with each return to them.
const INTERVAL: usize = 4;
/// So many looks in a row bring a change. The implicit method gets more, since its steps need time to grow.
const LOOKS: [usize; 2] = [2, 5];
/// An implicit step costs as much as several explicit ones, and does not pay on a shorter way than so many.
const WORTH_CHANGING: f64 = 8.0;

pub(super) struct Stiffness {
    /// Tends to the direction of the fastest change.
    fastest: Vec<f64>,
    product: Vec<f64>,
    interval: usize,
    steps: usize,
    votes: usize,
}

impl Stiffness {
    pub fn new(states: usize) -> Self {
        Self { fastest: vec![0.0; states], product: vec![0.0; states], interval: INTERVAL, steps: 0, votes: 0 }
    }

    /// Counts an explicit step, with so many more to the next stop, and says whether to look at the Jacobian.
    pub fn is_due(&mut self, steps_left: f64) -> bool {
        self.steps += 1;
        self.steps >= self.interval && steps_left > WORTH_CHANGING
    }

    pub fn has_begun(&mut self, pattern: &Pattern, jacobian: &[f64], weights: &[f64], length: f64) -> bool {
        self.steps = 0;
        let is_stiff = length * self.rate(pattern, jacobian, weights) > STIFF;
        self.vote(is_stiff, LOOKS[0])
    }

    pub fn has_ended(&mut self, pattern: &Pattern, jacobian: &[f64], weights: &[f64], length: f64) -> bool {
        let is_slow = length * self.rate(pattern, jacobian, weights) < NOT_STIFF;
        let has_ended = self.vote(is_slow, LOOKS[1]);
        self.interval = if has_ended { (2 * self.interval).min(32 * INTERVAL) } else { self.interval };
        has_ended
    }

    fn vote(&mut self, is_for_change: bool, needed: usize) -> bool {
        self.votes = if is_for_change { (self.votes + 1) % needed } else { 0 };
        is_for_change && self.votes == 0
    }

    /// Two rounds of a power iteration, which goes on from look to look. An even number also finds an oscillation's rate.
    fn rate(&mut self, pattern: &Pattern, jacobian: &[f64], weights: &[f64]) -> f64 {
        let size = |x: &[f64]| x.iter().zip(weights).map(|(x, weight)| (x * weight).abs()).sum::<f64>();
        let scale = 1.0 / size(&self.fastest);
        for (state, (x, weight)) in self.fastest.iter_mut().zip(weights).enumerate() {
            // A little of every direction is added, since the fastest one may have been lost.
            *x = if scale.is_normal() { *x * scale } else { 0.0 } + [1e-3, -2e-3, 5e-4][state % 3] / weight;
        }
        let before = size(&self.fastest);
        for _ in 0..2 {
            for (state, product) in self.product.iter_mut().enumerate() {
                *product = pattern.row(state, jacobian).map(|(column, entry)| entry * self.fastest[column]).sum();
            }
            std::mem::swap(&mut self.product, &mut self.fastest);
        }
        (size(&self.fastest) / before).sqrt()
    }
}
