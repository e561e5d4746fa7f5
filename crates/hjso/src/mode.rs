//! Puts a module into training mode. Burn's `train` alone drops gradient checkpointing, and turns dropout on.

use std::sync::{Mutex, PoisonError};

use burn::module::{Flag, Module, ModuleMapper, ModuleVisitor, Param};
use burn::tensor::{Bool, Device, Distribution, GradientCheckpointingStrategy as Strategy, Int, Tensor};

use crate::Batch;
use crate::transfer::entries;

#[derive(Clone, Copy)]
pub(crate) struct Mode {
    pub strategy: Strategy,
    /// Whether layers such as dropout and batch norm train too, unless they are frozen.
    pub is_stochastic: bool,
}

impl Mode {
    pub fn train<M: Module>(mut self, module: &M) -> M {
        let module = module.valid().train();
        if self.is_stochastic && self.strategy == Strategy::default() { module } else { module.map(&mut self) }
    }
}

impl ModuleMapper for Mode {
    fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        param.map(|old| {
            let is_trained = old.dtype().is_float() && old.is_require_grad();
            let new = old.without_autodiff().autodiff().with_gradient_checkpointing_strategy(self.strategy);
            if is_trained { new.require_grad() } else { new }
        })
    }

    fn map_int<const D: usize>(&mut self, param: Param<Tensor<D, Int>>) -> Param<Tensor<D, Int>> {
        param.map(|tensor| tensor.autodiff().with_gradient_checkpointing_strategy(self.strategy))
    }

    fn map_bool<const D: usize>(&mut self, param: Param<Tensor<D, Bool>>) -> Param<Tensor<D, Bool>> {
        param.map(|tensor| tensor.autodiff().with_gradient_checkpointing_strategy(self.strategy))
    }

    fn map_flag(&mut self, flag: Param<Flag>) -> Param<Flag> {
        // `map` keeps what the flag is to be in training, which `with_value` would overwrite.
        flag.map(|flag| flag.with(flag.is_enabled() && self.is_stochastic))
    }
}

/// Makes the masks of dropout a function of the batch. They come from the backend's one generator.
pub(crate) struct Dice {
    devices: Vec<Device>,
    /// Drawn from that generator before the run, and its seed after. Else all that follows a run would repeat too.
    afterwards: u64,
}

impl Dice {
    /// `None` if no layer of `module` draws anything in training.
    pub fn of<M: Module>(module: &M) -> Option<Self> {
        struct AnyFlag(bool);
        impl ModuleVisitor for AnyFlag {
            fn visit_flag(&mut self, flag: &Param<Flag>) {
                self.0 |= flag.val().is_enabled();
            }
        }
        let mut any = AnyFlag(false);
        module.valid().train().visit(&mut any);
        let devices = Some(module.valid().devices()).filter(|_| any.0)?;
        let device = devices.first()?;
        let drawn = exclusively(|| entries(Tensor::<1>::random([4], Distribution::Default, device)));
        Some(Self { afterwards: drawn.iter().fold(0, |seed, x| Batch::new(seed, x.to_bits()).seed()), devices })
    }

    pub fn cast<T>(&self, batch: Batch, forward: impl FnOnce() -> T) -> T {
        exclusively(|| {
            // Not the batch's own seed, from which the problem may draw its rows.
            self.devices.iter().for_each(|device| device.seed(Batch::new(batch.seed(), 0).seed()));
            forward()
        })
    }
}

impl Drop for Dice {
    fn drop(&mut self) {
        exclusively(|| self.devices.iter().for_each(|device| device.seed(self.afterwards)));
    }
}

/// Runs on other threads share the generator, and wait their turn.
fn exclusively<T>(draw: impl FnOnce() -> T) -> T {
    static GENERATOR: Mutex<()> = Mutex::new(());
    let _turn = GENERATOR.lock().unwrap_or_else(PoisonError::into_inner);
    draw()
}
