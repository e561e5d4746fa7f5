//! Error bars for a vast model, and the correction of its POIs, from twins that are trained on.

use std::time::Instant;

use super::base::Engine;
use super::twins::Lesson;
use crate::limits::MOST_STREAMED;
use crate::uncertainty::NO_MULTIPLE;
use crate::uncertainty::bias::{Findings, Shown};
use crate::uncertainty::sandwich::Solution;
use crate::uncertainty::verdict::Verdict;
use crate::{Flag, Refits, Stop, stream};

/// Each POI needs two copies of the weights and of the optimiser's state, and shortens the training of all.
const MOST_POIS: usize = 32;
/// The twins' POI differs by what changes the residual by this share of itself, which stands out from their jitter.
const SPAN: f64 = 0.5;
/// Each twin takes half as many steps as the run did, but all together take at most this many times as many.
const BUDGET: f64 = 1.8;
/// Twins that leave less than this share of a column's length start again further apart, by at most this factor.
const LEAST_LEFT: f64 = 0.2;
const MOST_WIDENING: f64 = 10.0;
/// The times that a run is sent back to train as long again. Its refits then cost 1¾ times the last.
const MOST_POSTPONEMENTS: usize = 2;
/// A few other values are fitted to the end if there are this many rows for each, so that they cannot overfit.
const ROWS_PER_VALUE: usize = 10;

/// A POI that gets an error.
struct Examined {
    /// Among the POIs, and among the values.
    place: usize,
    index: usize,
    /// That of its differences.
    step: f64,
    /// The change that would cancel the residual, and the length of its column.
    reach: f64,
    norm: f64,
}

