//! A run's state as plain data.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::base::Engine;
use super::state::State;
use crate::{Error, Layout, Precision, Record, Refusal, Stop};

const FORMAT: u32 = 1;

/// A run at the end of a cycle: weights, POIs, optimiser state, generator state and history.
///
/// Store it with a [`Checkpoint`](crate::Checkpoint), or in any serde format that keeps every f64 exact.
#[derive(Clone, Serialize, Deserialize)]
pub struct Snapshot {
    format: u32,
    /// The path, shape and dtype of each parameter.
    model: Vec<String>,
    interest: Vec<String>,
    rows: usize,
    state: State,
    history: Vec<Record>,
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("cycles", &self.state.cycles)
            .field("loss", &self.state.loss)
            .finish_non_exhaustive()
    }
}

fn describe(layout: &Layout) -> Vec<String> {
    let bits = |precision| if precision == Precision::Double { "f64" } else { "f32" };
    layout.slots.iter().map(|slot| format!("{} {:?} {}", slot.path(), slot.shape, bits(slot.precision))).collect()
}

impl Engine<'_> {
    pub fn snapshot(&self) -> Snapshot {
        let (state, joint) =
            self.boundary.as_ref().map_or((&self.state, &self.joint), |mark| (&mark.state, &mark.joint));
        let mut state = state.clone();
        state.seconds = self.state.seconds;
        state.joint = joint.store();
        let history = self.history[..state.records].to_vec();
        Snapshot {
            format: FORMAT,
            model: describe(&self.layout),
            interest: self.names.clone(),
            rows: self.evaluator.rows,
            state,
            history,
        }
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let foreign = |what: &str| Err(Refusal::Foreign(what.into()).into());
        let (space, mut state) = (&self.evaluator.space, snapshot.state.clone());
        if snapshot.format > FORMAT {
            return Err(Refusal::Newer(snapshot.format).into());
        } else if snapshot.model != describe(&self.layout) {
            return foreign("model");
        } else if snapshot.interest != self.names {
            return foreign("parameters of interest");
        } else if snapshot.rows != self.evaluator.rows {
            return foreign("data");
        }
        let whole = [state.units.len(), state.sizes.len()] == [self.names.len(); 2]
            && [0, self.names.len()].contains(&state.settling.changes.len());
        if !whole || state.values.len() != space.len || state.records != snapshot.history.len() {
            return Err(Refusal::Damaged("its parts do not fit together".into()).into());
        }
        let admitted =
            |poi: &crate::space::Interest| poi.axis.admit(state.values[poi.index]) == state.values[poi.index];
        if !space.interest.iter().all(admitted) {
            return foreign("bounds");
        }
        space.interest.iter().zip(&mut state.units).filter(|(poi, _)| poi.fixed).for_each(|(_, unit)| *unit = 0.0);
        if !state.joint.fits(space.len) {
            return Err(Refusal::Damaged("its optimiser state does not fit its weights".into()).into());
        }
        let mut joint = self.joint.fork();
        joint.restore(std::mem::take(&mut state.joint))?;
        if !state.standing.fits(&self.ladder) {
            state.standing = self.ladder.start(self.settings.damping);
        }
        self.evaluator.objective.write_buffers(&state.values);
        if !self.reproduces(&state).unwrap_or(false) {
            self.evaluator.objective.write_buffers(&self.state.values);
            return foreign("data or equations");
        }
        (self.state, self.boundary, self.stop, self.analysis) = (state, None, None, None);
        self.joint = joint;
        self.history.clone_from(&snapshot.history);
        Ok(())
    }

    /// Whether the problem gives the stored loss at the stored values, to within the rounding of another machine.
    fn reproduces(&mut self, state: &State) -> Result<bool, Stop> {
        if !state.loss.is_finite() {
            return Ok(true);
        }
        let [now, then, first] =
            [self.evaluator.loss(&state.values)?, state.loss, state.first[0]].map(|loss| loss.abs().sqrt());
        let epsilon = self.evaluator.space.epsilon();
        Ok((now - then).abs() <= epsilon.sqrt() * then + 100.0 * epsilon * first)
    }
}
