//! When the training of a vast model has come to rest.
//!
//! On minibatches nothing ever stands still, and a large network goes on fitting the noise. So the last quarter of the
//! run is held against the quarter before it. Once the two agree, the learning rate is lowered until the jitter is gone.

use super::base::Engine;
use crate::{Data, Stop, stream};

/// A quarter of the run must have a few cycles to take a mean of, and enough steps for Adam to have moved.
const LEAST_CYCLES: usize = 8;
const LEAST_STEPS: u64 = 1000;
/// The loss has levelled off if a quarter of the run leaves more than this share of it. Fitting noise gains less.
const LEVEL: f64 = 0.9;
/// Without noise the loss falls for ever, and stops counting at this share of what the first cycle left.
const VANISHED: f64 = 1e-3;
/// The cycles at half the rate of the one before, which take out three quarters of the jitter.
const COOLING: usize = 4;

impl Engine<'_> {
    pub(super) fn has_come_to_rest(&mut self) -> Result<bool, Stop> {
        if self.state.settling.cooling == 0 && !self.is_stationary()? {
            return Ok(false);
        } else if !self.evaluator.traits.is_stochastic || self.state.settling.cooling >= COOLING {
            return Ok(true);
        }
        self.state.settling.cooling += 1;
        Ok(false)
    }

    fn is_stationary(&mut self) -> Result<bool, Stop> {
        let cycles = self.state.cycles;
        if cycles < LEAST_CYCLES.max(self.state.settling.postponements.1)
            || self.state.batches.max(self.state.joint_work.steps) < LEAST_STEPS
        {
            return Ok(false);
        }
        let ends: Vec<_> = self.history.chunk_by(|a, b| a.cycle == b.cycle).filter_map(<[_]>::last).collect();
        let quarter = cycles / 4;
        let Some(half) = ends.len().checked_sub(2 * quarter).map(|start| &ends[start..]) else { return Ok(false) };
        let means = |series: &[f64]| {
            [&series[..quarter], &series[quarter..]].map(|part| part.iter().sum::<f64>() / quarter as f64)
        };
        let [before, now] = means(&half.iter().map(|record| record.loss).collect::<Vec<_>>());
        // A loss that has levelled off once, and falls faster again, does so by fitting the noise.
        let has_levelled = self.state.settling.postponements.0 > 0;
        if !has_levelled && before - now > (1.0 - LEVEL) * before.abs() && now.abs() > VANISHED * ends[1].loss.abs() {
            return Ok(false);
        }
        let mut drifting = Vec::new();
        for (k, poi) in self.evaluator.space.free() {
            let series: Vec<f64> = half.iter().map(|record| record.interest[k]).collect();
            let jumps: f64 = series.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
            let ([before, now], jitter) = (means(&series), (0.5 * jumps / (series.len() - 1) as f64).sqrt());
            if (now - before).abs() > jitter.max(self.tolerance() * self.magnitude(k)) {
                drifting.push((poi.index, (now - before).abs()));
            }
        }
        // A pass over the rows is dear, so a drift is held against the error only every few cycles.
        if drifting.is_empty() || !cycles.is_multiple_of(4) {
            return Ok(drifting.is_empty());
        }
        // This error takes the rest as known, and so is the least that the true one can be.
        let (indices, drifts): (Vec<_>, Vec<_>) = drifting.into_iter().unzip();
        let sums =
            stream::linearise(&mut self.evaluator, &self.state.values, &indices, &mut self.state.differences.clone())?;
        let rows = self.evaluator.all_rows as f64;
        Ok(drifts.iter().enumerate().all(|(column, drift)| *drift <= sums.reach(column) / rows.sqrt()))
    }

    /// The loss after this many `quarters` of the run.
    pub(super) fn loss_after(&self, quarters: usize) -> f64 {
        let early = self.history.iter().rfind(|record| record.cycle <= (quarters * self.state.cycles).div_ceil(4));
        early.map_or(self.state.loss, |early| early.loss)
    }

    /// What the second half of the run took off the loss of each observation, if those are outcomes or classes.
    pub(super) fn late_gain_in_outcomes(&self) -> f64 {
        let groups = &self.evaluator.weighting.groups;
        let count = if self.evaluator.traits.is_chunked { 1.0 } else { groups.iter().map(Data::observations).sum() };
        let has_outcomes = groups.iter().any(|group| !group.likelihood().is_of_residuals() && !group.is_of_counts());
        if has_outcomes { (self.loss_after(2) - self.state.loss).max(0.0) / count } else { 0.0 }
    }
}
