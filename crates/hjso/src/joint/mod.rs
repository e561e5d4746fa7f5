//! The joint phase: first-order steps on all parameters.

mod adam;
mod descent;
mod line_search;
mod optimizer;

use std::fmt;

use burn::lr_scheduler::module_lr_scheduler::ModuleLrScheduler;
use burn::optim::ModuleOptimizer;
use serde::{Deserialize, Serialize};

pub use adam::Adam;
pub(crate) use optimizer::Host;

use crate::engine::Watch;
use crate::evaluator::Evaluator;
use crate::{Batch, Error, Hjso, Quantity, Stop};

/// The method of the joint phase.
#[derive(Clone)]
pub struct Joint(Method);

#[derive(Clone)]
enum Method {
    /// Steepest descent is L-BFGS that remembers nothing.
    Descent {
        memory: usize,
    },
    Adam(Adam),
    Burn(Box<optimizer::Live>),
}

impl Joint {
    /// Steepest descent with a strong Wolfe line search.
    pub fn steepest() -> Self {
        Self(Method::Descent { memory: 0 })
    }

    /// L-BFGS with a strong Wolfe line search, remembering 30 steps across cycles.
    pub fn lbfgs() -> Self {
        Self::lbfgs_with_memory(30)
    }

    /// L-BFGS that remembers `memory` steps, at two copies of the parameters each.
    pub fn lbfgs_with_memory(memory: usize) -> Self {
        Self(Method::Descent { memory })
    }

    /// Adam, as one pass over the flat values. It is faster than Burn's through [`Joint::burn`].
    pub fn adam(adam: Adam) -> Self {
        Self(Method::Adam(adam))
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
        Self(Method::Burn(Box::new(optimizer::Live { optimizer: optimizer.into(), schedule: schedule.into() })))
    }

    pub(crate) fn of(settings: &Hjso, stochastic: bool) -> Self {
        settings.joint.clone().unwrap_or_else(|| if stochastic { Self::adam(Adam::new(1e-3)) } else { Self::lbfgs() })
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match &self.0 {
            Method::Descent { .. } => Ok(()),
            Method::Adam(adam) => adam.check(),
            Method::Burn(live) => {
                let rate = live.schedule.clone().step().base();
                Error::require(rate.is_finite() && rate >= 0.0, "learning rate", || format!("cannot be {rate}"))
            }
        }
    }

    pub(crate) fn run(
        &self,
        phase: &mut JointPhase<'_, '_, '_>,
        state: &mut JointState,
        host: &dyn Host,
    ) -> Result<(), Stop> {
        match &self.0 {
            Method::Descent { memory } => descent::run(phase, &mut state.descent, *memory),
            Method::Adam(adam) => adam.run(phase, &mut state.adam),
            Method::Burn(fresh) => optimizer::run(phase, &mut state.burn, fresh, host),
        }
    }
}

impl fmt::Debug for Joint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Method::Descent { memory: 0 } => f.write_str("Steepest"),
            Method::Descent { memory } => write!(f, "Lbfgs({memory})"),
            Method::Adam(adam) => adam.fmt(f),
            Method::Burn(_) => f.write_str("Burn"),
        }
    }
}

/// What the methods remember from one cycle to the next.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct JointState {
    descent: descent::Memory,
    adam: adam::Moments,
    burn: optimizer::Stored,
}

impl JointState {
    /// Drops momentum and curvature, which no longer describe where the run is.
    pub fn forget(&mut self) {
        self.forget_curvature();
        self.adam = adam::Moments::default();
        self.burn.forget();
    }

    pub fn forget_curvature(&mut self) {
        self.descent = descent::Memory::default();
    }

    /// Puts a Burn optimiser's state in a form that serialises.
    pub fn pack(&mut self) {
        self.burn.pack();
    }

    pub fn unpack(&mut self, joint: &Joint, host: &dyn Host, len: usize) -> Result<(), Error> {
        if !(self.descent.fits(len) && self.adam.fits(len)) {
            return Err(crate::Refusal::Damaged("its optimiser state does not fit its weights".into()).into());
        }
        match &joint.0 {
            Method::Burn(fresh) => self.burn.unpack(fresh, host),
            _ => Ok(()),
        }
    }
}

/// One joint phase under way. Gradients and steps are in coordinates: each POI in its unit or as its logarithm.
pub(crate) struct JointPhase<'r, 'a, 'c> {
    pub evaluator: &'r mut Evaluator<'a>,
    pub watch: &'r mut Watch<'c>,
    pub settings: &'r Hjso,
    pub values: &'r mut Vec<f64>,
    /// Each POI's unit. One of zero holds the POI: it is fixed, or nothing has shown its size yet.
    pub units: &'r [f64],
    /// The factor on learning rates, which rollbacks lower.
    pub caution: f64,
    pub seed: u64,
    /// The batches drawn in the whole run.
    pub batches: &'r mut u64,
    /// The steps taken in this phase.
    pub steps: usize,
}

impl JointPhase<'_, '_, '_> {
    fn next_batch(&mut self) -> Batch {
        *self.batches += 1;
        Batch::new(self.seed, *self.batches - 1)
    }

    /// The loss at `values`, with its gradient by the coordinates in `out`.
    fn gradient(
        evaluator: &mut Evaluator<'_>,
        units: &[f64],
        values: &[f64],
        batch: Batch,
        out: &mut [f64],
    ) -> Result<f64, Stop> {
        let loss = evaluator.gradient(values, batch, out)?;
        for (poi, &unit) in evaluator.space.interest.iter().zip(units) {
            out[poi.index] = if unit == 0.0 { 0.0 } else { out[poi.index] * poi.axis.slope(values[poi.index], unit) };
        }
        Ok(loss)
    }

    /// Counts a step of this size, and returns whether the phase is over.
    fn stepped(&mut self, interest: &[f64], loss: f64, size: f64) -> Result<bool, Stop> {
        self.steps += 1;
        self.watch.step(self.steps, interest, loss)?;
        // One batch without a gradient says nothing about the next.
        let small = size <= self.settings.step_tolerance && !self.evaluator.traits.is_stochastic;
        Ok(small || self.steps >= self.settings.joint_steps)
    }
}

fn check_finite(loss: f64, largest_gradient: f64) -> Result<(), Stop> {
    match (loss.is_finite(), largest_gradient.is_finite()) {
        (false, _) => Err(Stop::non_finite(Quantity::Loss)),
        (_, false) => Err(Stop::non_finite(Quantity::Gradient)),
        _ => Ok(()),
    }
}
