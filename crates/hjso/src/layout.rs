//! Moves a module's parameters to and from one flat vector.

use std::{collections::HashMap, ops::Range};

use burn::module::{Module, ModuleVisitor, Param, ParamGroup, ParamId};
use burn::tensor::{DType, Tensor};
use hjso_engine::Precision;

use crate::transfer::{entries, in_place_of, tensor};
use crate::walk::{self, Map, Visit};

/// Where each float parameter of a module lies in the flat vector that an [`Objective`](crate::Objective) sees.
///
/// Parameters come in the order of the module's fields, each in row-major order. Frozen parameters and running averages
/// have a place too. A parameter that the module holds twice (tied weights) has one place.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(crate) slots: Vec<Slot>,
    /// For each float parameter in visit order, its slot.
    pub(crate) visits: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub id: ParamId,
    /// More than one for tied weights.
    pub paths: Vec<String>,
    pub shape: Vec<usize>,
    pub dtype: DType,
    pub trained: bool,
    /// The number of its first parameter in visit order.
    pub first: usize,
    pub range: Range<usize>,
}

impl Slot {
    pub fn path(&self) -> &str {
        &self.paths[0]
    }

    pub fn is_in(&self, group: &ParamGroup) -> bool {
        self.paths.iter().any(|path| group.matches(&self.id, Some(path)))
    }

    /// Whether it is trained, and has a place among the flat values.
    pub fn is_moved(&self) -> bool {
        self.trained && !self.range.is_empty()
    }
}

impl Layout {
    /// The layout of `module`.
    pub fn of<M: Module>(module: &M) -> Self {
        let mut survey =
            Survey { layout: Self { slots: Vec::new(), visits: Vec::new() }, path: Vec::new(), seen: HashMap::new() };
        // Only a module in training mode shows which of its parameters are frozen.
        module.valid().train().visit(&mut survey);
        survey.layout
    }

    /// The parameters of `module`, flat. Quantized ones are dequantized.
    pub fn values<M: Module>(module: &M) -> Vec<f64> {
        let layout = Self::of(module);
        let mut values = vec![0.0; layout.len()];
        layout.read(module, &mut values, |_| true);
        values
    }

    /// `module` with its parameters taken from `values`, each rounded to its own dtype. Quantized ones stay as they are.
    ///
    /// # Panics
    /// If `values` has not the length of the module's layout.
    pub fn load<M: Module>(module: M, values: &[f64]) -> M {
        let layout = Self::of(&module);
        assert_eq!(values.len(), layout.len(), "the module has another number of values");
        layout.write(module, values, |_| true)
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.slots.last().map_or(0, |slot| slot.range.end)
    }

    /// Whether the module has no float parameters.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where the parameter at `path`, such as `layers.0.weight`, lies.
    pub fn range(&self, path: &str) -> Option<Range<usize>> {
        self.slots.iter().find(|slot| slot.paths.iter().any(|p| p == path)).map(|slot| slot.range.clone())
    }

    /// The places of all values in `group`, ascending.
    pub fn indices(&self, group: &ParamGroup) -> Vec<usize> {
        self.slots.iter().filter(|slot| slot.is_in(group)).flat_map(|slot| slot.range.clone()).collect()
    }

    /// The slot of the float parameter with this `number` in visit order.
    pub(crate) fn visited(&self, number: usize) -> &Slot {
        &self.slots[self.visits[number]]
    }

    /// Whether that parameter is the first of its slot. Tied weights are read there, which is where optimisers move them.
    pub(crate) fn is_first(&self, number: usize) -> bool {
        self.visited(number).first == number
    }

    /// The same slots, where the engine has `placed` them. Those that are not among its flat values have empty ranges.
    pub(crate) fn placed(mut self, placed: &hjso_engine::Layout) -> Self {
        self.slots.iter_mut().zip(placed.slots()).for_each(|(slot, placed)| slot.range = placed.range.clone());
        self
    }

    /// For each slot, whether it is a running average or the like, which no one can ask a gradient of.
    pub(crate) fn buffers<M: Module>(&self, module: &M) -> Vec<bool> {
        let thawed = Self::of(&walk::map(module.valid(), &mut Thaw));
        thawed.slots.iter().map(|slot| !slot.trained && slot.dtype.is_float()).collect()
    }

