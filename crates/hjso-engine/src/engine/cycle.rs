//! One cycle: a joint phase, a selective phase, and the guards that keep either from doing harm.

use std::time::Instant;

use super::base::{Engine, Mark};
use super::state::State;
use crate::joint::JointPhase;
use crate::selective::SelectivePhase;
use crate::watch::Watch;
use crate::{Batch, Block, BlockKind, Control, Phase, Quantity, Solver, Stop};

/// Cycles that may be undone in a row. By then the learning rate has fallen by 10¹².
const MOST_FAILURES: usize = 20;
/// A Jacobian by differences of all weights costs several joint phases, and is not worth a smaller share of the loss.
const LEAST_DEAR_GAIN: f64 = 0.01;

impl<'a> Engine<'a> {
    pub fn cycle(&mut self, control: &mut Control<'_>) -> Option<Stop> {
        if let Some(boundary) = self.boundary.take() {
            self.go_back(&boundary);
            self.history.truncate(self.state.records);
        }
        self.stop = self.end().or_else(|| control.stop());
        if self.stop.is_some() {
            return self.stop;
        }
        (self.analysis, self.evaluator.rounding, self.evaluator.stopper) = (None, None, control.stopper());
        let mut start = self.mark();
        if !control.can_stop() {
            // Only a run that goes on after a stop needs its optimiser's state back, which is twice the weights or more.
            start.joint.forget();
        }
        match self.phases(&start, control) {
            Ok(()) => self.stop = self.end(),
            Err(stop) => {
                let worse =
                    self.state.loss > start.state.loss && (!self.evaluator.traits.is_stochastic || !stop.is_external());
                if worse || !self.state.loss.is_finite() {
                    self.go_back(&start);
                    self.history.truncate(self.state.records);
                }
                if stop.is_external() {
                    self.boundary = Some(start);
                } else {
                    self.state.ended = Some(stop);
                }
                self.stop = Some(stop);
            }
        }
        self.stop
    }

    pub(super) fn end(&self) -> Option<Stop> {
        self.state.ended.or((self.state.cycles >= self.settings.cycles).then_some(Stop::Budget))
    }

    /// Returns to `earlier`, but keeps count of what was spent.
    fn go_back(&mut self, earlier: &Mark<'a>) {
        let State { seconds, joint_work, selective_work, .. } = self.state;
        self.state = State { seconds, joint_work, selective_work, ..earlier.state.clone() };
        self.joint = earlier.joint.fork();
        (earlier.weights)();
        self.evaluator.objective.write_buffers(&self.state.values);
    }

    fn phases(&mut self, mark: &Mark<'a>, control: &mut Control<'_>) -> Result<(), Stop> {
        let start = &mark.state;
        let guarded = self.settings.rollback && !self.evaluator.traits.is_stochastic;
        let evaluations = self.evaluator.evaluations;
        // Where all parameters are POIs, LM needs no help, and first-order steps can only lead it astray.
        let alone = self.evaluator.space.is_alone() && self.settings.selective && !self.is_joint_chosen;
        let mut breakdown = None;
        if self.joint_steps() > 0
            && !(alone && self.state.settling.is_on_course() && !self.evaluator.traits.is_stochastic)
        {
            match self.timed(Phase::Joint, |engine| engine.joint_phase(control)) {
                // A first-order method that has blown up is only a cycle that raised the loss.
                Err(stop @ Stop::NonFinite { .. })
                    if guarded && self.state.joint_work.steps > start.joint_work.steps =>
                {
                    breakdown = Some(stop)
                }
                outcome => outcome?,
            }
        }
        if self.has_joint_phase_sufficed(start) {
            self.state.standing.rung = 0;
        }
        let mut helped = false;
        if self.would_repeat_in_vain(start) {
            self.record(start.cycles + 1, Phase::Selective);
        } else if self.settings.selective && breakdown.is_none() {
            helped = self.timed(Phase::Selective, |engine| engine.selective_phase(control))?;
        }
        let undone = guarded && (breakdown.is_some() || self.state.loss > start.loss);
        if undone {
            (mark.weights)();
            self.undo(start, breakdown)?;
            if self.settings.selective {
                helped = self.timed(Phase::Selective, |engine| engine.selective_phase(control))?;
            }
        } else {
            self.state.failures = 0;
            self.state.caution = (1.25 * self.state.caution).min(1.0);
        }
        self.state.cycles += 1;
        self.note_changes(start);

        let started = Instant::now();
        let jacobians = (self.state.selective_work.jacobians - start.selective_work.jacobians) as f64;
        let algebra = jacobians * self.ladder.rungs[self.state.standing.rung].iteration_work(&self.evaluator);
        let work = (self.evaluator.evaluations - evaluations) as f64 + algebra;
        self.state.standing.choose(self.state.loss / start.loss, work, helped);
        let outcome = if self.settings.settle { self.settle(start, undone) } else { Ok(()) };
        self.state.seconds += started.elapsed().as_secs_f64();
        outcome
    }

