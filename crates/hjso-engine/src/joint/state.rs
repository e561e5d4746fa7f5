//! What the methods remember, as a checkpoint stores it.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::{Array, Layout, Place, Slot};

/// The memory of one method. The parts of the others are empty.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct JointState {
    pub(crate) descent: Memory,
    pub(crate) adam: Moments,
    /// That of a method from another crate.
    #[serde(rename = "burn")]
    pub supplied: Supplied,
    /// Adam's moments for each array, and its count of steps, where it runs on a device.
    #[serde(default)]
    pub by_array: (Vec<Option<[Array; 2]>>, u64),
}

impl JointState {
    /// Whether it describes the arrays of `layout`.
    pub(crate) fn fits(&self, layout: &Layout) -> bool {
        let (Moments { first, second, .. }, len) = (&self.adam, layout.len());
        let is_whole = |(moments, slot): (&Option<[Array; 2]>, &Slot)| {
            moments.iter().flatten().all(|moment| moment.len() == slot.size())
        };
        self.descent.pairs.iter().all(|pair| pair.step.len() == len && pair.change.len() == len)
            && first.len() == second.len()
            && [0, len].contains(&first.len())
            && [0, layout.slots.len()].contains(&self.by_array.0.len())
            && self.by_array.0.iter().zip(&layout.slots).all(is_whole)
    }

    /// Moves it `from` one placement of the same arrays `to` another, for a method on the flat values or on a device.
    pub(crate) fn relay(&mut self, from: &Layout, to: &Layout) {
        let Moments { first, second, count } = &mut self.adam;
        if !first.is_empty() {
            let own =
                |slot: &Slot| [&first, &second].map(|moment| Array::new(&moment[slot.range.clone()], slot.precision));
            self.by_array = (
                from.slots.iter().map(|slot| (slot.trained && slot.place == Place::Flat).then(|| own(slot))).collect(),
                *count,
            );
        }
        let slots = || from.slots.iter().zip(&to.slots).filter(|(_, to)| to.place == Place::Flat);
        let pairs = self.descent.pairs.iter_mut().flat_map(|pair| [&mut pair.step, &mut pair.change]);
        for flat in pairs.chain([first, second]).filter(|flat| !flat.is_empty()) {
            let padded = |(from, to): (&Slot, &Slot)| {
                flat[from.range.clone()].iter().copied().chain(std::iter::repeat(0.0)).take(to.size())
            };
            *flat = slots().flat_map(padded).collect();
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// Oldest first.
    pub pairs: VecDeque<Pair>,
    /// What the last step gained, from which steepest descent guesses its next length.
    pub gain: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Pair {
    pub step: Vec<f64>,
    /// The change of the gradient over the step.
    pub change: Vec<f64>,
    pub curvature: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Moments {
    pub first: Vec<f64>,
    pub second: Vec<f64>,
    pub count: u64,
}

/// The state of an optimiser from another crate.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Supplied {
    /// In the optimiser's own format.
    pub record: Option<Vec<u8>>,
    /// The steps that its schedule has taken.
    pub scheduled: u64,
    /// What the record calls each array of the layout.
    pub ids: Vec<u64>,
}
