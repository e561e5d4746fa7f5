//! Visits and maps a module's float parameters with their numbers, in the order of its fields.

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param};
use burn::tensor::Tensor;

/// A closure cannot be generic over a tensor's rank, so this stands in for one.
pub(crate) trait Visit {
    fn visit<const D: usize>(&mut self, number: usize, param: &Param<Tensor<D>>);
}

pub(crate) trait Map {
    fn map<const D: usize>(&mut self, number: usize, param: Param<Tensor<D>>) -> Param<Tensor<D>>;
}

struct Counting<'a, T>(usize, &'a mut T);

impl<T: Visit> ModuleVisitor for Counting<'_, T> {
    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        self.0 += 1;
        self.1.visit(self.0 - 1, param);
    }
}

impl<T: Map> ModuleMapper for Counting<'_, T> {
    fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        self.0 += 1;
        self.1.map(self.0 - 1, param)
    }
}

pub(crate) fn visit<M: Module>(module: &M, visitor: &mut impl Visit) {
    module.visit(&mut Counting(0, visitor));
}

pub(crate) fn map<M: Module>(module: M, mapper: &mut impl Map) -> M {
    module.map(&mut Counting(0, mapper))
}