    /// Whether the joint phase has come to rest by itself, with next to nothing left of the loss. A wide block then has
    /// nothing to add, unless the test for convergence says otherwise.
    fn has_joint_phase_sufficed(&self, start: &State) -> bool {
        let early = self.state.joint_work.steps - start.joint_work.steps < self.joint_steps() as u64;
        let vanished = self.state.loss.abs() <= 1e-20 * self.state.first[0];
        early && vanished && self.settings.settle && self.state.settling.is_on_course()
    }

    /// Whether a selective phase would start from the very point at which the last one found no step, as it does in every
    /// cycle of a fixed number once the run has converged. A wide block could still gain from its changed μ.
    fn would_repeat_in_vain(&self, start: &State) -> bool {
        let (state, changes) = (&self.state, &self.state.settling.changes);
        let is_same_phase = matches!(self.settings.block, Block::Interest)
            && state.block.is_some_and(|block| block.solver == Solver::Qr)
            && !(state.frozen_misleads || self.evaluator.traits.is_stochastic);
        let found_nothing = !changes.is_empty() && changes.iter().all(|&change| change == 0.0);
        let has_looked = state.joint_work.evaluations > start.joint_work.evaluations;
        is_same_phase && found_nothing && has_looked && state.values == start.values && self.evaluator.space.held == 0
    }

    /// Drops a cycle that raised the loss, and makes the next more careful.
    fn undo(&mut self, start: &State, breakdown: Option<Stop>) -> Result<(), Stop> {
        let state = &mut self.state;
        state.values.clone_from(&start.values);
        state.loss = start.loss;
        self.evaluator.objective.write_buffers(&state.values);
        self.joint.forget();
        state.caution *= 0.25;
        state.failures += 1;
        state.joint_work.rollbacks += 1;
        self.history.truncate(start.records);
        self.record(start.cycles + 1, Phase::Joint);
        breakdown.filter(|_| self.state.failures >= MOST_FAILURES).map_or(Ok(()), Err)
    }

    /// Runs a phase, books its cost, and adds its end to the history.
    fn timed<T>(&mut self, phase: Phase, run: impl FnOnce(&mut Self) -> T) -> T {
        let (started, evaluations, jacobians) = (Instant::now(), self.evaluator.evaluations, self.evaluator.jacobians);
        let outcome = run(self);
        let seconds = started.elapsed().as_secs_f64();
        let work = if phase == Phase::Joint { &mut self.state.joint_work } else { &mut self.state.selective_work };
        work.seconds += seconds;
        work.evaluations += self.evaluator.evaluations - evaluations;
        work.jacobians += self.evaluator.jacobians - jacobians;
        self.state.seconds += seconds;
        self.record(self.state.cycles + 1, phase);
        outcome
    }

