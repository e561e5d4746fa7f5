//! A run's state as plain data.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::base::Engine;
use super::state::State;
use crate::{Array, Error, Layout, Place, Precision, Record, Refusal, Stop};

/// Format 1 has every array among its flat values.
const FORMAT: u32 = 2;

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
    /// Where each array lay, and those that the joint phase held.
    #[serde(default)]
    places: Vec<Place>,
    #[serde(default)]
    held: Vec<Array>,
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
        let state = State { seconds: self.state.seconds, joint: joint.store(), ..state.clone() };
        let (present, slots) = (self.mark_weights(), &self.layout.slots);
        self.boundary.iter().for_each(|mark| (mark.weights)());
        let held = (0..slots.len()).filter(|&slot| slots[slot].place == Place::Held);
        let held = held.filter_map(|slot| Some(self.outside.as_ref()?.read(slot))).collect();
        present();
        Snapshot {
            format: FORMAT,
            model: describe(&self.layout),
            interest: self.names.clone(),
            rows: self.evaluator.all_rows,
            history: self.history[..state.records].to_vec(),
            state,
            places: slots.iter().map(|slot| slot.place).collect(),
            held,
        }
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let present = self.mark_weights();
        self.take_up(snapshot).inspect_err(|_| {
            present();
            self.evaluator.objective.write_buffers(&self.state.values);
        })
    }

    /// Puts each array of `snapshot`, which lie as `stored` says, where this run keeps it. Returns the flat values.
    fn relay(&self, snapshot: &Snapshot, stored: &Layout) -> Vec<f64> {
        let (mut values, mut held) = (self.state.values.clone(), snapshot.held.iter());
        for (index, (from, to)) in stored.slots.iter().zip(&self.layout.slots).enumerate() {
            let array = match from.place {
                Place::Flat => Some(&Array::new(&snapshot.state.values[from.range.clone()], Precision::Double)),
                Place::Held => held.next(),
                Place::Constant => None,
            };
            match (array, &self.outside) {
                (Some(array), _) if to.place == Place::Flat => {
                    values[to.range.clone()].copy_from_slice(&array.widened())
                }
                (Some(array), Some(outside)) => outside.write(index, array),
                _ => {}
            }
        }
        values
    }

    fn take_up(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let foreign = |what: &str| Err(Refusal::Foreign(what.into()).into());
        let (space, mut state) = (&self.evaluator.space, snapshot.state.clone());
        if snapshot.format > FORMAT {
            return Err(Refusal::Newer(snapshot.format).into());
        } else if snapshot.model != describe(&self.layout) {
            return foreign("model");
        } else if snapshot.interest != self.names {
            return foreign("parameters of interest");
        } else if snapshot.rows != self.evaluator.all_rows {
            return foreign("data");
        }
        let stored = self.layout.placed(snapshot.places.iter().copied().chain(std::iter::repeat(Place::Flat)));
        let held = stored.slots.iter().filter(|slot| slot.place == Place::Held).map(|slot| slot.size());
        let whole = [state.units.len(), state.sizes.len()] == [self.names.len(); 2]
            && [0, self.names.len()].contains(&state.settling.changes.len())
            && snapshot.history.iter().all(|record| record.interest.len() == self.names.len())
            && held.eq(snapshot.held.iter().map(Array::len));
        if !whole || state.values.len() != stored.len() || state.records != snapshot.history.len() {
            return Err(Refusal::Damaged("its parts do not fit together".into()).into());
        }
        state.values = self.relay(snapshot, &stored);
        let admitted =
            |poi: &crate::space::Interest| poi.axis.admit(state.values[poi.index]) == state.values[poi.index];
        if !space.interest.iter().all(admitted) {
            return foreign("bounds");
        }
        space.interest.iter().zip(&mut state.units).filter(|(poi, _)| poi.fixed).for_each(|(_, unit)| *unit = 0.0);
        if !state.joint.fits(&stored) {
            return Err(Refusal::Damaged("its optimiser state does not fit its weights".into()).into());
        }
        state.joint.relay(&stored, &self.layout);
        let mut joint = self.joint.fork();
        joint.restore(std::mem::take(&mut state.joint))?;
        if !state.standing.fits(&self.ladder) {
            state.standing = self.ladder.start(self.settings.damping);
        }
        self.evaluator.objective.write_buffers(&state.values);
        self.evaluator.stopper = Default::default();
        if !self.reproduces(&state).unwrap_or(false) {
            let has_constants = stored.slots.iter().any(|slot| slot.place == Place::Constant);
            return foreign(if has_constants { "data, equations or frozen weights" } else { "data or equations" });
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
