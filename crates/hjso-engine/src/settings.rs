//! The settings of a run.

use crate::poi::Interests;
use crate::{Block, Data, Error, Joint, Poi};

/// Settings, from which any number of runs can start.
///
/// ```
/// use hjso_engine::{Adam, Block, Data, Joint, Poi, Settings};
///
/// let settings = Settings::new(["beta", "gamma"])
///     .poi("beta", Poi::new().min(0.0))
///     .data(Data::rows(0..14))
///     .joint(Joint::adam(Adam::new(1e-3)))
///     .block(Block::With(vec!["output.weight".into()]));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Settings {
    pub(crate) interests: Interests,
    pub(crate) data: Vec<Data>,
    pub(crate) cycles: usize,
    pub(crate) joint: Option<Joint>,
    pub(crate) joint_steps: Option<usize>,
    pub(crate) step_tolerance: f64,
    pub(crate) selective: bool,
    pub(crate) selective_steps: Option<usize>,
    pub(crate) selective_tolerance: f64,
    pub(crate) damping: Option<f64>,
    pub(crate) block: Block,
    pub(crate) settle: bool,
    pub(crate) tolerance: Option<f64>,
    pub(crate) patience: usize,
    pub(crate) rollback: bool,
    pub(crate) scaling: bool,
    pub(crate) uncertainty: bool,
    pub(crate) profile: bool,
    pub(crate) seed: u64,
}

impl Settings {
    /// The defaults, called `hjso+` in results, for the POIs at `paths`: L-BFGS, an automatic block, scaled POIs,
    /// rollback, and standard errors once the POIs have settled.
    pub fn new<S: Into<String>>(paths: impl IntoIterator<Item = S>) -> Self {
        Self {
            interests: Interests { paths: paths.into_iter().map(Into::into).collect(), names: None, pois: Vec::new() },
            data: Vec::new(),
            cycles: 200,
            joint: None,
            joint_steps: None,
            step_tolerance: 1e-12,
            selective: true,
            selective_steps: None,
            selective_tolerance: 1e-15,
            damping: None,
            block: Block::Auto,
            settle: true,
            tolerance: None,
            patience: 2,
            rollback: true,
            scaling: true,
            uncertainty: true,
            profile: false,
            seed: 0,
        }
    }

    /// The method as published: 50 steps of steepest descent, then 10 LM iterations on the POIs alone, for a fixed
    /// number of [`cycles`](Self::cycles), with no scaling, rollback or standard errors.
    pub fn paper<S: Into<String>>(paths: impl IntoIterator<Item = S>) -> Self {
        let method = Self::new(paths).joint(Joint::steepest()).block(Block::Interest);
        method
            .selective_steps(10)
            .selective_tolerance(1e-12)
            .settle(false)
            .rollback(false)
            .scaling(false)
            .uncertainty(false)
    }

    /// The most cycles, T. Default: 200.
    pub fn cycles(self, cycles: usize) -> Self {
        Self { cycles, ..self }
    }

    /// The method of the joint phase. Default: L-BFGS, or Adam at a rate of 0.001 for a stochastic loss.
    pub fn joint(self, joint: Joint) -> Self {
        Self { joint: Some(joint), ..self }
    }

    /// The most steps in a joint phase, T_FO. Default: 50, or one pass over data in chunks if that is more. With 0, only the selective phase runs.
    pub fn joint_steps(self, joint_steps: usize) -> Self {
        Self { joint_steps: Some(joint_steps), ..self }
    }

    /// Ends a joint phase early, once a step moves no value by more than this. Default: 1e-12.
    pub fn step_tolerance(self, step_tolerance: f64) -> Self {
        Self { step_tolerance, ..self }
    }

    /// With `false` there is no selective phase, which is the baseline JO.
    pub fn selective(self, selective: bool) -> Self {
        Self { selective, ..self }
    }

    /// The most LM iterations in a selective phase, T_LM. Default: 10; 200 where all parameters are POIs;
    /// and 1 for the POIs alone between joint phases, if the model is large or trained on minibatches.
    pub fn selective_steps(self, steps: usize) -> Self {
        Self { selective_steps: Some(steps), ..self }
    }

