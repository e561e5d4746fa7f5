//! The module of a run, on its device. The objective, the joint phase and the run all share it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use burn::module::{Module, Param};
use burn::tensor::{GradientCheckpointingStrategy as Strategy, Tensor};
use hjso_engine::{Array, Outside, Reinstate};

use crate::layout::{Layout, Slot};
use crate::mode::Mode;
use crate::transfer::array;
use crate::walk::{self, Visit};

pub(crate) struct Weights<M> {
    /// The parameters that have a range here take their values from the engine's flat ones.
    pub layout: Layout,
    /// Tracked operations that never reach `backward` leak, so all that needs no gradient runs on this copy.
    evaluating: RefCell<M>,
    /// Its clones share running averages, so it sees every step.
    training: RefCell<Option<M>>,
    mode: Cell<Mode>,
    /// That of the module as it came, if it had autodiff.
    strategy: Option<Strategy>,
    /// Warnings for the report.
    pub notes: RefCell<Vec<String>>,
}

impl<M: Module> Weights<M> {
    pub fn new(module: &M, layout: Layout, is_stochastic: bool) -> Rc<Self> {
        let strategy = module.devices().iter().find_map(|device| device.gradient_checkpointing_strategy());
        let mode = Cell::new(Mode { strategy: strategy.unwrap_or_default(), is_stochastic });
        let (training, notes) = Default::default();
        Rc::new(Self { layout, evaluating: RefCell::new(module.valid()), training, mode, strategy, notes })
    }

    /// Trains with the strategy of the problem's own tensors, since Burn cannot mix two.
    pub fn adopt(&self, strategy: Strategy) {
        if self.mode.replace(Mode { strategy, ..self.mode.get() }).strategy != strategy {
            self.training.take();
        }
    }

    /// The module with any values, to show its shapes and devices.
    pub fn template(&self) -> M {
        self.evaluating.borrow().clone()
    }

    pub fn evaluating(&self, values: &[f64]) -> M {
        self.layout.write(self.template(), values, Slot::is_moved)
    }

    pub fn training(&self, values: &[f64]) -> M {
        let training = self.training.borrow_mut().get_or_insert_with(|| self.train(&self.evaluating.borrow())).clone();
        self.layout.write(training, values, Slot::is_moved)
    }

    pub fn train(&self, module: &M) -> M {
        self.mode.get().train(module)
    }

    /// Takes `module` for the run's.
    pub fn keep(&self, module: &M) {
        self.evaluating.replace(module.valid());
        self.training.take();
    }

    pub fn read_buffers(&self, values: &mut [f64]) {
        self.training.take().iter().for_each(|training| self.keep(training));
        self.layout.read(&*self.evaluating.borrow(), values, |slot| !slot.trained);
    }

    pub fn write_buffers(&self, values: &[f64]) {
        // A clone would share its running averages with every copy made before.
        let own = self.evaluating.borrow().valid();
        self.keep(&self.layout.write(own, values, |slot| !slot.trained));
    }

    /// The module in the mode that it came in.
    pub fn module(&self, values: &[f64]) -> M {
        let module = self.layout.write(self.evaluating.borrow().valid(), values, |_| true);
        match self.strategy {
            Some(strategy) => Mode { strategy, is_stochastic: true }.train(&module),
            None => module,
        }
    }
}

/// What a run needs of its weights whatever the module is.
pub(crate) trait Host<M> {
    fn module(&self, values: &[f64]) -> M;

    /// The values of the whole module, given the `flat` ones; or `None` if those are all.
    fn values(&self, flat: &[f64]) -> Option<Vec<f64>>;

    fn notes(&self) -> Vec<String>;
}

impl<M: Module> Host<M> for Weights<M> {
    fn module(&self, values: &[f64]) -> M {
        self.module(values)
    }

    fn values(&self, flat: &[f64]) -> Option<Vec<f64>> {
        let all: usize = self.layout.slots.iter().map(|slot| slot.shape.iter().product::<usize>()).sum();
        (all > flat.len()).then(|| Layout::values(&self.module(flat)))
    }

    fn notes(&self) -> Vec<String> {
        self.notes.borrow().clone()
    }
}

/// The engine's handle on the weights.
pub(crate) struct Shared<M>(pub Rc<Weights<M>>);

impl<M: Module> Outside for Shared<M> {
    fn mark<'s>(&self) -> Reinstate<'s>
    where
        Self: 's,
    {
        let (weights, kept) = (self.0.clone(), self.0.evaluating.borrow().clone());
        Box::new(move || {
            weights.evaluating.replace(kept.clone());
            weights.training.take();
        })
    }

    fn read(&self, slot: usize) -> Array {
        struct Find(usize, Array);
        impl Visit for Find {
            fn visit<const D: usize>(&mut self, number: usize, param: &Param<Tensor<D>>) {
                if number == self.0 {
                    self.1 = array(param.val());
                }
            }
        }
        let mut find = Find(self.0.layout.slots[slot].first, Array::Single(Vec::new()));
        walk::visit(&*self.0.evaluating.borrow(), &mut find);
        find.1
    }

    fn write(&self, slot: usize, array: &Array) {
        let (weights, first) = (&self.0, self.0.layout.slots[slot].first);
        let own = weights.evaluating.borrow().valid();
        weights.keep(&weights.layout.write_from(own, &|slot| (slot.first == first).then(|| array.widened())));
    }
}
