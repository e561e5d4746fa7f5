//! The gradients of a module's trained parameters, by slot and on the device.

use std::any::Any;

use burn::module::{Module, Param};
use burn::tensor::{Gradients, Tensor};

use crate::Layout;
use crate::transfer::{entries, tensor};
use crate::walk::{self, Visit};

/// At most one tensor for each slot of a layout, each of its slot's rank.
#[derive(Default)]
pub(crate) struct BySlot(Vec<Option<Box<dyn Any>>>);

impl BySlot {
    /// The gradients of the sum of `loss`. An unused parameter has none, and tied weights have the sum over their uses.
    pub fn of<M: Module>(loss: &Tensor<1>, module: &M, layout: &Layout) -> Self {
        if !(loss.is_autodiff() && loss.is_tracked()) {
            return Self::default();
        }
        let mut gather = Gather { layout, gradients: loss.backward(), gathered: Self::default() };
        walk::visit(module, &mut gather);
        gather.gathered
    }

    /// Takes those of the slots that have a range in `layout` out to the flat `gradient`.
    pub fn download<M: Module>(&mut self, module: &M, layout: &Layout, gradient: &mut [f64]) {
        gradient.fill(0.0);
        walk::visit(module, &mut Download { layout, gradient, gradients: self });
    }

    /// Puts them back.
    pub fn upload<M: Module>(&mut self, module: &M, layout: &Layout, gradient: &[f64]) {
        walk::visit(module, &mut Upload { layout, gradient, gradients: self });
    }

    pub fn take<const D: usize>(&mut self, slot: usize) -> Option<Tensor<D>> {
        self.0.get_mut(slot)?.take()?.downcast().ok().map(|tensor| *tensor)
    }

    pub fn put<const D: usize>(&mut self, slot: usize, tensor: Tensor<D>) {
        self.0.resize_with(self.0.len().max(slot + 1), || None);
        self.0[slot] = Some(Box::new(tensor));
    }

    /// A copy, which shares its numbers.
    pub fn get<const D: usize>(&self, slot: usize) -> Option<Tensor<D>> {
        self.0.get(slot)?.as_ref()?.downcast_ref().cloned()
    }
}

struct Gather<'a> {
    layout: &'a Layout,
    gradients: Gradients,
    gathered: BySlot,
}

impl Visit for Gather<'_> {
    fn visit<const D: usize>(&mut self, number: usize, param: &Param<Tensor<D>>) {
        let slot = self.layout.visits[number];
        if let Some(gradient) =
            self.layout.slots[slot].trained.then(|| param.val().grad_remove(&mut self.gradients)).flatten()
        {
            let sum = self.gathered.take(slot).into_iter().fold(gradient, |sum, earlier| sum + earlier);
            self.gathered.put(slot, sum);
        }
    }
}

struct Download<'a> {
    layout: &'a Layout,
    gradient: &'a mut [f64],
    gradients: &'a mut BySlot,
}

impl Visit for Download<'_> {
    fn visit<const D: usize>(&mut self, number: usize, _: &Param<Tensor<D>>) {
        let slot = self.layout.visited(number);
        if let Some(gradient) = slot.is_moved().then(|| self.gradients.take::<D>(self.layout.visits[number])).flatten()
        {
            self.gradient[slot.range.clone()].copy_from_slice(&entries(gradient));
        }
    }
}

struct Upload<'a> {
    layout: &'a Layout,
    gradient: &'a [f64],
    gradients: &'a mut BySlot,
}

impl Visit for Upload<'_> {
    fn visit<const D: usize>(&mut self, number: usize, param: &Param<Tensor<D>>) {
        let slot = self.layout.visited(number);
        if slot.is_moved() && self.layout.is_first(number) {
            self.gradients
                .put(self.layout.visits[number], tensor(self.gradient[slot.range.clone()].to_vec(), &param.val()));
        }
    }
}
