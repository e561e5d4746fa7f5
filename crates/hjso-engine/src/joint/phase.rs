//! One joint phase under way: what every method is given to work with.

use crate::evaluator::Evaluator;
use crate::vector::largest;
use crate::watch::Watch;
use crate::{Batch, Quantity, Stop};

/// One joint phase under way. Gradients and steps are in coordinates: each POI in its unit or as its logarithm.
pub struct JointPhase<'r, 'a, 'c> {
    pub(crate) evaluator: &'r mut Evaluator<'a>,
    pub(crate) watch: &'r mut Watch<'c>,
    pub(crate) most_steps: usize,
    /// A step that moves no coordinate by more than this ends the phase.
    pub(crate) step_tolerance: f64,
    pub(crate) values: &'r mut Vec<f64>,
    /// Each POI's unit. One of zero holds the POI: it is fixed, or nothing has shown its size yet.
    pub(crate) units: &'r [f64],
    /// The factor on learning rates, which rollbacks lower.
    pub(crate) caution: f64,
    pub(crate) seed: u64,
    /// The batches drawn in the whole run.
    pub(crate) batches: &'r mut u64,
    /// The steps taken in this phase.
    pub(crate) steps: usize,
}

impl JointPhase<'_, '_, '_> {
    pub(super) fn next_batch(&mut self) -> Batch {
        *self.batches += 1;
        Batch::new(self.seed, *self.batches - 1)
    }

    /// The loss at `values`, with its gradient by the coordinates in `out`.
    pub(super) fn gradient(
        evaluator: &mut Evaluator<'_>,
        units: &[f64],
        values: &[f64],
        batch: Batch,
        out: &mut [f64],
    ) -> Result<f64, Stop> {
        let loss = evaluator.gradient(values, batch, out)?;
        for (poi, &unit) in evaluator.space.interest.iter().zip(units) {
            out[poi.index] = if unit == 0.0 { 0.0 } else { out[poi.index] * poi.axis.slope(values[poi.index], unit) };
        }
        Ok(loss)
    }

    /// Counts a step of this size, and returns whether the phase is over.
    pub(super) fn stepped(&mut self, interest: &[f64], loss: f64, size: f64) -> Result<bool, Stop> {
        self.steps += 1;
        self.watch.step(self.steps, interest, loss)?;
        // One batch without a gradient says nothing about the next.
        let small = size <= self.step_tolerance && !self.evaluator.traits.is_stochastic;
        Ok(small || self.steps >= self.most_steps)
    }

    /// Runs the phase with a `rule` that moves the coordinates by one step, given their gradient.
    pub fn follow(&mut self, rule: &mut dyn FnMut(&mut [f64], &[f64])) -> Result<(), Stop> {
        let mut gradient = vec![0.0; self.values.len()];
        loop {
            let batch = self.next_batch();
            let loss = Self::gradient(self.evaluator, self.units, self.values, batch, &mut gradient)?;
            check_finite(loss, largest(&gradient))?;
            let space = &self.evaluator.space;
            let mut before = self.values.clone();
            for (poi, &unit) in space.interest.iter().zip(self.units).filter(|(_, unit)| **unit != 0.0) {
                let value = before[poi.index];
                before[poi.index] = if poi.axis.log { value.ln() } else { value / unit };
            }
            space.round(&mut before);
            let mut steps = before.clone();
            rule(&mut steps, &gradient);
            // A foreign schedule cannot be scaled from outside, so caution shortens the step that it led to.
            steps.iter_mut().zip(&before).for_each(|(after, before)| *after = self.caution * (*after - before));
            check_finite(loss, largest(&steps))?;
            space.rest_indices().for_each(|index| self.values[index] += steps[index]);
            for (poi, &unit) in space.interest.iter().zip(self.units).filter(|(_, unit)| **unit != 0.0) {
                self.values[poi.index] = poi.axis.moved(self.values[poi.index], unit, steps[poi.index]);
            }
            self.evaluator.project(self.values);
            let interest = self.evaluator.space.interest_values(self.values);
            if self.stepped(&interest, loss, largest(&steps))? {
                return Ok(());
            }
        }
    }
}

pub(super) fn check_finite(loss: f64, largest_gradient: f64) -> Result<(), Stop> {
    match (loss.is_finite(), largest_gradient.is_finite()) {
        (false, _) => Err(Stop::non_finite(Quantity::Loss)),
        (_, false) => Err(Stop::non_finite(Quantity::Gradient)),
        _ => Ok(()),
    }
}
