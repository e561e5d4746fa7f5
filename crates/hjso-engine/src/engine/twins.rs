//! Copies of a model that are trained on with their POIs held.

use super::base::{Engine, Mark};
use crate::jacobian::Columns;
use crate::joint::JointPhase;
use crate::selective::{Rung, SelectivePhase};
use crate::uncertainty::sandwich::Variant;
use crate::watch::Watch;
use crate::{Batch, Control, Phase, Solver, Stop};

/// The course of a copy's training.
#[derive(Clone, Copy)]
pub(super) struct Lesson {
    pub steps: usize,
    /// LM iterations on all weights after them, in a run that has a sketched block.
    pub iterations: usize,
    /// Whether a learning rate is to fall over the last third, as it did at the end of the run.
    pub is_last: bool,
}

/// The factors on the learning rate in that last third.
const COOLING: [f64; 4] = [0.5, 0.25, 0.125, 0.0625];

impl<'a> Engine<'a> {
    /// The model as it is, but with these `values`. It will draw the run's batches again, so that all copies see the same.
    pub(super) fn twin(&self, values: Vec<f64>) -> Mark<'a> {
        let mut twin = self.mark();
        (twin.state.values, twin.state.batches) = (values, 0);
        twin.joint.rescale();
        twin.joint.rewind();
        twin
    }

    /// Trains all of `twin` but its POIs, and returns the steps taken. The engine is left with its own weights.
    pub(super) fn train(&mut self, twin: &mut Mark<'a>, lesson: Lesson) -> Result<u64, Stop> {
        let own = self.mark_weights();
        twin.variant().enter(&mut self.evaluator);
        let outcome = self.take_steps(twin, lesson);
        self.evaluator.objective.read_buffers(&mut twin.state.values);
        twin.weights = self.mark_weights();
        Variant { values: &self.state.values, weights: &own }.enter(&mut self.evaluator);
        outcome
    }

    fn take_steps(&mut self, twin: &mut Mark<'a>, lesson: Lesson) -> Result<u64, Stop> {
        let (units, state) = (vec![0.0; self.names.len()], &mut twin.state);
        let mut control = Control::new().stopped_by(self.evaluator.stopper.clone());
        let mut watch = Watch::new(&mut control, &self.names, state.cycles, Phase::Joint);
        let cool = if lesson.is_last { lesson.steps / 3 / COOLING.len() } else { 0 };
        let stages =
            [(lesson.steps - cool * COOLING.len(), 1.0)].into_iter().chain(COOLING.map(|factor| (cool, factor)));
        let mut taken = 0;
        for (most_steps, factor) in stages.filter(|stage| stage.0 > 0) {
            let mut phase = JointPhase {
                evaluator: &mut self.evaluator,
                watch: &mut watch,
                most_steps,
                step_tolerance: self.settings.step_tolerance,
                values: &mut state.values,
                units: &units,
                caution: state.caution * factor,
                seed: state.seed,
                batches: &mut state.batches,
                steps: 0,
            };
            twin.joint.run(&mut phase)?;
            taken += phase.steps as u64;
        }
        let sketched = self.ladder.rungs.iter().position(|rung| rung.solver == Solver::Sketch);
        if let Some(place) = sketched.filter(|_| lesson.iterations > 0) {
            let rest = self.ladder.rungs[place]
                .columns
                .indices
                .iter()
                .filter(|&&index| self.evaluator.space.poi_at(index).is_none());
            let rung = Rung {
                columns: Columns::new(rest.copied().collect(), state.values.len()),
                ..self.ladder.rungs[place].clone()
            };
            let mut phase = SelectivePhase {
                evaluator: &mut self.evaluator,
                watch: &mut watch,
                values: &mut state.values,
                loss: state.loss,
                most_steps: lesson.iterations,
                tolerance: self.settings.selective_tolerance,
                least_gain: 0.0,
                steps: 0,
                reached: None,
                solver: rung.solver,
                batch: Batch::new(state.seed, lesson.is_last.into()),
            };
            phase.run(&rung, false, &mut state.standing.damping[place], &mut Vec::new())?;
        }
        Ok(taken)
    }

    /// Fits the values at `indices` to the end, in passes over the rows.
    pub(super) fn polish(&mut self, indices: Vec<usize>) -> Result<(), Stop> {
        const MOST_STEPS: usize = 10;
        let rung = Rung { streamed: Some(MOST_STEPS), ..Rung::new(crate::BlockKind::All, indices, &self.evaluator) };
        let mut control = Control::new().stopped_by(self.evaluator.stopper.clone());
        let mut phase = SelectivePhase {
            evaluator: &mut self.evaluator,
            watch: &mut Watch::new(&mut control, &self.names, self.state.cycles, Phase::Selective),
            values: &mut self.state.values,
            loss: self.state.loss,
            most_steps: MOST_STEPS,
            // A gain of this share moves no value by more than a hundredth of its error, on up to 10,000 rows.
            tolerance: self.settings.selective_tolerance.max(1e-8),
            least_gain: 0.0,
            steps: 0,
            reached: None,
            solver: rung.solver,
            batch: Batch::new(0, 0),
        };
        let outcome = phase.run(&rung, false, &mut 0.0, &mut Vec::new());
        self.state.loss = phase.reached.unwrap_or(self.state.loss);
        outcome
    }
}

impl Mark<'_> {
    pub fn variant(&self) -> Variant<'_> {
        Variant { values: &self.state.values, weights: &self.weights }
    }
}
