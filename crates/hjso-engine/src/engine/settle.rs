//! When a run is over.
//!
//! POIs that stand still prove little: they also do so when the rest of the model is stuck. So stillness only triggers
//! the real test, which is how far a Gauss–Newton step on all parameters would move them.

use super::base::Engine;
use super::state::{Settling, State};
use crate::uncertainty::{Analysis, analyse};
use crate::{Batch, BlockKind, Quantity, Stop, vector};

/// The cycles without progress, each on another block if there are several, after which a run has stalled.
const MOST_FLAT: usize = 4;
/// A change of this share of a standard error is of no interest.
const NEGLIGIBLE: f64 = 0.01;
/// The same beside a [rough](crate::evaluator::Evaluator::is_rough) network, which goes on fitting the noise for long.
const NEGLIGIBLE_IF_ROUGH: f64 = 0.1;
/// At the kinks of such a network, a Gauss–Newton step of about a standard error is left that no method can take. Up
/// to this many are accepted once a cycle gains less than this share of the loss, and become part of the error.
const MOST_LEFT_IF_ROUGH: f64 = 3.0;
const LEVEL_IF_ROUGH: f64 = 0.01;

impl Engine<'_> {
    /// The POIs that changed by more than the tolerance in the last cycle.
    pub(super) fn moving(&self) -> impl Iterator<Item = usize> {
        let Settling { changes, errors, .. } = &self.state.settling;
        let negligible = if self.evaluator.is_rough() { NEGLIGIBLE_IF_ROUGH } else { NEGLIGIBLE };
        let allowed =
            move |k: usize| (self.tolerance() * self.magnitude(k)).max(negligible * errors.get(k).unwrap_or(&0.0));
        (0..changes.len()).filter(move |&k| changes[k].abs() > allowed(k))
    }

    /// The POIs that `analysis` shows to be short of the optimum.
    pub(super) fn short_of_optimum(&self, analysis: &Analysis) -> Vec<usize> {
        // The step ignores curvature, and the network's last digits; without noise it is of the size of their error.
        let share = if self.evaluator.space.is_alone() { 0.02 } else { 0.5 };
        let allowed =
            |k: usize| (100.0 * self.tolerance() * self.magnitude(k)).max(share * analysis.error(k).unwrap_or(0.0));
        (0..analysis.remaining.len()).filter(|&k| analysis.remaining[k].abs() > allowed(k)).collect()
    }

    /// Notes what a cycle changed, for the diagnosis as well as for the test.
    pub(super) fn note_changes(&mut self, start: &State) {
        let (before, after) = (self.evaluator.space.interest_values(&start.values), self.interest());
        self.state.settling.changes = after.iter().zip(&before).map(|(after, before)| after - before).collect();
        for (k, size) in self.state.sizes.iter_mut().enumerate().filter(|(_, size)| **size == 0.0) {
            *size = if after[k] == 0.0 { before[k].abs() } else { after[k].abs() };
        }
    }

    pub(super) fn settle(&mut self, start: &State, undone: bool) -> Result<(), Stop> {
        let (alone, epsilon) = (self.evaluator.space.is_alone(), self.evaluator.space.epsilon());
        let flat =
            start.loss - self.state.loss <= 1e3 * epsilon * start.loss.abs() && !self.evaluator.traits.is_stochastic;
        let still = self.moving().next().is_none();
        // LM on everything that ends early has shown at once what others show by patience.
        let whole = alone || self.state.block.is_some_and(|block| block.kind == BlockKind::All);
        let patience = if whole && flat && self.settings.selective { 1 } else { self.settings.patience };
        let settling = &mut self.state.settling;
        settling.flat = if flat { settling.flat + 1 } else { 0 };
        settling.quiet = if still || flat { settling.quiet + 1 } else { 0 };
        // A cycle that was undone has made the learning rate smaller, which deserves its chance.
        let stuck = settling.flat >= MOST_FLAT && (!undone || self.state.failures >= 5 * MOST_FLAT);
        let due = stuck || settling.quiet >= patience + settling.refusals.min(8) * usize::from(!flat);
        // With noisy data a network can go on moving the POIs by amounts that do not matter, so the errors are needed early.
        let curious = !alone && self.state.cycles >= settling.next_analysis.max(8);
        let is_vast = self.evaluator.is_vast();
        if is_vast && self.has_come_to_rest()? {
            return self.conclude(true);
        } else if !(due || curious) {
            return Ok(());
        }
        self.state.settling.next_analysis = 2 * self.state.cycles;

        let analysis = if is_vast { None } else { analyse(&mut self.evaluator, &self.state.point())?.ok() };
        let at_optimum = match &analysis {
            Some(analysis) => {
                let errors = (0..analysis.remaining.len()).map(|k| analysis.error(k).filter(|_| !alone).unwrap_or(0.0));
                self.state.settling.errors = errors.collect();
                let is_level = self.evaluator.is_rough() && start.loss - self.state.loss <= LEVEL_IF_ROUGH * start.loss;
                let is_near = |k: usize| {
                    analysis.error(k).is_some_and(|error| analysis.remaining[k].abs() <= MOST_LEFT_IF_ROUGH * error)
                };
                self.short_of_optimum(analysis).into_iter().all(|k| is_level && is_near(k))
            }
            None => due && self.has_levelled(start)?,
        };
        self.analysis = analysis;
        if due && at_optimum && is_vast {
            self.conclude(false)?;
        } else if due && at_optimum {
            self.state.ended = Some(Stop::Converged);
        } else if stuck {
            self.state.ended = Some(Stop::Stalled);
        } else if due {
            self.state.settling.quiet = 0;
            self.state.settling.refusals += 1;
            if self.state.settling.refusals == 1 {
                // Until now the run may have taken short cuts, so its lack of progress does not count.
                self.state.settling.flat = 0;
            }
            if self.state.settling.flat == 0 {
                self.state.standing.widen();
            }
        }
        Ok(())
    }

    /// The test where there is no Gauss–Newton step to go by: the loss has all but vanished, or has levelled off where no
    /// step down the gradient gains a noticeable part of it.
    fn has_levelled(&mut self, start: &State) -> Result<bool, Stop> {
        let (values, loss, epsilon) = (&self.state.values, self.state.loss, self.evaluator.space.epsilon());
        if loss.abs() <= epsilon * self.state.first[0].abs() {
            return Ok(true);
        }
        let noticeable = self.tolerance().max(1e3 * epsilon) * loss.abs();
        if self.evaluator.traits.is_stochastic || start.loss - loss > noticeable {
            return Ok((start.loss - loss).abs() <= noticeable
                && (self.state.joint_work.steps > 0 || self.evaluator.space.is_alone()));
        }
        if self.evaluator.space.held > 0 {
            // Weights on a device have no gradient here. The refits show whether they were stuck.
            return Ok(true);
        }
        let mut gradient = vec![0.0; values.len()];
        self.evaluator.gradient(values, Batch::new(self.state.seed, self.state.batches), &mut gradient)?;
        if !vector::all_finite(&gradient) {
            return Err(Stop::non_finite(Quantity::Gradient));
        }
        // Each POI has a unit of its own, so each is tried alone, and then the rest together.
        let space = self.evaluator.space.clone();
        let lone = space.free().map(|(_, poi)| vec![poi.index]);
        for indices in lone.chain([space.rest_indices().collect()]) {
            let slope: f64 = indices.iter().map(|&index| gradient[index].powi(2)).sum();
            if slope > 0.0 {
                let mut moved = values.clone();
                for index in indices {
                    moved[index] = space.axis(index).admit(values[index] - 20.0 * noticeable * gradient[index] / slope);
                }
                self.evaluator.project(&mut moved);
                if self.evaluator.loss(&moved)? < loss - 10.0 * noticeable {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