    /// Ends a selective phase early, once its relative step or gain is below this. Default: 1e-15.
    pub fn selective_tolerance(self, selective_tolerance: f64) -> Self {
        Self { selective_tolerance, ..self }
    }

    /// The first μ of a wide block, relative to the diagonal of JᵀJ. A start close to the optimum can take less than the
    /// default: 1e-6, or 1e-10 with a sparse Jacobian.
    pub fn damping(self, damping: f64) -> Self {
        Self { damping: Some(damping), ..self }
    }

    /// What the selective phase moves. Default: [`Block::Auto`].
    pub fn block(self, block: Block) -> Self {
        Self { block, ..self }
    }

    /// With `false`, all cycles run whether or not the POIs have settled.
    pub fn settle(self, settle: bool) -> Self {
        Self { settle, ..self }
    }

    /// The relative change of a POI over a cycle that counts as settled. Default: 1e-6, or 1e-4 in f32.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// How many cycles in a row the POIs must stay settled. Default: 2.
    pub fn patience(self, patience: usize) -> Self {
        Self { patience, ..self }
    }

    /// Whether a cycle that raises a deterministic loss is undone, and the learning rate lowered. Default: `true`.
    pub fn rollback(self, rollback: bool) -> Self {
        Self { rollback, ..self }
    }

    /// Whether the joint phase measures each POI in a unit of its own size. Default: `true`.
    pub fn scaling(self, scaling: bool) -> Self {
        Self { scaling, ..self }
    }

    /// Names for the POIs, in the layout's order. By default they are paths, such as `rate` or `matrix[0,1]`.
    pub fn names<S: Into<String>>(mut self, names: impl IntoIterator<Item = S>) -> Self {
        self.interests.names = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Bounds and scale for the POI `name`, or for all POIs in the tensor at that path. A later call replaces an earlier.
    pub fn poi(mut self, name: impl Into<String>, poi: Poi) -> Self {
        self.interests.pois.push((name.into(), poi));
        self
    }

    /// Adds a group of measured rows. Without any, the problem's own groups apply, or else all rows are one group.
    pub fn data(mut self, data: Data) -> Self {
        self.data.push(data);
        self
    }

    /// Whether the result gets standard errors and the diagnosis that comes with them. Default: `true`.
    ///
    /// For a large model, or on minibatches, they come from [refits](crate::Refits), which also correct the POIs' bias.
    pub fn uncertainty(self, uncertainty: bool) -> Self {
        Self { uncertainty, ..self }
    }

    /// Whether the result gets profile intervals too, at some ten further fits for each POI. Default: `false`.
    pub fn profile(self, profile: bool) -> Self {
        Self { profile, uncertainty: self.uncertainty || profile, ..self }
    }

    /// The seed of each [`Batch`](crate::Batch), and of [`multistart`](crate::multistart()). Default: 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The same settings for the POIs at other paths.
    #[doc(hidden)]
    pub fn interest<S: Into<String>>(mut self, paths: impl IntoIterator<Item = S>) -> Self {
        self.interests.paths = paths.into_iter().map(Into::into).collect();
        self
    }

    /// The paths of the POIs, and the block.
    #[doc(hidden)]
    pub fn selection(&self) -> (&[String], &Block) {
        (&self.interests.paths, &self.block)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let counts = [
            ("cycles", self.cycles),
            ("patience", self.patience),
            ("selective_steps", self.selective_steps.unwrap_or(1)),
        ];
        for (name, count) in counts {
            Error::require(count > 0, name, || "must be at least 1".into())?;
        }
        Error::require(self.selective || self.joint_steps != Some(0), "joint_steps", || {
            "is 0 and the selective phase is off, so nothing would move".into()
        })?;
        for (name, tolerance) in [
            ("tolerance", self.tolerance.unwrap_or(0.0)),
            ("step_tolerance", self.step_tolerance),
            ("selective_tolerance", self.selective_tolerance),
        ] {
            Error::require(tolerance.is_finite() && tolerance >= 0.0, name, || {
                format!("must be finite and not negative, not {tolerance}")
            })?;
        }
        self.damping.map_or(Ok(()), |damping| Error::require_positive("damping", damping))?;
        self.joint.as_ref().map_or(Ok(()), Joint::check)
    }
}
