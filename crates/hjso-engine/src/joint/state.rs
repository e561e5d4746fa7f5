//! What the methods remember, as a checkpoint stores it.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// The memory of one method. The parts of the others are empty.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct JointState {
    pub(crate) descent: Memory,
    pub(crate) adam: Moments,
    /// That of a method from another crate.
    #[serde(rename = "burn")]
    pub supplied: Supplied,
}

impl JointState {
    /// Whether it describes this many values.
    pub(crate) fn fits(&self, len: usize) -> bool {
        let Moments { first, second, .. } = &self.adam;
        self.descent.pairs.iter().all(|pair| pair.step.len() == len && pair.change.len() == len)
            && first.len() == second.len()
            && [0, len].contains(&first.len())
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
