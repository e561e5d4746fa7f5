//! Turns a problem on tensors into an objective on flat values, with Burn's autodiff for gradients.

use std::rc::Rc;

use burn::module::Module;
use burn::tensor::Tensor;

use crate::gradients::BySlot;
use crate::layout::Slot;
use crate::mode::Dice;
use crate::transfer::{entries, tensor};
use crate::weights::Weights;
use crate::{Batch, Data, Frozen, Layout, Objective, Problem, Rows, Traits};

/// `problem` as a function of the flat values of a module shaped like `model`.
///
/// Call it to check a hand-written [`Objective`] against autodiff. A run needs none of it: [`Hjso::start`](crate::Hjso::start)
/// takes the problem itself, and leaves the weights on their device.
pub fn autodiff<M: Module, P: Problem<M>>(model: &M, problem: P) -> impl Objective + use<M, P> {
    let weights = Weights::new(model, Layout::of(model), problem.traits().kind().0);
    Autodiff { task: Task::new(model, weights, problem), is_chunked: false, rows: None }
}

/// A problem with its module.
pub(crate) struct Task<M, P> {
    pub weights: Rc<Weights<M>>,
    pub problem: P,
    dice: Option<Dice>,
}

impl<M: Module, P: Problem<M>> Task<M, P> {
    pub fn new(model: &M, weights: Rc<Weights<M>>, problem: P) -> Rc<Self> {
        let dice = problem.traits().kind().0.then(|| Dice::of(model)).flatten();
        Rc::new(Self { weights, problem, dice })
    }

    /// The loss of a training step.
    pub fn loss(&self, model: &M, batch: Batch) -> Tensor<1> {
        let forward = || self.problem.loss(model, Some(batch));
        let loss = self.dice.as_ref().map_or_else(forward, |dice| dice.cast(batch, forward));
        self.note_fault();
        loss
    }

    pub fn note_fault(&self) {
        let mut notes = self.weights.notes.borrow_mut();
        let fault = self.problem.chunks().and_then(|chunks| chunks.fault()).filter(|fault| !notes.contains(fault));
        notes.extend(fault);
    }
}

/// `backward` differentiates the sum of a loss with several entries, so that is its value too.
pub(crate) fn total(loss: Tensor<1>) -> f64 {
    entries(loss).iter().sum()
}

/// The sum of `residuals`, each times its weight.
pub(crate) fn weighted(residuals: Tensor<1>, weights: Vec<f64>) -> Tensor<1> {
    (tensor(weights, &residuals) * residuals).sum()
}

pub(crate) struct Autodiff<M, P> {
    pub task: Rc<Task<M, P>>,
    pub is_chunked: bool,
    /// Those of the last chunk that was evaluated.
    pub rows: Option<Rows>,
}

impl<M: Module, P: Problem<M>> Autodiff<M, P> {
    /// Writes the gradient of `scalar` to `out`, and returns its value.
    fn differentiate(&self, values: &[f64], out: &mut [f64], scalar: impl FnOnce(&M) -> Tensor<1>) -> f64 {
        let (model, layout) = (self.task.weights.training(values), &self.task.weights.layout);
        let scalar = scalar(&model);
        BySlot::of(&scalar, &model, layout).download(&model, layout, out);
        total(scalar)
    }
}

impl<M: Module, P: Problem<M>> Objective for Autodiff<M, P> {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        let (Task { weights, problem, .. }, is_chunked) = (&*self.task, self.is_chunked);
        let model = weights.evaluating(values);
        let rows = problem
            .chunks()
            .filter(|_| is_chunked)
            .map_or_else(|| Some(problem.residuals(&model).into()), |chunks| chunks.rows(&model));
        if let Some(outputs) = rows.as_ref().map(Rows::outputs) {
            outputs.gradient_checkpointing_strategy().into_iter().for_each(|strategy| weights.adopt(strategy));
            out.append(&mut entries(outputs));
        }
        self.rows = rows.filter(|_| is_chunked);
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        total(self.task.problem.loss(&self.task.weights.evaluating(values), None))
    }

    fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> f64 {
        self.differentiate(values, out, |model| self.task.loss(model, batch))
    }

    fn pullback(&mut self, values: &[f64], weights: &[f64], out: &mut [f64]) -> bool {
        let mut fits = true;
        self.differentiate(values, out, |model| {
            let residuals = self.task.problem.residuals(model);
            fits = residuals.dims() == [weights.len()];
            if fits { weighted(residuals, weights.to_vec()) } else { residuals.sum() }
        });
        fits
    }

    fn freeze(&mut self, values: &[f64], _interest: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        self.task.problem.freeze(&self.task.weights.evaluating(values)).map(|frozen| frozen as Box<dyn Frozen>)
    }

    fn project(&mut self, values: &mut [f64]) {
        let weights = &self.task.weights;
        let projected = self.task.problem.project(weights.evaluating(values));
        weights.layout.read(&projected, values, Slot::is_moved);
        if weights.layout.slots.iter().any(|slot| slot.trained && !slot.is_moved()) {
            weights.keep(&projected);
        }
    }

    fn read_buffers(&mut self, values: &mut [f64]) {
        self.task.weights.read_buffers(values);
    }

    fn write_buffers(&mut self, values: &[f64]) {
        self.task.weights.write_buffers(values);
    }

    fn traits(&self) -> Traits {
        let (stochastic, projected) = self.task.problem.traits().kind();
        let traits = if stochastic { Traits::new().stochastic() } else { Traits::new() };
        let traits = if self.is_chunked { traits.chunked() } else { traits };
        if projected { traits.projected() } else { traits }
    }

    fn data(&self) -> Option<Vec<Data>> {
        self.rows.clone().map(|rows| vec![rows.data()]).or_else(|| self.task.problem.data())
    }

    fn chunk(&mut self, index: usize) -> bool {
        let exists =
            self.task.problem.chunks().filter(|_| self.is_chunked).map_or(index == 0, |chunks| chunks.select(index));
        self.task.note_fault();
        exists
    }
}
