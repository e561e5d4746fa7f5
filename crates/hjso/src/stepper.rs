//! The joint phase with an optimiser on tensors.

use std::rc::Rc;

use burn::module::{Module, Param};
use burn::tensor::Tensor;
use hjso_engine::{Error, JointMethod, JointPhase, JointState, Stop};

use crate::autodiff::{Task, total, weighted};
use crate::gradients::BySlot;
use crate::layout::Slot;
use crate::rule::{Rule, Step};
use crate::transfer::{entries, in_place_of};
use crate::walk::{self, Map};
use crate::weights::Weights;
use crate::{Batch, Layout, Problem};

/// Where a step's gradient comes from.
pub(crate) trait Source<M>: Clone {
    fn run(
        &self,
        phase: &mut JointPhase<'_, '_, '_>,
        weights: &Weights<M>,
        rule: &mut impl Rule<M>,
    ) -> Result<(), Stop>;
}

pub(crate) struct Stepper<M, S, R> {
    pub weights: Rc<Weights<M>>,
    pub source: S,
    pub rule: R,
}

impl<M: Module, S: Source<M>, R: Rule<M>> JointMethod for Stepper<M, S, R> {
    fn run(&mut self, phase: &mut JointPhase<'_, '_, '_>) -> Result<(), Stop> {
        let outcome = self.source.run(phase, &self.weights, &mut self.rule);
        self.rule.rest();
        outcome
    }

    fn fork<'s>(&self) -> Box<dyn JointMethod + 's>
    where
        Self: 's,
    {
        Box::new(Self { weights: self.weights.clone(), source: self.source.clone(), rule: self.rule.clone() })
    }

    fn forget(&mut self) {
        self.rule.forget();
    }

    fn rewind(&mut self) {
        self.rule.rewind();
    }

    fn store(&self) -> JointState {
        self.rule.store()
    }

    fn restore(&mut self, state: JointState) -> Result<(), Error> {
        let warning = self.rule.restore(state, &self.weights.template(), &self.weights.layout)?;
        self.weights.notes.borrow_mut().extend(warning);
        Ok(())
    }
}

/// From the engine's objective, on the host. Values and gradients then cross at each step.
#[derive(Clone)]
pub(crate) struct Host;

impl<M: Module> Source<M> for Host {
    fn run(
        &self,
        phase: &mut JointPhase<'_, '_, '_>,
        weights: &Weights<M>,
        rule: &mut impl Rule<M>,
    ) -> Result<(), Stop> {
        let (layout, is_interest) = (&weights.layout, vec![false; weights.layout.slots.len()]);
        let template = weights.train(&weights.template());
        phase.follow(&mut |batch, values, gradient| {
            let module = layout.write(template.clone(), values, Slot::is_moved);
            let mut gradients = BySlot::default();
            gradients.upload(&module, layout, gradient);
            let stepped = rule.step(module, Step { layout, gradients, batch, caution: 1.0, is_interest: &is_interest });
            layout.read(&stepped, values, Slot::is_moved);
        })
    }
}

/// From a problem on the device. Only the loss and the POIs cross at each step, for the bounds and the observers.
pub(crate) struct Resident<M, P> {
    task: Rc<Task<M, P>>,
    is_interest: Rc<[bool]>,
    /// The module's layout with the POIs alone, one after another.
    interest: Rc<Layout>,
}

impl<M, P> Clone for Resident<M, P> {
    fn clone(&self) -> Self {
        Self { task: self.task.clone(), is_interest: self.is_interest.clone(), interest: self.interest.clone() }
    }
}

impl<M: Module, P: Problem<M>> Resident<M, P> {
    pub fn new(task: Rc<Task<M, P>>, is_interest: Vec<bool>) -> Self {
        let (mut interest, mut end) = (task.weights.layout.clone(), 0);
        for (slot, &is_interest) in interest.slots.iter_mut().zip(&is_interest) {
            slot.range = end..end + if is_interest { slot.range.len() } else { 0 };
            end = slot.range.end;
        }
        Self { task, is_interest: is_interest.into(), interest: Rc::new(interest) }
    }

    /// The loss and the gradients of one step, with those of the POIs by their coordinates.
    fn gradients(&self, phase: &mut JointPhase<'_, '_, '_>, module: &M, batch: Batch) -> Result<(f64, BySlot), Stop> {
        let layout = &*self.interest;
        let (scalar, loss) = if phase.has_own_loss() {
            (self.task.loss(module, batch), None)
        } else {
            let residuals = self.task.problem.residuals(module);
            let (loss, pulls) = phase.pulls(entries(residuals.clone()))?;
            (weighted(residuals, pulls), Some(loss))
        };
        let (mut gradients, mut gradient) = (BySlot::of(&scalar, module, layout), vec![0.0; layout.len()]);
        let loss = loss.unwrap_or_else(|| total(scalar));
        gradients.download(module, layout, &mut gradient);
        phase.scale(loss, &mut gradient)?;
        gradients.upload(module, layout, &gradient);
        Ok((loss, gradients))
    }

    /// Returns the module after the last whole step, with how the phase ended.
    fn steps(
        &self,
        phase: &mut JointPhase<'_, '_, '_>,
        mut module: M,
        rule: &mut impl Rule<M>,
    ) -> (M, Result<(), Stop>) {
        let (layout, mut reached) = (&*self.interest, vec![0.0; self.interest.len()]);
        loop {
            let batch = phase.next_batch();
            let (loss, gradients) = match self.gradients(phase, &module, batch) {
                Ok(found) => found,
                Err(stop) => return (module, Err(stop)),
            };
            let step = Step { layout, gradients, batch, caution: phase.caution(), is_interest: &self.is_interest };
            module = rule.step(layout.write(module, &phase.coordinates(), Slot::is_moved), step);
            if layout.visits.len() > layout.slots.len() {
                module = walk::map(module, &mut Retie { layout, moved: BySlot::default() });
            }
            layout.read(&module, &mut reached, Slot::is_moved);
            let advanced = phase.advance(&reached);
            module = layout.write(module, &phase.interest(), Slot::is_moved);
            if self.task.problem.traits().kind().1 {
                module = self.task.problem.project(module.valid());
                layout.read(&module, &mut reached, Slot::is_moved);
                phase.admit(&reached);
                module = self.task.weights.train(&layout.write(module, &phase.interest(), Slot::is_moved));
            }
            match advanced.and_then(|()| phase.close(loss)) {
                Ok(false) => {}
                outcome => return (module, outcome.map(drop)),
            }
        }
    }
}

impl<M: Module, P: Problem<M>> Source<M> for Resident<M, P> {
    fn run(
        &self,
        phase: &mut JointPhase<'_, '_, '_>,
        weights: &Weights<M>,
        rule: &mut impl Rule<M>,
    ) -> Result<(), Stop> {
        let module = weights.train(&weights.evaluating(phase.values()));
        let (module, outcome) = self.steps(phase, module, rule);
        weights.layout.read(&module, phase.values(), Slot::is_moved);
        weights.keep(&module);
        outcome
    }
}

/// Gives every use of tied weights the step that their first has taken.
struct Retie<'a> {
    layout: &'a Layout,
    moved: BySlot,
}

impl Map for Retie<'_> {
    fn map<const D: usize>(&mut self, number: usize, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let slot = self.layout.visits[number];
        if let Some(moved) = self.moved.get::<D>(slot) {
            return param.map(|old| in_place_of(moved, &old));
        } else if self.layout.slots[slot].trained {
            self.moved.put(slot, param.val().without_autodiff());
        }
        param
    }
}