    /// The same in the engine's terms.
    #[doc(hidden)]
    pub fn flat(&self) -> hjso_engine::Layout {
        let mut flat = hjso_engine::Layout::new();
        for (index, slot) in self.slots.iter().enumerate() {
            let precision = if slot.dtype == DType::F64 { Precision::Double } else { Precision::Single };
            flat = flat.with_slot(slot.path(), &slot.shape, precision, slot.trained);
            slot.paths[1..].iter().cloned().chain([self.key(index)]).for_each(|path| flat.alias(index, path));
        }
        flat
    }

    /// What the engine knows a slot by. A module that is written by hand may give several the same path.
    fn key(&self, index: usize) -> String {
        let path = self.slots[index].path();
        let is_shared = self.slots.iter().filter(|slot| slot.paths.iter().any(|other| other == path)).count() > 1;
        if is_shared { format!("{path}#{index}") } else { path.to_owned() }
    }

    pub(crate) fn keys(&self, group: &ParamGroup) -> Vec<String> {
        (0..self.slots.len()).filter(|&index| self.slots[index].is_in(group)).map(|index| self.key(index)).collect()
    }

    pub(crate) fn check(&self) -> Result<(), hjso_engine::Error> {
        let is_odd = |slot: &&Slot| slot.trained && !matches!(slot.dtype, DType::F64 | DType::F32 | DType::Flex32);
        self.slots.iter().find(is_odd).map_or(Ok(()), |slot| {
            Err(hjso_engine::Error::setting(slot.path(), format!("is {:?}; only f32 and f64 are trained", slot.dtype)))
        })
    }

    /// Copies the `wanted` parameters of `module` into `values`.
    pub(crate) fn read<M: Module>(&self, module: &M, values: &mut [f64], wanted: fn(&Slot) -> bool) {
        walk::visit(module, &mut Reader { layout: self, values, wanted });
    }

    /// Replaces the `wanted` parameters of `module`, keeping each one's id, device, dtype and training state.
    pub(crate) fn write<M: Module>(&self, module: M, values: &[f64], wanted: fn(&Slot) -> bool) -> M {
        let source =
            |slot: &Slot| (wanted(slot) && !slot.range.is_empty()).then(|| values[slot.range.clone()].to_vec());
        self.write_from(module, &source)
    }

    /// The same for the slots that `source` has values for. Quantized ones stay as they are.
    pub(crate) fn write_from<M: Module>(&self, module: M, source: &dyn Fn(&Slot) -> Option<Vec<f64>>) -> M {
        walk::map(module, &mut Writer { layout: self, source })
    }
}

struct Survey {
    layout: Layout,
    path: Vec<String>,
    seen: HashMap<ParamId, usize>,
}

impl ModuleVisitor for Survey {
    fn enter_module(&mut self, name: &str, _container: &str) {
        self.path.push(name.to_owned());
    }

    fn exit_module(&mut self, _name: &str, _container: &str) {
        self.path.pop();
    }

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        let (tensor, start, first) = (param.val(), self.layout.len(), self.layout.visits.len());
        let slots = &mut self.layout.slots;
        let slot = *self.seen.entry(param.id).or_insert_with(|| {
            slots.push(Slot {
                id: param.id,
                paths: Vec::new(),
                shape: tensor.dims().to_vec(),
                dtype: tensor.dtype(),
                trained: tensor.dtype().is_float() && tensor.is_require_grad(),
                first,
                range: start..start + tensor.shape().num_elements(),
            });
            slots.len() - 1
        });
        slots[slot].paths.push(self.path.join("."));
        self.layout.visits.push(slot);
    }
}

struct Thaw;

impl Map for Thaw {
    fn map<const D: usize>(&mut self, _: usize, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        if param.val().dtype().is_float() { param.set_require_grad(true) } else { param }
    }
}

struct Reader<'a> {
    layout: &'a Layout,
    values: &'a mut [f64],
    wanted: fn(&Slot) -> bool,
}

impl Visit for Reader<'_> {
    fn visit<const D: usize>(&mut self, number: usize, param: &Param<Tensor<D>>) {
        let slot = self.layout.visited(number);
        if self.layout.is_first(number) && (self.wanted)(slot) && !slot.range.is_empty() {
            self.values[slot.range.clone()].copy_from_slice(&entries(param.val()));
        }
    }
}

struct Writer<'a> {
    layout: &'a Layout,
    source: &'a dyn Fn(&Slot) -> Option<Vec<f64>>,
}

impl Map for Writer<'_> {
    fn map<const D: usize>(&mut self, number: usize, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        match Some(self.layout.visited(number)).filter(|slot| slot.dtype.is_float()).and_then(self.source) {
            Some(values) => param.map(|old| in_place_of(tensor(values, &old), &old)),
            None => param,
        }
    }
}
