//! The choice of the joint phase's method.

use std::fmt;

use burn::lr_scheduler::module_lr_scheduler::ModuleLrScheduler;
use burn::optim::ModuleOptimizer;

use crate::Adam;
use crate::optimizer::Scheduled;

/// The method of the joint phase.
#[derive(Clone)]
pub struct Joint(pub(crate) Method);

#[derive(Clone)]
pub(crate) enum Method {
    BuiltIn(hjso_engine::Joint),
    Burn(Box<Scheduled>),
}

impl Joint {
    /// Steepest descent with a strong Wolfe line search.
    pub fn steepest() -> Self {
        hjso_engine::Joint::steepest().into()
    }

    /// L-BFGS with a strong Wolfe line search, remembering 30 steps across cycles, or as many as fit in 128 MiB.
    pub fn lbfgs() -> Self {
        hjso_engine::Joint::lbfgs().into()
    }

    /// L-BFGS that remembers `memory` steps, at two copies of the parameters each.
    pub fn lbfgs_with_memory(memory: usize) -> Self {
        hjso_engine::Joint::lbfgs_with_memory(memory).into()
    }

    /// Adam: on the model's device, or for an [`Objective`](crate::Objective) as one pass over the flat values.
    pub fn adam(adam: Adam) -> Self {
        hjso_engine::Joint::adam(adam).into()
    }

    /// Any Burn optimiser, with a constant learning rate or any Burn schedule.
    ///
    /// It sees each POI in its scaled coordinate, and bounds are applied after its step. To resume from a checkpoint,
    /// its parameter groups must be by path, since ids differ between processes.
    ///
    /// ```
    /// let joint = hjso::Joint::burn(hjso::burn::optim::AdamWConfig::new().init(), 1e-3);
    /// ```
    pub fn burn(optimizer: impl Into<ModuleOptimizer>, schedule: impl Into<ModuleLrScheduler>) -> Self {
        Self(Method::Burn(Box::new(Scheduled { optimizer: optimizer.into(), schedule: schedule.into() })))
    }
}

impl From<hjso_engine::Joint> for Joint {
    fn from(joint: hjso_engine::Joint) -> Self {
        Self(Method::BuiltIn(joint))
    }
}

impl fmt::Debug for Joint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Method::BuiltIn(joint) => joint.fmt(f),
            Method::Burn(_) => f.write_str("Burn"),
        }
    }
}
