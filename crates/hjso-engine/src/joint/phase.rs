//! One joint phase under way: what every method is given to work with.

use crate::evaluator::Evaluator;
use crate::space::Interest;
use crate::vector::largest;
use crate::watch::Watch;
use crate::{Batch, Quantity, Stop};

/// Moves the coordinates by one step, given their gradient.
type Rule<'r> = dyn FnMut(Batch, &mut [f64], &[f64]) + 'r;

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
    /// The draw of the next step.
    pub fn next_batch(&mut self) -> Batch {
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

    /// Runs the phase with a `rule` from another crate.
    pub fn follow(&mut self, rule: &mut Rule<'_>) -> Result<(), Stop> {
        let mut gradient = vec![0.0; self.values.len()];
        loop {
            let batch = self.next_batch();
            let loss = Self::gradient(self.evaluator, self.units, self.values, batch, &mut gradient)?;
            check_finite(loss, largest(&gradient))?;
            let mut before = self.values.clone();
            self.evaluator.space.interest.iter().zip(self.coordinates()).for_each(|(poi, at)| before[poi.index] = at);
            let mut steps = before.clone();
            rule(batch, &mut steps, &gradient);
            // A foreign schedule cannot be scaled from outside, so caution shortens the step that it led to.
            steps.iter_mut().zip(&before).for_each(|(after, before)| *after = self.caution * (*after - before));
            check_finite(loss, largest(&steps))?;
            self.evaluator.space.rest_indices().for_each(|index| self.values[index] += steps[index]);
            self.shift(&self.evaluator.space.interest_values(&steps));
            self.evaluator.project(self.values);
            if self.stepped(&self.interest(), loss, largest(&steps))? {
                return Ok(());
            }
        }
    }

    /// The coordinates of the POIs, as their arrays can store them.
    pub fn coordinates(&self) -> Vec<f64> {
        let coordinate = |(poi, &unit): (&Interest, &f64)| {
            let value = self.values[poi.index];
            let at = if unit == 0.0 {
                value
            } else if poi.axis.log {
                value.ln()
            } else {
                value / unit
            };
            if poi.axis.single { f64::from(at as f32) } else { at }
        };
        self.evaluator.space.interest.iter().zip(self.units).map(coordinate).collect()
    }

    fn shift(&mut self, steps: &[f64]) {
        for ((poi, &unit), &step) in
            self.evaluator.space.interest.iter().zip(self.units).zip(steps).filter(|((_, unit), _)| **unit != 0.0)
        {
            self.values[poi.index] = poi.axis.moved(self.values[poi.index], unit, step);
        }
    }

    /// The POIs.
    pub fn interest(&self) -> Vec<f64> {
        self.evaluator.space.interest_values(self.values)
    }
}

/// For a method that owns the weights. In each step it takes a gradient, has the POIs' part [`scale`](Self::scale)d,
/// steps, lets the phase [`advance`](Self::advance) the POIs, and [`close`](Self::close)s the step.
impl JointPhase<'_, '_, '_> {
    /// The flat values, which the method reads before its first step and brings up to date after its last.
    pub fn values(&mut self) -> &mut [f64] {
        self.values
    }

    /// The factor on learning rates.
    pub fn caution(&self) -> f64 {
        self.caution
    }

    /// Whether the loss is the problem's own. If not, it comes from [`pulls`](Self::pulls).
    pub fn has_own_loss(&self) -> bool {
        self.evaluator.has_own_gradient()
    }

    /// The loss of the problem's `rows`, and its derivative by each.
    pub fn pulls(&self, rows: Vec<f64>) -> Result<(f64, Vec<f64>), Stop> {
        self.evaluator.pulls(rows)
    }

    /// Counts an evaluation of `loss`, and turns its `gradient` by the POIs into that by their coordinates.
    pub fn scale(&mut self, loss: f64, gradient: &mut [f64]) -> Result<(), Stop> {
        self.evaluator.evaluations += 1;
        for ((poi, &unit), entry) in self.evaluator.space.interest.iter().zip(self.units).zip(&mut *gradient) {
            *entry = if unit == 0.0 { 0.0 } else { *entry * poi.axis.slope(self.values[poi.index], unit) };
        }
        check_finite(loss, largest(gradient))
    }

    /// Moves the POIs towards the coordinates that a step at the full rate has `reached`.
    pub fn advance(&mut self, reached: &[f64]) -> Result<(), Stop> {
        let steps: Vec<f64> =
            reached.iter().zip(self.coordinates()).map(|(to, from)| self.caution * (to - from)).collect();
        check_finite(0.0, largest(&steps))?;
        self.shift(&steps);
        Ok(())
    }

    /// Takes the POIs from a model that was `projected`, but for those that are fixed or would leave their bounds.
    pub fn admit(&mut self, projected: &[f64]) {
        for (poi, &value) in self.evaluator.space.interest.iter().zip(projected).filter(|(poi, _)| !poi.fixed) {
            self.values[poi.index] = poi.axis.admit(value);
        }
    }

    /// Tells the observers of a step, and returns whether the phase is over.
    pub fn close(&mut self, loss: f64) -> Result<bool, Stop> {
        self.stepped(&self.interest(), loss, f64::INFINITY)
    }
}

pub(super) fn check_finite(loss: f64, largest_gradient: f64) -> Result<(), Stop> {
    match (loss.is_finite(), largest_gradient.is_finite()) {
        (false, _) => Err(Stop::non_finite(Quantity::Loss)),
        (_, false) => Err(Stop::non_finite(Quantity::Gradient)),
        _ => Ok(()),
    }
}