impl Engine<'_> {
    /// Ends a run that has settled, unless it `may_go_on` and its refits show that it should.
    pub(super) fn conclude(&mut self, may_go_on: bool) -> Result<(), Stop> {
        let cycles = self.state.cycles;
        if self.settings.uncertainty {
            let may_go_on = may_go_on
                && self.state.settling.postponements.0 < MOST_POSTPONEMENTS
                && 3 * cycles <= self.settings.cycles;
            let mut verdict = self.refit(true)?;
            let settling = &mut self.state.settling;
            if verdict.is_premature && may_go_on {
                (settling.cooling, settling.postponements) = (0, (settling.postponements.0 + 1, 2 * cycles));
                return Ok(());
            }
            self.correct(&mut verdict)?;
            self.state.settling.verdict = Some(verdict);
        }
        self.state.ended = Some(Stop::Converged);
        Ok(())
    }

    /// Unless the POIs `will_move` by the correction that it finds, that is part of their error.
    pub(super) fn refit(&mut self, will_move: bool) -> Result<Verdict, Stop> {
        let started = Instant::now();
        let mut refits = Refits::default();
        let mut verdict = match self.examine(will_move, &mut refits) {
            Err(stop) if !stop.is_external() => {
                let doubts = vec![format!("the bias cannot be bounded: in a refit, {stop}")];
                Verdict { doubts, ..Verdict::default() }.without_errors("a refit broke down")
            }
            outcome => outcome?,
        };
        let spent = &mut self.state.settling.refits;
        (spent.steps, spent.seconds) = (spent.steps + refits.steps, spent.seconds + started.elapsed().as_secs_f64());
        if let Some(refits) = verdict.uncertainty.as_mut().and_then(|uncertainty| uncertainty.refits.as_mut()) {
            (refits.steps, refits.seconds) = (spent.steps, spent.seconds);
        }
        Ok(verdict)
    }

    fn examine(&mut self, will_move: bool, refits: &mut Refits) -> Result<Verdict, Stop> {
        let space = self.evaluator.space.clone();
        let mut verdict = Verdict { flags: vec![None; self.names.len()], ..Verdict::default() };
        let (weights, is_stochastic) = (space.rest_len() + space.held, self.evaluator.traits.is_stochastic);
        let are_few = space.held == 0 && weights <= MOST_STREAMED;
        if space.free().count() > if are_few { MOST_STREAMED } else { MOST_POIS } {
            return Ok(verdict.without_errors(format!(
                "refits can allow for {MOST_POIS} parameters of interest, and there are more"
            )));
        } else if !are_few && self.state.joint_work.steps == 0 && self.lesson(1).iterations == 0 {
            return Ok(verdict.without_errors("they come from further training, and this run has had none"));
        }
        let (mut steps, free) = (self.state.differences.clone(), space.free_indices());
        let sums = stream::linearise(&mut self.evaluator, &self.state.values, &free, &mut steps)?;
        let is_own_loss = self.evaluator.traits.is_chunked
            || !self.evaluator.weighting.is_plain()
            || self.state.point().is_multiple_of(sums.cost, space.epsilon());
        let mut pois = Vec::new();
        for (column, (k, poi)) in space.free().enumerate() {
            if sums.gram[(column, column)] == 0.0 {
                verdict.flags[k] = Some(Flag::Unused);
            } else if !poi.axis.is_on_bound(self.state.values[poi.index]) {
                let (reach, norm) = (sums.reach(column), sums.gram[(column, column)].sqrt());
                pois.push(Examined { place: k, index: poi.index, step: steps[column], reach, norm });
            }
        }
        if !is_own_loss && !is_stochastic {
            return Ok(verdict.without_errors(NO_MULTIPLE));
        } else if self.evaluator.weighting.groups.iter().all(|group| group.rows.is_empty()) {
            return Ok(verdict.without_errors("there are no measurements, and so no noise"));
        } else if pois.is_empty() {
            return Ok(verdict);
        }
        // The correction is towards the least squares, which is not for a run that has another loss.
        let (will_move, count) = (will_move && is_own_loss, pois.len());
        let (mut indices, mut steps): (Vec<_>, Vec<_>) = pois.iter().map(|poi| (poi.index, poi.step)).unzip();
        let mut twins = Vec::new();
        let mut shown = Shown {
            halfway: None,
            kept: None,
            late_fall: self.state.loss / self.loss_after(1),
            late_gain: self.late_gain_in_outcomes(),
            is_stochastic,
        };
        if are_few {
            if will_move && weights > 0 && self.evaluator.all_rows >= ROWS_PER_VALUE * (weights + count) {
                self.polish(space.block(space.rest_indices()))?;
            }
            indices.extend(space.rest_indices());
            stream::linearise(&mut self.evaluator, &self.state.values, &indices, &mut steps)?;
        } else {
            let lesson = self.lesson(2 * count);
            let mut spans: Vec<f64> =
                pois.iter().map(|poi| (SPAN * poi.reach).max(self.negligible(poi.place))).collect();
            for may_widen in [is_stochastic, false] {
                twins.clear();
                for (poi, &span) in pois.iter().zip(&spans) {
                    twins.push(self.pair(poi.index, span, poi.norm)?);
                }
                refits.steps += self.train_all(&mut twins, lesson)?;
                shown.halfway = self.sandwich(count, &indices, &steps, &twins)?.solve();
                // Where the rest imitates nearly all of a column, what is left of the twins' difference drowns in their jitter.
                let left = |c: usize| {
                    shown.halfway.as_ref().map_or(1.0, |halfway| halfway.information[c].sqrt() / pois[c].norm)
                };
                if !may_widen || (0..count).all(|c| left(c) >= LEAST_LEFT) {
                    break;
                }
                spans
                    .iter_mut()
                    .enumerate()
                    .for_each(|(c, span)| *span *= (2.0 * LEAST_LEFT / left(c)).clamp(1.0, MOST_WIDENING));
            }
            refits.steps += self.train_all(&mut twins, Lesson { is_last: true, ..lesson })?;
            if !is_stochastic && 2 * weights > self.evaluator.rows && !self.evaluator.weighting.has_predictions() {
                shown.kept = Some(self.noise_kept(&twins[0], lesson, refits)?);
            }
        }
        let sandwich = self.sandwich(count, &indices, &steps, &twins)?;
        let Some(solution): Option<Solution> = sandwich.solve() else {
            return Ok(verdict.without_errors("the Jacobian is not finite"));
        };
        let pois = pois
            .iter()
            .map(|poi| {
                (poi.place, self.names[poi.place].as_str(), self.negligible(poi.place), self.state.values[poi.index])
            })
            .collect();
        let has_vanished = !is_stochastic && self.state.loss.abs() <= space.epsilon() * self.state.first[0].abs();
        let findings = Findings {
            pois,
            solution,
            groups: sandwich.groups,
            weights,
            shown: (!are_few).then_some(shown),
            will_move: will_move && !are_few,
            has_vanished,
            is_noise_known: self.evaluator.weighting.has_predictions(),
        };
        Ok(findings.judge(verdict))
    }

    /// An error of POI `k` that is too small to matter.
    fn negligible(&self, k: usize) -> f64 {
        100.0 * self.tolerance() * self.magnitude(k)
    }

    /// Half the training of each of this many twins.
    fn lesson(&self, twins: usize) -> Lesson {
        // Without minibatches a twin stops by itself once it has converged, and there may be one more of them.
        let share = if self.evaluator.traits.is_stochastic {
            (BUDGET / twins as f64).min(0.5)
        } else {
            BUDGET / (twins + 1) as f64
        };
        let half = |steps: u64| (0.5 * share * steps as f64).ceil() as usize;
        let is_sketched = self.ladder.rungs.iter().any(|rung| rung.solver == crate::Solver::Sketch);
        let iterations = if is_sketched { half(self.state.selective_work.steps).min(self.state.cycles * 5) } else { 0 };
        let steps = if self.evaluator.traits.is_stochastic {
            self.state.batches.max(self.state.cycles as u64 * self.joint_steps() as u64)
        } else {
            (self.state.cycles * self.joint_steps()) as u64
        };
        Lesson { steps: half(steps), iterations, is_last: false }
    }

    /// Moves the POIs by their correction, and trains the rest a little to suit them.
    fn correct(&mut self, verdict: &mut Verdict) -> Result<(), Stop> {
        let started = Instant::now();
        let refits = verdict.uncertainty.as_mut().and_then(|uncertainty| uncertainty.refits.as_mut());
        if let Some(refits) = refits.filter(|refits| refits.correction.iter().any(|&step| step != 0.0)) {
            let mut values = self.state.values.clone();
            for (poi, step) in self.evaluator.space.interest.iter().zip(&refits.correction) {
                values[poi.index] = poi.axis.admit(values[poi.index] + step);
            }
            // It goes on where the run has ended, in its schedule and near its last rate.
            let mut twin = self.mark();
            twin.state.values = values;
            twin.state.caution *= if self.evaluator.traits.is_stochastic { 0.25 } else { 1.0 };
            twin.joint.rescale();
            let lesson = self.lesson(8);
            refits.steps += self.train(
                &mut twin,
                Lesson { steps: lesson.steps.min(4 * self.joint_steps()), is_last: true, ..lesson },
            )?;
            twin.variant().enter(&mut self.evaluator);
            self.state.values = twin.state.values;
            self.state.loss = self.evaluator.loss(&self.state.values)?;
            refits.seconds += started.elapsed().as_secs_f64();
        }
        let interest = self.interest();
        self.history
            .last_mut()
            .into_iter()
            .for_each(|last| (last.loss, last.interest) = (self.state.loss, interest.clone()));
        Ok(())
    }
}
