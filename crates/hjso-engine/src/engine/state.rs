//! The numbers that a run carries from one cycle to the next.

use serde::{Deserialize, Serialize};

use crate::joint::JointState;
use crate::selective::Standing;
use crate::uncertainty::Point;
use crate::uncertainty::verdict::Verdict;
use crate::{BlockReport, Refits, Stop, Work};

/// All that a cycle changes. Its fields are part of the checkpoint format.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct State {
    pub values: Vec<f64>,
    pub loss: f64,
    pub cycles: usize,
    pub seconds: f64,
    /// The length of the history.
    pub records: usize,
    pub seed: u64,
    pub batches: u64,
    /// Empty but in a snapshot: during a run, the method has it.
    pub joint: JointState,
    /// Each POI's unit in the joint phase, and its size when that was first known; zero until then.
    pub units: Vec<f64>,
    pub sizes: Vec<f64>,
    pub caution: f64,
    /// The cycles in a row that were undone.
    pub failures: usize,
    /// Set once the frozen form has led the loss upwards.
    pub frozen_misleads: bool,
    pub standing: Standing,
    pub block: Option<BlockReport>,
    pub joint_work: Work,
    pub selective_work: Work,
    pub settling: Settling,
    /// The loss and ½‖residuals‖² at the start.
    pub first: [f64; 2],
    /// An end that no further cycle would change.
    pub ended: Option<Stop>,
    /// The steps of the differences in a streamed block.
    #[serde(default)]
    pub differences: Vec<f64>,
}

impl State {
    pub fn point(&self) -> Point<'_> {
        Point { values: &self.values, loss: self.loss, first: self.first, sizes: &self.sizes }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Settling {
    /// Each POI's change over the last cycle.
    pub changes: Vec<f64>,
    /// Each POI's standard error when last analysed, or zero.
    pub errors: Vec<f64>,
    /// The cycles in a row in which the POIs stood still, and in which the loss did.
    pub quiet: usize,
    pub flat: usize,
    /// The tests that were failed.
    pub refusals: usize,
    /// The first cycle at which the POIs are analysed again, even if they are moving.
    pub next_analysis: usize,
    /// The cycles for which the learning rate has been halved, since a run on minibatches came to rest.
    #[serde(default)]
    pub cooling: usize,
    /// The refits that showed a vast model to need more training, and the cycle before which it has not had it.
    #[serde(default)]
    pub postponements: (usize, usize),
    /// What the refits that ended the run have shown. They move the POIs, so they cannot be made again.
    #[serde(default)]
    pub verdict: Option<Verdict>,
    /// What all refits have cost.
    #[serde(default)]
    pub refits: Refits,
}

impl Settling {
    /// Whether the run has not yet come to rest away from an optimum.
    pub fn is_on_course(&self) -> bool {
        self.refusals == 0
    }
}
