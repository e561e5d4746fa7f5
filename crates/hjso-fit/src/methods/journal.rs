//! The results of a fit's finished steps, from which it resumes.
//!
//! Whatever happens between steps is cheap and deterministic. So a checkpoint holds only their results, and a resumed fit
//! starts over, reading each result in place of computing it. No method needs resumable state.

use std::collections::BTreeMap;

use hjso_engine::{Control, Refusal, Report};
use serde::{Deserialize, Serialize};

use crate::error::Error;

const FORMAT: u32 = 2;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Journal {
    format: u32,
    /// A digest of the model, its data and the settings. If that differs, the steps are void.
    #[serde(default)]
    subject: u64,
    /// By a digest of all that led up to each.
    #[serde(default)]
    steps: BTreeMap<u64, Step>,
    /// Where a step was when a resumed fit was stopped in it, without having finished any. It goes on from there.
    #[serde(default)]
    unfinished: BTreeMap<u64, Vec<f64>>,
    /// The parameters that a checkpoint of format 1 had reached.
    #[serde(default)]
    inherited: Option<Vec<f64>>,
    /// Format 1 held the stages of a method that no longer runs them alike.
    #[serde(default, skip_serializing)]
    stages: Vec<Stage>,
    #[serde(skip)]
    is_kept: bool,
    #[serde(skip)]
    is_resumed: bool,
    #[serde(skip)]
    has_advanced: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Step {
    pub values: Vec<f64>,
    pub report: Report,
    pub work: f64,
}

#[derive(Deserialize)]
struct Stage {
    values: Vec<f64>,
}

impl Journal {
    /// The one in the checkpoint of `control`, or else an empty one, for a fit from these `starts`.
    pub fn open(control: &Control<'_>, subject: u64, starts: &[f64]) -> Result<Self, Error> {
        let fresh = Self { format: FORMAT, subject, is_kept: control.has_checkpoint(), ..Self::default() };
        let Some(stored) = control.load::<Self>()? else { return Ok(fresh) };
        let resumed = Self { is_resumed: true, ..fresh };
        match stored.format {
            1 => Ok(Self { inherited: reached(&stored.stages, starts), ..resumed }),
            FORMAT if stored.subject == subject => {
                Ok(Self { steps: stored.steps, unfinished: stored.unfinished, inherited: stored.inherited, ..resumed })
            }
            FORMAT => Ok(Self { is_resumed: false, ..resumed }),
            newer => Err(hjso_engine::Error::from(Refusal::Newer(newer)).into()),
        }
    }

    pub fn inherited(&self) -> Option<Vec<f64>> {
        self.inherited.clone()
    }

    pub fn step(&self, key: u64) -> Option<Step> {
        self.steps.get(&key).cloned()
    }

    pub fn unfinished(&self, key: u64) -> Option<Vec<f64>> {
        self.unfinished.get(&key).cloned()
    }

    pub fn add(&mut self, key: u64, step: impl FnOnce() -> Step) {
        self.has_advanced = true;
        if self.is_kept {
            self.unfinished.remove(&key);
            self.steps.insert(key, step());
        }
    }

    /// Keeps the progress within a step, if otherwise the next resumed fit would get no further than this one. That is
    /// the only way in which stopping changes the last digits of a result.
    pub fn add_unfinished(&mut self, key: u64, values: &[f64]) {
        if self.is_stuck() {
            self.unfinished.insert(key, values.to_vec());
            self.has_advanced = true;
        }
    }

    /// Whether this fit was resumed, and has got no further.
    pub fn is_stuck(&self) -> bool {
        self.is_resumed && !self.has_advanced
    }
}

/// The parameters at which most `stages` ended. The last stage would not do: it may belong to a later and worse start.
fn reached(stages: &[Stage], starts: &[f64]) -> Option<Vec<f64>> {
    /// Parameters that agree to this share are at one optimum.
    const SAME: f64 = 0.01;
    let ends: Vec<&[f64]> =
        stages.iter().filter_map(|stage| stage.values.get(..starts.len())).filter(|&end| end != starts).collect();
    let is_near = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= SAME * a.abs());
    ends.iter().max_by_key(|end| ends.iter().filter(|other| is_near(end, other)).count()).map(|end| end.to_vec())
}

/// FNV-1a over whole words; the standard hasher may change between compilers.
pub(crate) fn digest(seed: u64, text: &str, values: &[f64]) -> u64 {
    let words = text.bytes().map(u64::from).chain(values.iter().map(|value| value.to_bits()));
    words.fold(seed ^ 0xcbf2_9ce4_8422_2325, |hash, word| (hash.rotate_left(29) ^ word).wrapping_mul(0x0100_0000_01b3))
}
