//! Turns a problem on tensors into an objective on flat values, with Burn's autodiff for gradients.

use burn::module::{Module, ModuleVisitor, Param};
use burn::tensor::{Gradients, Tensor, TensorData};

use crate::layout::{Slot, entries};
use crate::{Batch, Data, Frozen, Layout, Objective, Problem, Traits};

/// `problem` as a function of the flat values of a module shaped like `model`.
///
/// [`Hjso::start`](crate::Hjso::start) does this itself. Call it to check a hand-written [`Objective`] against autodiff.
pub fn autodiff<M: Module, P: Problem<M>>(model: &M, problem: P) -> impl Objective + use<M, P> {
    Autodiff { layout: Layout::of(model), training: model.valid().train(), evaluating: model.valid(), problem }
}

struct Autodiff<M, P> {
    layout: Layout,
    training: M,
    /// Tracked operations that never reach `backward` leak, so all that needs no gradient runs on this copy.
    evaluating: M,
    problem: P,
}

impl<M: Module, P: Problem<M>> Autodiff<M, P> {
    fn evaluating(&self, values: &[f64]) -> M {
        self.layout.write(self.evaluating.clone(), values, |slot| slot.trained)
    }

    /// Writes the gradient of `scalar` to `out`, and returns its value.
    fn differentiate(&self, values: &[f64], out: &mut [f64], scalar: impl FnOnce(&M) -> Tensor<1>) -> f64 {
        let model = self.layout.write(self.training.clone(), values, |slot| slot.trained);
        let scalar = scalar(&model);
        out.fill(0.0);
        if scalar.is_autodiff() && scalar.is_tracked() {
            model.visit(&mut Gather { slots: self.layout.visited(), gradients: scalar.backward(), out });
        }
        total(scalar)
    }
}

/// `backward` differentiates the sum of a loss with several entries, so that is its value too.
fn total(loss: Tensor<1>) -> f64 {
    entries(loss).iter().sum()
}

impl<M: Module, P: Problem<M>> Objective for Autodiff<M, P> {
    fn residuals(&mut self, values: &[f64], out: &mut Vec<f64>) {
        out.append(&mut entries(self.problem.residuals(&self.evaluating(values))));
    }

    fn loss(&mut self, values: &[f64]) -> f64 {
        total(self.problem.loss(&self.evaluating(values), None))
    }

    fn gradient(&mut self, values: &[f64], batch: Batch, out: &mut [f64]) -> f64 {
        self.differentiate(values, out, |model| self.problem.loss(model, Some(batch)))
    }

    fn pullback(&mut self, values: &[f64], weights: &[f64], out: &mut [f64]) -> bool {
        let mut fits = true;
        self.differentiate(values, out, |model| {
            let residuals = self.problem.residuals(model);
            fits = residuals.dims() == [weights.len()];
            if !fits {
                return residuals.sum();
            }
            let weights = TensorData::new(weights.to_vec(), [weights.len()]);
            (Tensor::from_data(weights, (&residuals.device(), residuals.dtype())) * residuals).sum()
        });
        fits
    }

    fn freeze(&mut self, values: &[f64], _interest: &[usize]) -> Option<Box<dyn Frozen + '_>> {
        self.problem.freeze(&self.evaluating(values)).map(|frozen| frozen as Box<dyn Frozen>)
    }

    fn project(&mut self, values: &mut [f64]) {
        let projected = self.problem.project(self.evaluating(values));
        self.layout.read(&projected, values, |slot| slot.trained);
    }

    fn read_buffers(&mut self, values: &mut [f64]) {
        // Clones share running averages, so `training` has seen every step, and `valid` takes their latest values.
        self.evaluating = self.training.valid();
        self.layout.read(&self.evaluating, values, |slot| !slot.trained);
    }

    fn write_buffers(&mut self, values: &[f64]) {
        self.evaluating = self.layout.write(self.training.valid(), values, |slot| !slot.trained);
        self.training = self.evaluating.clone().train();
    }

    fn traits(&self) -> Traits {
        let (stochastic, projected) = self.problem.traits().kind();
        let traits = if stochastic { Traits::new().stochastic() } else { Traits::new() };
        if projected { traits.projected() } else { traits }
    }

    fn data(&self) -> Option<Vec<Data>> {
        self.problem.data()
    }
}

struct Gather<'a, I> {
    slots: I,
    gradients: Gradients,
    out: &'a mut [f64],
}

impl<'a, I: Iterator<Item = &'a Slot>> ModuleVisitor for Gather<'_, I> {
    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        let Some(slot) = self.slots.next().filter(|slot| slot.trained) else { return };
        // An unused parameter has no gradient, and tied weights have one for each use.
        if let Some(gradient) = param.val().grad_remove(&mut self.gradients) {
            self.out[slot.range.clone()].iter_mut().zip(entries(gradient)).for_each(|(out, g)| *out += g);
        }
    }
}
