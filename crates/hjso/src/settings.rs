//! The settings of a run, with its groups of parameters in Burn's terms.

use burn::module::ParamGroup;
use hjso_engine::Settings;

use crate::joint::Method;
use crate::optimizer::Scheduled;
use crate::{Block, Data, Joint, Layout, Poi};

/// Settings, from which any number of runs can start.
///
/// ```
/// use hjso::burn::module::ParamGroup;
/// use hjso::{Adam, Block, Data, Hjso, Joint, Poi};
///
/// let hjso = Hjso::new(ParamGroup::from_paths(vec!["beta", "gamma"]))
///     .poi("beta", Poi::new().min(0.0))
///     .data(Data::rows(0..14))
///     .joint(Joint::adam(Adam::new(1e-3)))
///     .block(Block::With(ParamGroup::from_predicate("output")));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Hjso {
    settings: Settings,
    pub(crate) group: ParamGroup,
    /// The group of [`Block::With`].
    pub(crate) further: Option<ParamGroup>,
    /// That of [`Joint::burn`], which stands in for the method in `settings`.
    pub(crate) optimizer: Option<Box<Scheduled>>,
}

impl Hjso {
    /// The defaults, called `hjso+` in results, for the POIs in `group`: L-BFGS, an automatic block, scaled POIs,
    /// rollback, and standard errors once the POIs have settled.
    pub fn new(group: ParamGroup) -> Self {
        Self { group, ..Settings::new([""; 0]).into() }
    }

    /// The method as published: 50 steps of steepest descent, then 10 LM iterations on the POIs alone, for a fixed
    /// number of [`cycles`](Self::cycles), with no scaling, rollback or standard errors.
    pub fn paper(group: ParamGroup) -> Self {
        Self { group, ..Settings::paper([""; 0]).into() }
    }

    /// The most cycles, T. Default: 200.
    pub fn cycles(self, cycles: usize) -> Self {
        Self { settings: self.settings.cycles(cycles), ..self }
    }

    /// The method of the joint phase. Default: L-BFGS, or Adam at a rate of 0.001 for a stochastic loss.
    pub fn joint(self, joint: Joint) -> Self {
        match joint.0 {
            Method::BuiltIn(joint) => Self { settings: self.settings.joint(joint), optimizer: None, ..self },
            Method::Burn(optimizer) => Self { optimizer: Some(optimizer), ..self },
        }
    }

    /// The most steps in a joint phase, T_FO. Default: 50, or one pass over data in chunks if that is more. With 0, only the selective phase runs.
    pub fn joint_steps(self, joint_steps: usize) -> Self {
        Self { settings: self.settings.joint_steps(joint_steps), ..self }
    }

    /// Ends a joint phase early, once a step moves no value by more than this. Default: 1e-12.
    pub fn step_tolerance(self, step_tolerance: f64) -> Self {
        Self { settings: self.settings.step_tolerance(step_tolerance), ..self }
    }

    /// With `false` there is no selective phase, which is the baseline JO.
    pub fn selective(self, selective: bool) -> Self {
        Self { settings: self.settings.selective(selective), ..self }
    }

    /// The most LM iterations in a selective phase, T_LM. Default: 10; 200 where all parameters are POIs;
    /// and 1 for the POIs alone between joint phases, if the model is large or trained on minibatches.
    pub fn selective_steps(self, steps: usize) -> Self {
        Self { settings: self.settings.selective_steps(steps), ..self }
    }

    /// Ends a selective phase early, once its relative step or gain is below this. Default: 1e-15.
    pub fn selective_tolerance(self, selective_tolerance: f64) -> Self {
        Self { settings: self.settings.selective_tolerance(selective_tolerance), ..self }
    }

    /// The first μ of a wide block, relative to the diagonal of JᵀJ. A start close to the optimum can take less than the
    /// default: 1e-6, or 1e-10 with a sparse Jacobian.
    pub fn damping(self, damping: f64) -> Self {
        Self { settings: self.settings.damping(damping), ..self }
    }

