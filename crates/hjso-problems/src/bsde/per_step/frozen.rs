//! The fixed paths, on which the loss is monitored and `u0` is refined.

use hjso::Frozen;

use super::pass::Pass;
use crate::bsde::Equation;
use hjso_bsde::random::{Purpose, Stream};

/// The fixed paths with their z. Since z does not depend on `u0`, this is also the frozen form.
pub(super) struct FixedPaths {
    pub pass: Pass,
    /// The values that z was computed from.
    values: Vec<f32>,
}

impl FixedPaths {
    pub fn new(equation: &Equation, paths: usize, seed: u64) -> Self {
        let mut pass = Pass::new(equation, paths);
        pass.draw(Stream::new(seed, Purpose::Fixed));
        Self { pass, values: Vec::new() }
    }

    /// Evaluates the networks, unless nothing but `u0` has changed, as around a selective phase.
    pub fn load(&mut self, values: &[f64]) {
        let mut changed = self.values.len() != values.len();
        self.values.resize(values.len(), 0.0);
        for (kept, &value) in self.values.iter_mut().zip(values).skip(1) {
            changed |= *kept != value as f32;
            *kept = value as f32;
        }
        if changed {
            self.pass.forward(&self.values, false);
        }
    }

    /// The factor by which the residuals' squares add up to the loss.
    fn weight(&self) -> f64 {
        (self.pass.paths() as f64).sqrt().recip()
    }
}

impl Frozen for FixedPaths {
    fn residuals(&mut self, interest: &[f64], out: &mut Vec<f64>) {
        self.pass.recurse(interest[0]);
        let weight = self.weight();
        out.extend(self.pass.tiles.iter().flat_map(|tile| tile.outcome.mismatch).map(|r| weight * r));
    }

    fn jacobian(&mut self, interest: &[f64], out: &mut [f64]) -> bool {
        self.pass.recurse(interest[0]);
        let slopes = self.pass.tiles.iter().flat_map(|tile| tile.outcome.sensitivity.0);
        out.iter_mut().zip(slopes).for_each(|(out, slope)| *out = self.weight() * f64::from(slope));
        true
    }
}

/// Lends the fixed paths to a selective phase.
pub(super) struct Lent<'a>(pub &'a mut FixedPaths);

impl Frozen for Lent<'_> {
    fn residuals(&mut self, interest: &[f64], out: &mut Vec<f64>) {
        self.0.residuals(interest, out);
    }

    fn jacobian(&mut self, interest: &[f64], out: &mut [f64]) -> bool {
        self.0.jacobian(interest, out)
    }
}