    fn joint_phase(&mut self, control: &mut Control<'_>) -> Result<(), Stop> {
        self.update_units()?;
        let most_steps = self.joint_steps();
        let state = &mut self.state;
        let mut phase = JointPhase {
            evaluator: &mut self.evaluator,
            watch: &mut Watch::new(control, &self.names, state.cycles + 1, Phase::Joint),
            most_steps,
            step_tolerance: self.settings.step_tolerance,
            values: &mut state.values,
            units: &state.units,
            caution: state.caution * 0.5_f64.powi(state.settling.cooling as i32),
            seed: state.seed,
            batches: &mut state.batches,
            steps: 0,
        };
        let outcome = self.joint.run(&mut phase);
        let steps = phase.steps;
        state.joint_work.steps += steps as u64;
        if steps == 0 && outcome.is_ok() {
            return Ok(());
        }
        self.evaluator.objective.read_buffers(&mut state.values);
        let loss = self.evaluator.loss(&state.values);
        state.loss = loss.unwrap_or(f64::NAN);
        outcome?;
        if !self.settings.selective && !self.evaluator.traits.is_stochastic {
            // Nothing else would notice that the residual has changed its length, which makes losses incomparable.
            self.evaluator.raw_residuals(&state.values, &mut Vec::new())?;
        }
        if loss?.is_finite() { Ok(()) } else { Err(Stop::non_finite(Quantity::Loss)) }
    }

    /// Returns whether the phase lowered the loss. One that would raise it is undone.
    fn selective_phase(&mut self, control: &mut Control<'_>) -> Result<bool, Stop> {
        let is_dear = self.evaluator.is_rough() && matches!(self.settings.block, Block::Auto) && self.joint_steps() > 0;
        let state = &mut self.state;
        let rung = &self.ladder.rungs[state.standing.rung];
        let before: Vec<f64> = rung.columns.indices.iter().map(|&index| state.values[index]).collect();
        let projects = self.evaluator.traits.is_projected && rung.kind != BlockKind::Interest;
        let unprojected = projects.then(|| state.values.clone());
        let alone = self.evaluator.space.is_alone();
        let mut watch = Watch::new(control, &self.names, state.cycles + 1, Phase::Selective);
        let mut phase = SelectivePhase {
            evaluator: &mut self.evaluator,
            watch: &mut watch,
            values: &mut state.values,
            loss: state.loss,
            most_steps: self.settings.selective_steps.unwrap_or(if alone { 200 } else { 10 }),
            tolerance: self.settings.selective_tolerance,
            least_gain: if is_dear { LEAST_DEAR_GAIN } else { 0.0 },
            reached: None,
            solver: rung.solver,
            batch: Batch::new(state.seed, state.cycles as u64),
            steps: 0,
        };
        let mut outcome = phase.run(
            rung,
            !state.frozen_misleads,
            &mut state.standing.damping[state.standing.rung],
            &mut state.differences,
        );
        let SelectivePhase { steps, reached, solver, .. } = phase;
        state.selective_work.steps += steps as u64;
        state.block = Some(rung.report(solver));

        let previous = state.loss;
        if rung.columns.indices.iter().zip(&before).any(|(&index, before)| state.values[index] != *before) {
            if projects {
                self.evaluator.project(&mut state.values);
            }
            let loss = reached
                .filter(|_| !projects)
                .map_or_else(|| self.evaluator.loss(&state.values), Ok)
                .unwrap_or_else(|stop| {
                    outcome = outcome.and(Err(stop));
                    f64::NAN
                });
            if loss <= previous || (loss.is_finite() && self.evaluator.objective.linearisation().is_some()) {
                state.loss = loss;
            } else {
                rung.columns.indices.iter().zip(before).for_each(|(&index, before)| state.values[index] = before);
                state.values = unprojected.unwrap_or_else(|| std::mem::take(&mut state.values));
                state.selective_work.rollbacks += 1;
                // More than rounding shows that the reduced residual is not the loss. The full one may be.
                let clear = loss - previous > self.evaluator.space.epsilon().sqrt() * previous.abs();
                state.frozen_misleads |= clear && self.settings.rollback && rung.kind == BlockKind::Interest;
            }
        }
        outcome?;
        watch.step(steps, &self.evaluator.space.interest_values(&state.values), state.loss)?;
        Ok(state.loss < previous)
    }
}