    /// What the selective phase moves. Default: [`Block::Auto`].
    pub fn block(self, block: Block) -> Self {
        let (block, further) = match block {
            Block::Auto => (hjso_engine::Block::Auto, None),
            Block::Interest => (hjso_engine::Block::Interest, None),
            Block::With(group) => (hjso_engine::Block::With(Vec::new()), Some(group)),
            Block::All => (hjso_engine::Block::All, None),
        };
        Self { settings: self.settings.block(block), further, ..self }
    }

    /// With `false`, all cycles run whether or not the POIs have settled.
    pub fn settle(self, settle: bool) -> Self {
        Self { settings: self.settings.settle(settle), ..self }
    }

    /// The relative change of a POI over a cycle that counts as settled. Default: 1e-6, or 1e-4 in f32.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { settings: self.settings.tolerance(tolerance), ..self }
    }

    /// How many cycles in a row the POIs must stay settled. Default: 2.
    pub fn patience(self, patience: usize) -> Self {
        Self { settings: self.settings.patience(patience), ..self }
    }

    /// Whether a cycle that raises a deterministic loss is undone, and the learning rate lowered. Default: `true`.
    pub fn rollback(self, rollback: bool) -> Self {
        Self { settings: self.settings.rollback(rollback), ..self }
    }

    /// Whether the joint phase measures each POI in a unit of its own size. Default: `true`.
    pub fn scaling(self, scaling: bool) -> Self {
        Self { settings: self.settings.scaling(scaling), ..self }
    }

    /// Names for the POIs, in the module's order. By default they are paths, such as `rate` or `matrix[0,1]`.
    pub fn names<S: Into<String>>(self, names: impl IntoIterator<Item = S>) -> Self {
        Self { settings: self.settings.names(names), ..self }
    }

    /// Bounds and scale for the POI `name`, or for all POIs in the tensor at that path. A later call replaces an earlier.
    pub fn poi(self, name: impl Into<String>, poi: Poi) -> Self {
        Self { settings: self.settings.poi(name, poi), ..self }
    }

    /// Adds a group of measured rows. Without any, the problem's own groups apply, or else all rows are one group.
    pub fn data(self, data: Data) -> Self {
        Self { settings: self.settings.data(data), ..self }
    }

    /// Whether the result gets standard errors and the diagnosis that comes with them. Default: `true`.
    ///
    /// For a large model, or on minibatches, they come from [refits](crate::Refits), which also correct the POIs' bias.
    pub fn uncertainty(self, uncertainty: bool) -> Self {
        Self { settings: self.settings.uncertainty(uncertainty), ..self }
    }

    /// Whether the result gets profile intervals too, at some ten further fits for each POI. Default: `false`.
    pub fn profile(self, profile: bool) -> Self {
        Self { settings: self.settings.profile(profile), ..self }
    }

    /// The seed of each [`Batch`](crate::Batch), and of [`multistart`](crate::multistart()). Default: 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { settings: self.settings.seed(seed), ..self }
    }

    /// The engine's settings for a module that lies as `layout` says. A [`Joint::burn`] is not among them.
    #[doc(hidden)]
    pub fn settings(&self, layout: &Layout) -> Settings {
        let settings = self.settings.clone().interest(layout.keys(&self.group));
        match &self.further {
            Some(group) => settings.block(hjso_engine::Block::With(layout.keys(group))),
            None => settings,
        }
    }

    /// Changes the engine's settings, but for the POIs' group.
    #[doc(hidden)]
    pub fn map(self, change: impl FnOnce(Settings) -> Settings) -> Self {
        let changed = Self::from(change(self.settings));
        let kept = matches!(changed.settings.selection().1, hjso_engine::Block::With(paths) if paths.is_empty());
        Self { further: if kept { self.further } else { changed.further }, settings: changed.settings, ..self }
    }
}

impl From<Settings> for Hjso {
    fn from(settings: Settings) -> Self {
        let (paths, block) = settings.selection();
        let further = if let Block::With(group) = block.clone().into() { Some(group) } else { None };
        Self { group: ParamGroup::from_paths(paths.to_vec()), further, optimizer: None, settings }
    }
}
