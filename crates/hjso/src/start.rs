//! Starts a run: decides what stays on the device, and hands the rest to the engine.

use std::rc::Rc;

use burn::module::Module;
use hjso_engine::{JointMethod, Settings};

use crate::adam::DeviceAdam;
use crate::autodiff::{Autodiff, Task};
use crate::group::idle_parts;
use crate::optimizer::Optimizer;
use crate::stepper::{Host, Resident, Stepper};
use crate::weights::{Shared, Weights};
use crate::{Error, Fit, Hjso, Layout, Objective, Problem, Run};

impl Hjso {
    /// Fits `model` to `problem`, which may be a closure from `&M` to residuals.
    ///
    /// An error means that nothing ran. Trouble during the run is reported in the [`Fit`], with the best model so far.
    pub fn fit<M: Module>(&self, model: M, problem: impl Problem<M>) -> Result<Fit<M>, Error> {
        Ok(self.start(model, problem)?.fit())
    }

    /// Starts a run that you drive.
    pub fn start<'a, M: Module + 'a>(&self, model: M, problem: impl Problem<M> + 'a) -> Result<Run<'a, M>, Error> {
        let (layout, traits) = (Layout::of(&model), problem.traits());
        let (settings, whole) = (self.settings(&layout), layout.flat());
        let adam = settings.adam(traits).filter(|_| self.optimizer.is_none());
        let is_resident = (adam.is_some() || self.optimizer.is_some())
            && settings.suits_device(&whole, &problem.data().unwrap_or_default());
        let placed = settings.place(&whole, traits, is_resident, &layout.buffers(&model));
        let is_interest = layout.slots.iter().map(|slot| slot.trained && slot.is_in(&self.group)).collect();
        let weights = Weights::new(&model, layout.placed(&placed), traits.kind().0);
        let task = Task::new(&model, weights.clone(), problem);

        let (source, layout) = (Resident::new(task.clone(), is_interest), &weights.layout);
        let joint: Option<Box<dyn JointMethod>> = match (adam, &self.optimizer) {
            (Some(adam), _) if is_resident => {
                Some(Box::new(Stepper { weights: weights.clone(), source, rule: DeviceAdam::new(adam, layout) }))
            }
            (_, Some(optimizer)) if is_resident => {
                Some(Box::new(Stepper { weights: weights.clone(), source, rule: Optimizer::new(optimizer, layout)? }))
            }
            _ => self.on_host(&weights)?,
        };
        let objective = Autodiff { is_chunked: task.problem.chunks().is_some(), task: task.clone(), rows: None };
        let run = self.launch(&settings, placed, weights, Box::new(objective), joint);
        match task.problem.chunks().and_then(|chunks| chunks.fault()) {
            Some(why) => Err(Error::Setting { name: "data".into(), why }),
            None => run,
        }
    }

    /// Starts a run on an [`Objective`] of the flat values of `model`.
    pub fn start_objective<'a, M: Module + 'a>(
        &self,
        model: M,
        objective: impl Objective + 'a,
    ) -> Result<Run<'a, M>, Error> {
        let weights = Weights::new(&model, Layout::of(&model), false);
        let (settings, joint) = (self.settings(&weights.layout), self.on_host(&weights)?);
        self.launch(&settings, weights.layout.flat(), weights, Box::new(objective), joint)
    }

    /// A Burn optimiser, if there is one, on gradients that come from the host.
    fn on_host<'a, M: Module + 'a>(
        &self,
        weights: &Rc<Weights<M>>,
    ) -> Result<Option<Box<dyn JointMethod + 'a>>, Error> {
        let Some(optimizer) = &self.optimizer else { return Ok(None) };
        Ok(Some(Box::new(Stepper {
            weights: weights.clone(),
            source: Host,
            rule: Optimizer::new(optimizer, &weights.layout)?,
        })))
    }

    fn launch<'a, M: Module + 'a>(
        &self,
        settings: &Settings,
        placed: hjso_engine::Layout,
        weights: Rc<Weights<M>>,
        objective: Box<dyn Objective + 'a>,
        joint: Option<Box<dyn JointMethod + 'a>>,
    ) -> Result<Run<'a, M>, Error> {
        let (layout, mut values) = (&weights.layout, vec![0.0; placed.len()]);
        layout.check()?;
        layout.read(&weights.template(), &mut values, |_| true);
        let groups = [(Some(&self.group), "parameters of interest"), (self.further.as_ref(), "the selective block")];
        let idle =
            groups.into_iter().flat_map(|(group, role)| group.map(|group| idle_parts(group, role, layout))).flatten();
        weights.notes.borrow_mut().extend(idle);
        let engine = settings.start_with(placed, values, objective, joint, Some(Box::new(Shared(weights.clone()))))?;
        Ok(Run { engine, host: weights, values: Default::default() })
    }
}
